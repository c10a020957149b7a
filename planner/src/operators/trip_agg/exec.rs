//! The execution node, and its codec.

use std::fmt;
use std::sync::Arc;

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, internal_err};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::ScalarFunctionExpr;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateMode};
use datafusion::physical_plan::metrics::{ExecutionPlanMetricsSet, MetricsSet};
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, PhysicalExpr, PlanProperties};

use super::pieces::Pieces;
use crate::codec::PlanCodec;

type Plan = Arc<dyn ExecutionPlan>;

/// A state may hold a time or a coordinate in half the bytes that a trip does.
const TRIP_OVER_STATE: usize = 2;
/// An instant takes this many more bytes than the id, position and time that it is made from, for each of theirs.
const INSTANT_OVER_ROW: usize = 2;

/// Gives the rows of the aggregate below it, by running that on one piece of its input after another.
#[derive(Debug)]
pub(super) struct PiecewiseExec {
    aggregate: Plan,
    metrics: ExecutionPlanMetricsSet,
}

/// The query's own task, for the nodes below a shuffle that was given another.
struct QueryTask(Arc<TaskContext>);

impl PiecewiseExec {
    pub fn over(aggregate: Plan) -> Plan {
        Arc::new(Self { aggregate, metrics: ExecutionPlanMetricsSet::new() })
    }
}

/// A shuffle holds rows back until it has a batch of them, and a batch of states could be the whole input.
fn without_coalescing(task: &Arc<TaskContext>) -> Arc<TaskContext> {
    let config = task.session_config().clone().with_batch_size(1).with_extension(Arc::new(QueryTask(Arc::clone(task))));
    Arc::new(TaskContext::default().with_session_config(config).with_runtime(task.runtime_env()))
}

impl DisplayAs for PiecewiseExec {
    fn fmt_as(&self, _: DisplayFormatType, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl ExecutionPlan for PiecewiseExec {
    fn name(&self) -> &str {
        "PiecewiseExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        self.aggregate.properties()
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        vec![false]
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.aggregate]
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, mut children: Vec<Plan>) -> Result<Plan> {
        Ok(Self::over(children.swap_remove(0)))
    }

    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let task = task.session_config().get_extension::<QueryTask>().map_or(task, |own| Arc::clone(&own.0));
        // An embedder's optimizer rule may have put another node here.
        let Some(aggregate) = self.aggregate.downcast_ref::<AggregateExec>() else {
            return self.aggregate.execute(partition, task);
        };
        let input = aggregate.input();
        let shuffles_states =
            input.downcast_ref::<RepartitionExec>().is_some_and(|shuffle| shuffle.input().is::<Self>());
        let rows =
            input.execute(partition, if shuffles_states { without_coalescing(&task) } else { Arc::clone(&task) })?;
        let pieces = Pieces::new(Arc::clone(&self.aggregate), task, &self.metrics, partition);
        Ok(match aggregate.mode() {
            AggregateMode::Partial => pieces.in_arrival_order(rows),
            AggregateMode::Single | AggregateMode::SinglePartitioned => {
                let keys =
                    aggregate.group_expr().expr().iter().map(|(key, _)| Some(key.downcast_ref::<Column>()?.index()));
                let Some(keys) = keys.collect() else { return internal_err!("a key of PiecewiseExec is no column") };
                // Rows are dropped as their values are gathered, so only values that are computed need more room.
                let mut values = aggregate.aggr_expr().iter().flat_map(|call| call.expressions());
                let growth = if values.any(|value| value.is::<ScalarFunctionExpr>()) { INSTANT_OVER_ROW } else { 0 };
                pieces.of_whole_keys(rows, keys, growth)
            }
            _ => pieces.of_whole_keys(rows, (0..aggregate.group_expr().expr().len()).collect(), TRIP_OVER_STATE),
        })
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }
}

#[derive(Debug)]
pub(super) struct PiecewiseCodec;

impl PlanCodec for PiecewiseCodec {
    fn tag(&self) -> &'static str {
        "piecewise"
    }

    fn encode_exec(&self, exec: &dyn ExecutionPlan) -> Result<Option<Vec<u8>>> {
        Ok(exec.is::<PiecewiseExec>().then(Vec::new))
    }

    fn decode_exec(&self, _: &[u8], inputs: &[Plan], _: &TaskContext) -> Result<Plan> {
        Ok(PiecewiseExec::over(Arc::clone(&inputs[0])))
    }
}
