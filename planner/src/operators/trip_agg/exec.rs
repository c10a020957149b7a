//! The execution node.

use std::sync::Arc;

use datafusion::common::{Result, internal_err};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::ScalarFunctionExpr;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateMode};
use datafusion::physical_plan::repartition::RepartitionExec;
use serde::{Deserialize, Serialize};

use super::pieces::Pieces;
use crate::plans::exec::{Exec, PhysicalOperator};

/// Building trips takes this many times the memory of their partial states, which may pack a value in half the bytes.
const TRIP_OVER_STATE: usize = 2;
/// Computing instants takes this many times the memory of the ids, positions and times that they are made from.
const INSTANT_OVER_ROW: usize = 2;

/// Gives the rows of the aggregate below it, by running that on one piece of its input after another.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Piecewise;

/// [`without_coalescing`] gives a shuffle a task with other settings, which the shuffle passes on to its input. That
/// input needs the query's own task, so the other one carries it along in this.
struct QueryTask(Arc<TaskContext>);

/// A shuffle holds rows back until it has a batch of them, and a batch of states could be the whole input. With this
/// task, it passes each on as it comes.
fn without_coalescing(task: &Arc<TaskContext>) -> Arc<TaskContext> {
    let config = task.session_config().clone().with_batch_size(1).with_extension(Arc::new(QueryTask(Arc::clone(task))));
    Arc::new(TaskContext::default().with_session_config(config).with_runtime(task.runtime_env()))
}

impl PhysicalOperator for Piecewise {
    const NAME: &'static str = "PiecewiseExec";
    type Shared = ();

    fn wants_more_partitions(_: &Exec<Self>) -> bool {
        false
    }

    fn execute(node: &Exec<Self>, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let task = task.session_config().get_extension::<QueryTask>().map_or(task, |own| Arc::clone(&own.0));
        // An embedder's optimizer rule may have put another node here.
        let Some(aggregate) = node.inputs[0].downcast_ref::<AggregateExec>() else {
            return node.inputs[0].execute(partition, task);
        };
        let input = aggregate.input();
        let shuffles_states =
            input.downcast_ref::<RepartitionExec>().is_some_and(|shuffle| shuffle.input().is::<Exec<Self>>());
        let rows =
            input.execute(partition, if shuffles_states { without_coalescing(&task) } else { Arc::clone(&task) })?;
        let pieces = Pieces::new(Arc::clone(&node.inputs[0]), task, &node.metrics, partition);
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
}
