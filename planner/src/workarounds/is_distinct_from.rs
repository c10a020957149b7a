//! sqlparser takes everything after `IS DISTINCT FROM` for its right side.
//!
//! ```sql
//! SELECT true IS DISTINCT FROM false AND false  -- gives true, and should give false
//! ```

use datafusion::sql::sqlparser::ast::Expr;
use datafusion::sql::sqlparser::keywords::Keyword::{DISTINCT, FROM, IS, NOT};
use datafusion::sql::sqlparser::parser::{Parser, ParserError};

/// Reads the operator and its right side, if the parser stands before one.
pub(crate) fn parse_distinct_from(
    parser: &mut Parser,
    left: &Expr,
    precedence: u8,
) -> Option<Result<Expr, ParserError>> {
    let comparison = match () {
        () if parser.parse_keywords(&[IS, DISTINCT, FROM]) => Expr::IsDistinctFrom,
        () if parser.parse_keywords(&[IS, NOT, DISTINCT, FROM]) => Expr::IsNotDistinctFrom,
        () => return None,
    };
    Some(parser.parse_subexpr(precedence).map(|right| comparison(Box::new(left.clone()), Box::new(right))))
}
