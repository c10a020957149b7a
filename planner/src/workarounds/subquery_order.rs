//! DataFusion drops the `ORDER BY` of a subquery or a view, although the result may depend on it.
//!
//! ```sql
//! SELECT array_agg(x) FROM (SELECT x FROM t ORDER BY t)  -- in no particular order
//! ```
//!
//! Our sessions keep such sorts. An aggregate or window that depends on the order of its rows, and names none, is here
//! given that of the subquery, since rows reach it from many threads.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::{Expr, LogicalPlan, Projection, Sort, SortExpr, WindowFrameUnits};

use crate::plans::{FreshNames, any_expression, columns, named_as, project};

const ORDERED_AGGREGATES: [&str; 5] = ["array_agg", "string_agg", "first_value", "last_value", "nth_value"];
/// These depend on which rows are peers, and without `ORDER BY` all are.
const RANKS: [&str; 4] = ["rank", "dense_rank", "percent_rank", "cume_dist"];

pub(super) fn pass_on(node: LogicalPlan, names: &FreshNames) -> Result<Transformed<LogicalPlan>> {
    let is_wanted = matches!(node, LogicalPlan::Aggregate(_) | LogicalPlan::Window(_))
        && any_expression(&node, |call| missing_order(&mut call.clone()).is_some());
    let sorted = if is_wanted { with_sort_keys(node.inputs()[0], names)? } else { None };
    let Some((input, keys)) = sorted else { return Ok(Transformed::no(node)) };
    let preserver = NamePreserver::new(&node);
    let ordered = node.expressions().into_iter().map(|expr| {
        let name = preserver.save(&expr);
        let expr = expr.transform_up(|mut call| {
            let order = missing_order(&mut call).map(|order| order.clone_from(&keys));
            Ok(Transformed::new_transformed(call, order.is_some()))
        })?;
        Ok(if expr.transformed { name.restore(expr.data) } else { expr.data })
    });
    let rebuilt = node.with_new_exprs(ordered.collect::<Result<_>>()?, vec![input])?;
    project(rebuilt, columns(node.schema())).map(Transformed::yes)
}

/// The empty `ORDER BY` of a call whose result depends on the order of its rows.
fn missing_order(call: &mut Expr) -> Option<&mut Vec<SortExpr>> {
    let order = match call {
        Expr::AggregateFunction(call) if ORDERED_AGGREGATES.contains(&call.func.name()) && !call.params.distinct => {
            &mut call.params.order_by
        }
        Expr::WindowFunction(call)
            if call.params.window_frame.units == WindowFrameUnits::Rows && !RANKS.contains(&call.fun.name()) =>
        {
            &mut call.params.order_by
        }
        _ => return None,
    };
    order.is_empty().then_some(order)
}

/// If the rows of `plan` are sorted: the same rows with the sort keys as added columns, and the order in their terms.
pub(super) fn with_sort_keys(plan: &LogicalPlan, names: &FreshNames) -> Result<Option<(LogicalPlan, Vec<SortExpr>)>> {
    let passes_order = matches!(
        plan,
        LogicalPlan::Projection(_)
            | LogicalPlan::SubqueryAlias(_)
            | LogicalPlan::Filter(_)
            | LogicalPlan::Limit(_)
            | LogicalPlan::Window(_)
    );
    if let LogicalPlan::Sort(sort) = plan {
        let (input, keys) =
            names.append((*sort.input).clone(), sort.expr.iter().map(|key| key.expr.clone()).collect())?;
        let keys: Vec<SortExpr> = sort.expr.iter().zip(keys).map(|(key, column)| key.with_expr(column)).collect();
        let sort = Sort { expr: keys.clone(), input: Arc::new(input), fetch: sort.fetch };
        return Ok(Some((LogicalPlan::Sort(sort), keys)));
    }
    let sorted = if passes_order { with_sort_keys(plan.inputs()[0], names)? } else { None };
    let Some((input, keys)) = sorted else { return Ok(None) };
    let key_columns: Vec<Expr> = keys.iter().map(|key| key.expr.clone()).collect();
    let (input, own) = match plan {
        LogicalPlan::Projection(Projection { expr, .. }) => (input, expr.clone()),
        LogicalPlan::SubqueryAlias(alias) => (input, named_as(columns(alias.input.schema()), plan.schema())),
        _ => (plan.with_new_exprs(plan.expressions(), vec![input])?, columns(plan.schema())),
    };
    Ok(Some((project(input, [own, key_columns].concat())?, keys)))
}
