//! DataFusion refuses `bool_and` and `bool_or` in a window that rows leave.
//!
//! ```sql
//! SELECT bool_and(sog < 1) OVER (ORDER BY t ROWS 5 PRECEDING) FROM p
//! ```
//!
//! Since false is less than true, `min` and `max` give the same.

use datafusion::common::Result;
use datafusion::common::tree_node::Transformed;
use datafusion::functions_aggregate::min_max::{max_udaf, min_udaf};
use datafusion::logical_expr::LogicalPlan;

use crate::plans::{FreshNames, replace_window_functions};

pub(super) fn as_extremes(node: LogicalPlan, _: &FreshNames) -> Result<Transformed<LogicalPlan>> {
    replace_window_functions(node, |call, _| match call.fun.name() {
        "bool_and" => Ok(Some(min_udaf())),
        "bool_or" => Ok(Some(max_udaf())),
        _ => Ok(None),
    })
}
