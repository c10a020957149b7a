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

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, Statistics};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::OrderingRequirements;
use datafusion::physical_plan::metrics::MetricsSet;
use datafusion::physical_plan::{
    ChildStats, ChildrenPropertiesMode, DisplayAs, DisplayFormatType, ExecutionPlan, InputDistributionRequirements,
    PhysicalExpr, PlanProperties, ReplaceChildrenOptions, StatisticsArgs,
};

use super::runner_for;
use crate::operators::runner::{Plan, Runner, paced};
use crate::plans::rules::PhysicalRule;

/// The plan with a stand-in for each node that needs one.
pub fn with_stand_ins(plan: Plan) -> Result<Plan> {
    STAND_INS.apply(plan)
}

/// The rule that does as [`with_stand_ins`] does. It comes last, since a rule that rebuilds a node loses its stand-in.
pub const STAND_INS: PhysicalRule = PhysicalRule("stand_ins", |node| {
    // A plan's own `is` would look through the stand-in.
    if (node.as_ref() as &dyn Any).is::<StandIn>() {
        return Ok(None);
    }
    Ok(runner_for(node)?.map(|runner| Arc::new(StandIn { node: Arc::clone(node), runner }) as Plan))
});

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

    fn downcast_delegate(&self) -> Option<&dyn ExecutionPlan> {
        Some(self.node.as_ref())
    }

    fn apply_expressions(
        &self,
        visit: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        self.node.apply_expressions(visit)
    }

    wakeline_udfs::forward! {
        to self.node;
        fn with_new_state(&self, state: Arc<dyn Any + Send + Sync>) -> Option<Plan>;
        fn name(&self) -> &str;
        fn properties(&self) -> &Arc<PlanProperties>;
        fn children(&self) -> Vec<&Plan>;
        fn input_distribution_requirements(&self) -> InputDistributionRequirements;
        fn required_input_ordering(&self) -> Vec<Option<OrderingRequirements>>;
        fn maintains_input_order(&self) -> Vec<bool>;
        fn benefits_from_input_partitioning(&self) -> Vec<bool>;
        fn dynamic_expressions_produced(&self) -> Vec<Arc<dyn PhysicalExpr>>;
        fn child_stats_requests(&self, partition: Option<usize>) -> Vec<ChildStats>;
        fn statistics_from_inputs(&self, inputs: &[Arc<Statistics>], call: &StatisticsArgs) -> Result<Arc<Statistics>>;
        fn fetch(&self) -> Option<usize>;
    }
}
