//! Runs some of DataFusion's nodes our own way, while they stay in the plan as they are.
//!
//! DataFusion's joins, sorts and a few other nodes can outgrow the memory limit, or run for long without noticing that the
//! query was cancelled. A [`StandIn`] takes the place of such a node and passes for it in every respect but execution. So
//! `EXPLAIN` shows DataFusion's node, and a cluster's scheduler receives and optimises that node. Each executor then puts
//! the stand-ins back with [`with_stand_ins`].
//!
//! The files of `workarounds/` say which nodes need a [`Runner`], and why.

mod lenient;
mod node;
mod pace;
mod supplied;

use std::any::Any;
use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::metrics::MetricsSet;

use self::node::StandIn;
pub(crate) use self::pace::{Pace, paced};
pub(crate) use self::supplied::{Handover, Supplies, holding, over_supplied_inputs, supplied};

pub(crate) type Plan = Arc<dyn ExecutionPlan>;

/// Gives the rows of one of DataFusion's nodes.
pub(crate) trait Runner: Send + Sync {
    /// The rows of one partition.
    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream>;

    /// What `EXPLAIN ANALYZE` shows for the node.
    fn metrics(&self) -> Option<MetricsSet>;
}

/// The plan with a stand-in for each node that needs one.
pub fn with_stand_ins(plan: Plan) -> Result<Plan> {
    plan.transform_up(|node| {
        // A plan's own `is` would look through the stand-in.
        if (node.as_ref() as &dyn Any).is::<StandIn>() {
            return Ok(Transformed::no(node));
        }
        let replacement = StandIn::if_needed(Arc::clone(&node))?;
        Ok(if Arc::ptr_eq(&replacement, &node) { Transformed::no(node) } else { Transformed::yes(replacement) })
    })
    .data()
}

/// The rule that applies [`with_stand_ins`]. It comes last, since a rule that rebuilds a node loses its stand-in.
#[derive(Debug)]
pub struct StandIns;

impl PhysicalOptimizerRule for StandIns {
    fn optimize(&self, plan: Plan, _: &ConfigOptions) -> Result<Plan> {
        with_stand_ins(plan)
    }

    fn name(&self) -> &str {
        "stand_ins"
    }

    fn schema_check(&self) -> bool {
        true
    }
}
