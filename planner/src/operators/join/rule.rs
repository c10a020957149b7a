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

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{JoinType, NullEquality, Result};
use datafusion::logical_expr::utils::{conjunction, split_conjunction};
use datafusion::logical_expr::{Expr, Join, LogicalPlan, LogicalPlanBuilder, Operator, binary_expr};
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

use super::node::{JoinNode, spatiotemporal_join};
use super::pattern::Pattern;
use super::settings::Settings;

#[derive(Debug)]
pub(super) struct JoinRule;

impl OptimizerRule for JoinRule {
    fn name(&self) -> &str {
        "spatiotemporal_join"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::BottomUp)
    }

    fn rewrite(&self, plan: LogicalPlan, config: &dyn OptimizerConfig) -> Result<Transformed<LogicalPlan>> {
        let replacement = match &plan {
            LogicalPlan::Join(join) if Settings::of(&config.options()).spatiotemporal => accelerate(join)?,
            LogicalPlan::Extension(extension) => match extension.node.as_any().downcast_ref() {
                Some(node) => revert_if_unknown(node)?,
                None => None,
            },
            _ => None,
        };
        Ok(replacement.map_or(Transformed::no(plan), Transformed::yes))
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
    let joined =
        spatiotemporal_join(join.left.as_ref().clone(), join.right.as_ref().clone(), join.join_type, condition)?;
    Ok(Some(match conjunction(above) {
        Some(predicate) => LogicalPlanBuilder::from(joined).filter(predicate)?.build()?,
        None => joined,
    }))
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
fn revert_if_unknown(node: &JoinNode) -> Result<Option<LogicalPlan>> {
    let [left, right] = &node.inputs;
    if Pattern::find(&node.condition, [left.schema(), right.schema()]).is_some() {
        return Ok(None);
    }
    let join =
        LogicalPlanBuilder::from(left.clone()).join_on(right.clone(), node.join_type, [node.condition.clone()])?;
    join.build().map(Some)
}
