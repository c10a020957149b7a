//! DataFusion plans `EXCEPT ALL` and `INTERSECT ALL` as plain anti and semi joins, which forget how often a row occurs.
//!
//! ```sql
//! VALUES (1), (1), (1) EXCEPT ALL VALUES (1)  -- gives no row, and should give two
//! ```
//!
//! We number the repeats of a row on each side, and join on that number too.

use std::sync::Arc;

use datafusion::common::tree_node::Transformed;
use datafusion::common::{NullEquality, Result};
use datafusion::logical_expr::{Distinct, Join, JoinConstraint, JoinType, LogicalPlan};

use crate::plans::{FreshNames, any_node, columns, project};

pub(super) fn count_repeats(node: LogicalPlan, names: &FreshNames) -> Result<Transformed<LogicalPlan>> {
    let LogicalPlan::Join(join) = &node else { return Ok(Transformed::no(node)) };
    if !is_set_operation_with_repeats(join) || is_optimized(&node) {
        return Ok(Transformed::no(node));
    }
    let numbered = |side: &LogicalPlan| names.number_rows(side.clone(), columns(side.schema()), vec![]);
    let ((left, left_number), (right, right_number)) = (numbered(&join.left)?, numbered(&join.right)?);
    let (left, right, on) = (Arc::new(left), Arc::new(right), [&join.on[..], &[(left_number, right_number)]].concat());
    let counted = Join::try_new(left, right, on, None, join.join_type, JoinConstraint::On, join.null_equality, false)?;
    project(LogicalPlan::Join(counted), columns(&join.schema)).map(Transformed::yes)
}

/// Without `ALL`, DataFusion makes the left side distinct first.
fn is_set_operation_with_repeats(join: &Join) -> bool {
    matches!(join.join_type, JoinType::LeftSemi | JoinType::LeftAnti)
        && join.null_equality == NullEquality::NullEqualsNull
        && join.filter.is_none()
        && [&join.left, &join.right].iter().all(|side| side.schema().fields().len() == join.on.len())
        && !matches!(*join.left, LogicalPlan::Distinct(Distinct::All(_)))
}

/// A plan may be analysed again after it was optimized, and by then other joins have the same look.
fn is_optimized(plan: &LogicalPlan) -> bool {
    any_node(plan, |node| matches!(node, LogicalPlan::TableScan(scan) if scan.projection.is_some()))
}
