//! Has the merge of sorted partitions size its batches by bytes, and go on however full the memory pool is.
//!
//! In DataFusion 55 it gathers 8,192 rows whatever their size. It needs only a batch of each partition and cannot spill,
//! yet it fails when the pool refuses those:
//!
//! ```sql
//! SELECT value, range(value % 7 + 1000) FROM (FROM range(2000) UNION ALL FROM range(2000)) ORDER BY value
//! ```

use std::sync::Arc;

use datafusion::common::runtime::SpawnedTask;
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::memory_pool::MemoryConsumer;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::ExecutionPlanProperties;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::sorts::sort_preserving_merge::SortPreservingMergeExec;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::future::try_join_all;
use futures::{StreamExt, TryStreamExt, stream};

use crate::operators::grouping::Size;
use crate::operators::runner::{Handover, OverInput, Plan, Runner, Supplies, holding};

/// A partition has a batch in the merge, that batch's keys, and one on its way.
const COPIES: usize = 3;

pub(super) fn runner(node: &Plan) -> Result<Option<Box<dyn Runner>>> {
    if node.downcast_ref::<RepartitionExec>().is_some_and(RepartitionExec::preserve_order) {
        return OverInput::runner(node, shuffle).map(Some);
    }
    let merges = node.is::<SortPreservingMergeExec>() && node.children()[0].output_partitioning().partition_count() > 1;
    merges.then(|| OverInput::runner(node, merge)).transpose()
}

fn merge(node: &Plan, input: Plan, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
    let inputs = (0..input.output_partitioning().partition_count()).map(|at| input.execute(at, Arc::clone(&task)));
    let (inputs, merge) = (inputs.collect::<Result<Vec<_>>>()?, Arc::clone(node));
    let batches = stream::once(async move {
        // The merge needs the first batch of each partition anyway, and those tell how large a row is.
        let (firsts, inputs): (Vec<_>, Vec<_>) = try_join_all(inputs.into_iter().map(peek)).await?.into_iter().unzip();
        let row_bytes = firsts.iter().map(|first| first.bytes / first.rows.max(1)).max().unwrap_or(0);
        let memory = MemoryConsumer::new("Merge").register(task.memory_pool());
        memory.grow(COPIES * firsts.iter().map(|first| first.bytes).sum::<usize>());
        let inputs: Vec<_> = inputs.into_iter().map(Handover::new).collect();
        let supplies = Supplies::new(&task).batch_size(Size::of_full_batch(&task).rows_of(row_bytes));
        let batches = supplies.already_reserved().input(move |at| inputs[at].take()).run(&merge, partition)?;
        Result::<_>::Ok(holding(batches, memory))
    });
    Ok(Box::pin(RecordBatchStreamAdapter::new(node.schema(), batches.try_flatten())))
}

/// A shuffle that keeps order ends in a merge for each of its partitions.
fn shuffle(node: &Plan, input: Plan, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
    // Only the merges are granted their memory. The rows that wait for one can spill, so the pool may still refuse those.
    let supplies = Supplies::new(&task).granting(|held, _| !held.consumer().can_spill());
    supplies.input(move |at| input.execute(at, Arc::clone(&task))).run(node, partition)
}

/// The size of a stream's first batch, and the whole stream. It waits in a task of its own, so that the partitions sort
/// at the same time.
async fn peek(input: SendableRecordBatchStream) -> Result<(Size, SendableRecordBatchStream)> {
    let schema = input.schema();
    let reading = SpawnedTask::spawn(input.fuse().into_future()).join_unwind();
    let (first, rest) = reading.await.map_err(|error| DataFusionError::ExecutionJoin(Box::new(error)))?;
    let first = first.transpose()?;
    let size = first.as_ref().map(Size::of);
    let whole = stream::iter(first.map(Ok)).chain(rest);
    Ok((size.unwrap_or_default(), Box::pin(RecordBatchStreamAdapter::new(schema, whole))))
}
