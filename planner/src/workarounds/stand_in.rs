//! Runs some of DataFusion's nodes our own way, while they stay in the plan as they are.
//!
//! DataFusion's joins, sorts and a few other nodes can outgrow the memory limit, or run for long without noticing that the
//! query was cancelled. A [`StandIn`] takes the place of such a node and passes for it in every respect but execution. So
//! `EXPLAIN` shows DataFusion's node, and a cluster's scheduler receives and optimises that node. Each executor then puts
//! the stand-ins back with [`with_stand_ins`].
//!
//! The other files here say which nodes need a [`Runner`], and why.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode, TreeNodeRecursion};
use datafusion::common::{Result, Statistics};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::OrderingRequirements;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::metrics::MetricsSet;
use datafusion::physical_plan::{
    ChildStats, ChildrenPropertiesMode, DisplayAs, DisplayFormatType, ExecutionPlan, InputDistributionRequirements,
    PhysicalExpr, PlanProperties, ReplaceChildrenOptions, StatisticsArgs,
};

use super::runner_for;
use crate::operators::runner::{Plan, Runner, paced};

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

/// Answers every question as `node` does, and leaves execution to `runner`.
struct StandIn {
    node: Plan,
    runner: Box<dyn Runner>,
}

impl StandIn {
    /// A stand-in for `node`, or the node itself if it needs none.
    pub fn if_needed(node: Plan) -> Result<Plan> {
        Ok(match runner_for(&node)? {
            Some(runner) => Arc::new(Self { node, runner }),
            None => node,
        })
    }
}

impl fmt::Debug for StandIn {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Debug::fmt(&self.node, formatter)
    }
}

impl DisplayAs for StandIn {
    fn fmt_as(&self, format: DisplayFormatType, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.node.fmt_as(format, formatter)
    }
}

impl ExecutionPlan for StandIn {
    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        self.runner.execute(partition, task).map(paced)
    }

    fn metrics(&self) -> Option<MetricsSet> {
        self.runner.metrics()
    }

    fn replace_children(self: Arc<Self>, children: Vec<Plan>, options: ReplaceChildrenOptions) -> Result<Plan> {
        Self::if_needed(Arc::clone(&self.node).replace_children(children, options)?)
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> Result<Plan> {
        self.replace_children(children, ReplaceChildrenOptions::new(ChildrenPropertiesMode::Recompute))
    }

    fn reset_state(self: Arc<Self>) -> Result<Plan> {
        Self::if_needed(Arc::clone(&self.node).reset_state()?)
    }

    fn with_new_state(&self, state: Arc<dyn Any + Send + Sync>) -> Option<Plan> {
        self.node.with_new_state(state)
    }

    fn downcast_delegate(&self) -> Option<&dyn ExecutionPlan> {
        Some(self.node.as_ref())
    }

    fn name(&self) -> &str {
        self.node.name()
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        self.node.properties()
    }

    fn children(&self) -> Vec<&Plan> {
        self.node.children()
    }

    fn input_distribution_requirements(&self) -> InputDistributionRequirements {
        self.node.input_distribution_requirements()
    }

    fn required_input_ordering(&self) -> Vec<Option<OrderingRequirements>> {
        self.node.required_input_ordering()
    }

    fn maintains_input_order(&self) -> Vec<bool> {
        self.node.maintains_input_order()
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        self.node.benefits_from_input_partitioning()
    }

    fn apply_expressions(
        &self,
        visit: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        self.node.apply_expressions(visit)
    }

    fn dynamic_expressions_produced(&self) -> Vec<Arc<dyn PhysicalExpr>> {
        self.node.dynamic_expressions_produced()
    }

    fn child_stats_requests(&self, partition: Option<usize>) -> Vec<ChildStats> {
        self.node.child_stats_requests(partition)
    }

    fn statistics_from_inputs(
        &self,
        inputs: &[Arc<Statistics>],
        arguments: &StatisticsArgs,
    ) -> Result<Arc<Statistics>> {
        self.node.statistics_from_inputs(inputs, arguments)
    }

    fn fetch(&self) -> Option<usize> {
        self.node.fetch()
    }
}
