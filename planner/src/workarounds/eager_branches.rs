//! DataFusion may compute a branch of a `CASE` for rows that never take it. It rewrites a `CASE` that gives a boolean with
//! `AND` and `OR`, and before a join without equal keys it computes each part of the condition that needs only one side.
//!
//! ```sql
//! SELECT * FROM b WHERE CASE WHEN n <> 0 THEN 10 / n > 1 ELSE true END               -- divides by every n
//! SELECT * FROM a JOIN b ON a.x > CASE WHEN a.x > b.n AND b.n <> 0 THEN 10 / b.n END  -- so does this
//! ```
//!
//! Where a step of a `CASE` can fail, we write `CASE true WHEN …`, which it does not rewrite. In a join we also make that
//! step look volatile, which keeps it in its place.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{BinaryExpr, Cast, Expr, ExprSchemable, Join, LogicalPlan, Operator, lit};
use datafusion::optimizer::OptimizerConfig;

use crate::plans::hidden_functions::opaque;
use crate::plans::rewrite_expressions;

/// The operand that can make a step fail: the divisor of a division of whole numbers or decimals, or text that is cast.
fn risky_operand<'a>(step: &'a mut Expr, schema: &DFSchema) -> Option<&'a mut Expr> {
    let is = |value: &Expr, test: fn(&DataType) -> bool| value.get_type(schema).is_ok_and(|found| test(&found));
    let (operand, can_fail) = match step {
        Expr::BinaryExpr(BinaryExpr { op: Operator::Divide | Operator::Modulo, right, .. }) => {
            let can_fail = !is(right, DataType::is_floating);
            (right, can_fail)
        }
        Expr::Cast(Cast { expr, field }) => {
            let can_fail = is(expr, DataType::is_string) && !field.data_type().is_string();
            (expr, can_fail)
        }
        _ => return None,
    };
    (can_fail && operand.any_column_refs()).then_some(operand.as_mut())
}

/// Keeps the simplifier from rewriting each boolean `CASE` that has such a step.
pub(super) fn keep_cases(node: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    rewrite_expressions(node, &|mut expr, schema| {
        let is_step = |part: &Expr| matches!(part, Expr::BinaryExpr(_) | Expr::Cast(_));
        let is_at_risk = matches!(&expr, Expr::Case(case) if case.expr.is_none())
            && expr.get_type(schema).is_ok_and(|found| found == DataType::Boolean)
            && expr.exists(|part| Ok(is_step(part) && risky_operand(&mut part.clone(), schema).is_some()))?;
        if let (Expr::Case(case), true) = (&mut expr, is_at_risk) {
            case.expr = Some(Box::new(lit(true)));
        }
        Ok(Transformed::new_transformed(expr, is_at_risk))
    })
}

/// This is a rule of the optimizer, because only that moves the conditions of a `WHERE` into a join.
pub(super) fn in_joins(node: &LogicalPlan, _: &dyn OptimizerConfig) -> Result<Option<LogicalPlan>> {
    let LogicalPlan::Join(join @ Join { filter: Some(condition), .. }) = node else {
        return Ok(None);
    };
    if !condition.exists(|part| Ok(matches!(part, Expr::Case(_))))? {
        return Ok(None);
    }
    let sides = [join.left.schema(), join.right.schema()];
    let schema = merge_schema(&node.inputs());
    let keep_in_place = |mut step: Expr| {
        let operand = risky_operand(&mut step, &schema).filter(|operand| !operand.is_volatile());
        let is_changed = operand.map(|operand| *operand = opaque(operand.clone())).is_some();
        Ok(Transformed::new_transformed(step, is_changed))
    };
    let mended = condition.clone().transform_down(|part| {
        let uses_both = || sides.iter().all(|side| part.column_refs().iter().any(|column| side.has_column(column)));
        if matches!(part, Expr::Case(_)) && uses_both() {
            part.transform_up(keep_in_place)
        } else {
            Ok(Transformed::no(part))
        }
    })?;
    Ok(mended.transformed.then(|| LogicalPlan::Join(Join { filter: Some(mended.data), ..join.clone() })))
}
