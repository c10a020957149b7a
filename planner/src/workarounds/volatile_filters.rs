//! DataFusion moves a condition with `random()` below an aggregate or a join, where it draws for other rows.
//!
//! ```sql
//! SELECT n FROM (SELECT k, count(*) AS n FROM t GROUP BY k) WHERE random() < 0.5  -- halves n, and keeps every k
//! ```
//!
//! We compute the condition as a column, which no filter is moved past.

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::utils::split_conjunction_owned;
use datafusion::logical_expr::{Expr, LogicalPlan};

use crate::plans::hidden_functions::differs_between_calls;
use crate::plans::{FreshNames, columns, filter, project};

pub(super) fn keep_in_place(node: LogicalPlan, names: &FreshNames) -> Result<Transformed<LogicalPlan>> {
    let draws = |condition: &Expr| condition.exists(|part| Ok(differs_between_calls(part))).unwrap_or(false);
    let LogicalPlan::Filter(written) = &node else { return Ok(Transformed::no(node)) };
    if !draws(&written.predicate) || matches!(*written.input, LogicalPlan::TableScan(_)) {
        return Ok(Transformed::no(node));
    }
    let (drawn, plain): (Vec<_>, Vec<_>) =
        split_conjunction_owned(written.predicate.clone()).into_iter().partition(draws);
    let (plan, drawn) = names.append(filter(written.input.as_ref().clone(), plain)?, drawn)?;
    project(filter(plan, drawn)?, columns(node.schema())).map(Transformed::yes)
}
