//! Replaces a nested loop with a spatiotemporal join.
//!
//! ```text
//! Inner Join: Filter: haversine(a.lat, a.lon, b.lat, b.lon) <= 500 AND a.id < b.id
//! ```
//!
//! becomes
//!
//! ```text
//! SpatiotemporalJoin: type=Inner, on=haversine(a.lat, a.lon, b.lat, b.lon) <= 500 AND a.id < b.id
//! ```
//!
//! DataFusion's rules have by then moved `WHERE` into the join, and turned `EXISTS` into a semi join.

use datafusion::common::tree_node::TreeNode;
use datafusion::common::{JoinType, NullEquality, Result};
use datafusion::logical_expr::utils::{conjunction, split_conjunction};
use datafusion::logical_expr::{Expr, Join, LogicalPlan, LogicalPlanBuilder, Operator, binary_expr};
use datafusion::optimizer::OptimizerConfig;

use super::node::SpatiotemporalJoin;
use super::pattern::Pattern;
use super::settings::Settings;
use crate::plans::node::{LogicalOperator, Node};

pub(super) fn rewrite(plan: &LogicalPlan, config: &dyn OptimizerConfig) -> Result<Option<LogicalPlan>> {
    match plan {
        LogicalPlan::Join(join) if Settings::of(&config.options()).spatiotemporal => accelerate(join),
        _ => Node::of(plan).map_or(Ok(None), revert_if_unknown),
    }
}

fn accelerate(join: &Join) -> Result<Option<LogicalPlan>> {
    let Some(filter) = join.filter.as_ref().filter(|_| !join.null_aware) else { return Ok(None) };
    let equals = match join.null_equality {
        NullEquality::NullEqualsNothing => Operator::Eq,
        NullEquality::NullEqualsNull => Operator::IsNotDistinctFrom,
    };
    let keys = join.on.iter().map(|(left, right)| binary_expr(left.clone(), equals, right.clone()));
    let (inside, above): (Vec<_>, Vec<_>) =
        keys.chain(split_conjunction(filter).into_iter().cloned()).partition(stands_alone);
    let Some(condition) = conjunction(inside) else { return Ok(None) };
    let is_known = Pattern::find(&condition, [join.left.schema(), join.right.schema()]).is_some();
    if !is_known || (!above.is_empty() && join.join_type != JoinType::Inner) {
        return Ok(None);
    }
    let operator = SpatiotemporalJoin { join_type: join.join_type, condition: condition.unalias_nested().data };
    let joined =
        LogicalPlanBuilder::from(operator.over(vec![join.left.as_ref().clone(), join.right.as_ref().clone()])?);
    conjunction(above).into_iter().try_fold(joined, LogicalPlanBuilder::filter)?.build().map(Some)
}

/// Whether an expression can be evaluated from the two rows alone.
fn stands_alone(expr: &Expr) -> bool {
    let needs_more = |expr: &Expr| {
        use Expr::*;
        Ok(matches!(
            expr,
            ScalarSubquery(_)
                | Exists(_)
                | InSubquery(_)
                | OuterReferenceColumn(..)
                | Placeholder(_)
                | ScalarVariable(..)
        ))
    };
    expr.exists(needs_more).is_ok_and(|found| !found)
}

/// Simplification can leave a condition with nothing to index, such as a plain `false`.
fn revert_if_unknown(node: &Node<SpatiotemporalJoin>) -> Result<Option<LogicalPlan>> {
    let (SpatiotemporalJoin { join_type, condition }, left, right) = (&node.operator, &node.inputs[0], &node.inputs[1]);
    if Pattern::find(condition, [left.schema(), right.schema()]).is_some() {
        return Ok(None);
    }
    LogicalPlanBuilder::from(left.clone()).join_on(right.clone(), *join_type, [condition.clone()])?.build().map(Some)
}
