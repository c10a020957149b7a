//! DataFusion refuses a row of several values before `IN`.
//!
//! ```sql
//! SELECT * FROM p WHERE (id, t) IN (SELECT id, max(t) FROM p GROUP BY id)
//! ```
//!
//! We ask instead whether an equal row exists, and if not, whether one might be equal but for its NULLs.

use datafusion::common::{DataFusionError, Result};
use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr, Query, Select, SelectItem, SetExpr, VisitorMut};

use crate::syntax_tree::{Flow, expression, flow, query_over};

pub(super) struct RowInSubquery;

impl VisitorMut for RowInSubquery {
    type Break = DataFusionError;

    fn pre_visit_select(&mut self, select: &mut Select) -> Flow {
        flow(select.selection.as_mut().map_or(Ok(()), where_null_is_false))
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        flow(rewrite(expr, false))
    }
}

/// Looking for rows that might be equal compares every pair, so it is left out where it cannot matter.
fn where_null_is_false(condition: &mut Expr) -> Result<()> {
    match condition {
        Expr::BinaryOp { left, op: BinaryOperator::And | BinaryOperator::Or, right } => {
            where_null_is_false(left).and_then(|()| where_null_is_false(right))
        }
        Expr::Nested(inner) => where_null_is_false(inner),
        _ => rewrite(condition, true),
    }
}

fn rewrite(test: &mut Expr, null_is_false: bool) -> Result<()> {
    let Expr::InSubquery { expr, subquery, negated } = &*test else { return Ok(()) };
    let Expr::Tuple(row) = expr.as_ref() else { return Ok(()) };
    if selects_one_value(subquery) {
        return Ok(());
    }
    let each = |pattern: &str, separator: &str| {
        (1..=row.len()).map(|place| pattern.replace('#', &place.to_string())).collect::<Vec<_>>().join(separator)
    };
    let exists = |condition: String| {
        let pattern = format!("SELECT 1 FROM _from AS __row({}) WHERE {condition}", each("__value_#", ", "));
        query_over(&pattern, row, *subquery.clone())
            .map(|query| Expr::Exists { subquery: Box::new(query), negated: false })
    };
    let equal = each("_# = __value_#", " AND ");
    if null_is_false && !negated {
        *test = exists(equal)?;
        return Ok(());
    }
    let might_be_equal = |nulls: &str| exists(format!("({}) AND ({equal}) IS NULL", each(nulls, " OR ")));
    let tests = [exists(equal.clone())?, might_be_equal("_# IS NULL")?, might_be_equal("__value_# IS NULL")?];
    *test = expression(&format!("CASE WHEN _1 THEN {} WHEN _2 OR _3 THEN NULL ELSE {negated} END", !negated), &tests)?;
    Ok(())
}

/// A row can also be compared with a column of structs.
fn selects_one_value(query: &Query) -> bool {
    matches!(&*query.body, SetExpr::Select(select)
        if matches!(select.projection[..], [SelectItem::UnnamedExpr(_) | SelectItem::ExprWithAlias { .. }]))
}
