//! MobilityDB's literals, casts and operators.
//!
//! Each of them is planned as a call to a declared function, so nothing new has to reach a cluster.

mod casts;
mod copy;
mod dialect;
mod insert;
mod operators;
mod repairs;
mod shorthands;
pub mod tree;

use std::sync::Arc;

use datafusion::common::{Result, internal_datafusion_err};
use datafusion::logical_expr::{Expr, ScalarUDF};
use datafusion::sql::parser::{DFParserBuilder, Statement};
use datafusion::sql::sqlparser::parser::ParserError;
use datafusion::sql::sqlparser::tokenizer::{TokenWithSpan, Tokenizer};
use wakeline_udfs::Catalog;

use self::dialect::WakelineDialect;
pub use self::insert::cast_inserted_text;
pub use self::shorthands::with_shorthands_written_out;
use crate::Parts;

/// Parses SQL in Wakeline's dialect.
pub fn parse(text: &str) -> Result<Vec<Statement>> {
    parse_tokens(tokenize(text)?)
}

/// The first half of [`parse`].
pub fn tokenize(text: &str) -> Result<Vec<TokenWithSpan>> {
    let tokens = Tokenizer::new(&WakelineDialect, text).tokenize_with_location().map_err(ParserError::from)?;
    Ok(dialect::join_operators(&tokens))
}

/// The second half of [`parse`].
pub fn parse_tokens(tokens: Vec<TokenWithSpan>) -> Result<Vec<Statement>> {
    Ok(DFParserBuilder::new(tokens).with_dialect(&WakelineDialect).build()?.parse_statements()?.into())
}

pub(crate) fn register(parts: &mut Parts) {
    let functions = Functions(Catalog::declared().scalars.into());
    parts.expr_planners.push(Arc::new(operators::Operators(functions.clone())));
    parts.type_planner = Some(Arc::new(casts::TypeNames));
    parts.function_rewrites.push(Arc::new(casts::Casts(functions.clone())));
    parts.function_rewrites.push(Arc::new(repairs::Repairs(functions.clone())));
    parts.analyzer_rules.push(Arc::new(copy::CopyAsText(functions)));
}

/// The declared scalar functions.
#[derive(Clone)]
struct Functions(Arc<[Arc<ScalarUDF>]>);

impl Functions {
    fn call(&self, name: &str, arguments: Vec<Expr>) -> Result<Expr> {
        let function = self.0.iter().find(|function| function.name().eq_ignore_ascii_case(name));
        Ok(function.ok_or_else(|| internal_datafusion_err!("{name} is not declared"))?.call(arguments))
    }
}

impl std::fmt::Debug for Functions {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} functions", self.0.len())
    }
}
