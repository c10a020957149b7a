//! DataFusion refuses `bool_and` and `bool_or` in a window that rows leave.
//!
//! ```sql
//! SELECT bool_and(sog < 1) OVER (ORDER BY t ROWS 5 PRECEDING) FROM p
//! ```
//!
//! Since false is less than true, `min` and `max` give the same.

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::functions_aggregate::min_max::{max_udaf, min_udaf};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::{Expr, LogicalPlan};

use crate::plans::FreshNames;

pub(super) fn as_extremes(node: LogicalPlan, _: &FreshNames) -> Result<Transformed<LogicalPlan>> {
    if !matches!(node, LogicalPlan::Window(_)) {
        return Ok(Transformed::no(node));
    }
    node.map_expressions(|expr| {
        let name = NamePreserver::new_for_projection().save(&expr);
        let replaced = expr.transform_up(|mut part| {
            let Expr::WindowFunction(call) = &mut part else { return Ok(Transformed::no(part)) };
            call.fun = match call.fun.name() {
                "bool_and" => min_udaf().into(),
                "bool_or" => max_udaf().into(),
                _ => return Ok(Transformed::no(part)),
            };
            Ok(Transformed::yes(part))
        });
        Ok(replaced?.update_data(|expr| name.restore(expr)))
    })
}
