//! Keeps a shuffle of trips or polygons within an executor's memory.
//!
//! Ballista's writer turns up to 256 MB of rows into batches at once. Its reader holds all that one other task wrote for
//! it, and gathers 8,192 rows at a time. The memory limit sees little of that, and a join can repeat a trip in every row.

use std::sync::Arc;

use ballista_core::error::BallistaError;
use ballista_core::execution_plans::{ShuffleReaderExec, SortShuffleWriterExec};
use ballista_core::serde::protobuf::PartitionStats;
use ballista_core::serde::scheduler::PartitionLocation;
use datafusion::arrow::array::RecordBatch;
use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode, TreeNodeRecursion};
use datafusion::execution::TaskContext;
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateMode};
use datafusion::physical_plan::execution_plan::replace_children_if_necessary;
use datafusion::physical_plan::metrics::{BaselineMetrics, RecordOutput};
use datafusion::physical_plan::{PlanProperties, SendableRecordBatchStream};
use futures::{Stream, StreamExt, TryStreamExt, stream};
use wakeline_planner::exec::{Exec, PhysicalOperator, Plan};
use wakeline_planner::workarounds::repeats_large_values;

use crate::cluster::wire;

/// Rows are large when they take this much on average, and this much together.
const LARGE_ROW_BYTES: i64 = 4 << 10;
const LARGE_INPUT_BYTES: i64 = 16 << 20;
/// What a writer of large rows holds before it writes them.
const WRITER_BYTES: usize = 16 << 20;

/// The same stage, reading and writing large rows a few at a time.
pub fn a_few_at_a_time(writer: Plan, work_dir: &str) -> Result<Plan> {
    let input = Arc::clone(writer.children()[0]).transform_down(stream_large_rows).data()?;
    let writes_large_rows = repeats_large_values(&input);
    let Some(sorting) = writer.downcast_ref::<SortShuffleWriterExec>().filter(|_| writes_large_rows) else {
        return replace_children_if_necessary(writer, vec![input]);
    };
    Ok(Arc::new(SortShuffleWriterExec::try_new(
        sorting.job_id().clone(),
        sorting.stage_id(),
        input,
        work_dir.to_string(),
        sorting.shuffle_output_partitioning().clone(),
        sorting.config().clone().with_memory_limit_per_task_bytes(WRITER_BYTES),
    )?))
}

fn stream_large_rows(node: Plan) -> Result<Transformed<Plan>> {
    // The states of an aggregate are no larger than its input, for which the partitions were sized.
    if node.downcast_ref::<AggregateExec>().is_some_and(|last| *last.mode() == AggregateMode::FinalPartitioned) {
        return Ok(Transformed::new(node, false, TreeNodeRecursion::Jump));
    }
    let Some(reader) = node.downcast_ref::<ShuffleReaderExec>().filter(|reader| !reader.broadcast) else {
        return Ok(Transformed::no(node));
    };
    let (rows, bytes) = (reader.partition.iter().flatten().map(size))
        .fold((0, 0), |sum, block| (sum.0 + block.num_rows, sum.1 + block.num_bytes));
    if bytes < LARGE_INPUT_BYTES.max(rows * LARGE_ROW_BYTES) {
        return Ok(Transformed::no(node));
    }
    let (blocks, properties) = (reader.partition.clone(), Arc::clone(node.properties()));
    LargeRows { blocks, properties }.over(&[]).map(Transformed::yes)
}

fn size(block: &PartitionLocation) -> PartitionStats {
    block.partition_stats.into()
}

/// Streams the blocks of a shuffle one after another, in the batches that were written.
#[derive(Debug, Clone)]
struct LargeRows {
    /// The blocks of each partition.
    blocks: Vec<Vec<PartitionLocation>>,
    properties: Arc<PlanProperties>,
}

impl PhysicalOperator for LargeRows {
    /// [`repeats_large_values`] knows the node by this name.
    const NAME: &'static str = "LargeRowsExec";
    type Shared = ();

    fn properties(&self, _: &[Plan]) -> Result<Arc<PlanProperties>> {
        Ok(Arc::clone(&self.properties))
    }

    fn execute(node: &Exec<Self>, partition: usize, _: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let metrics = BaselineMetrics::new(&node.metrics, partition);
        let blocks = node.operator.blocks[partition].clone().into_iter().filter(|block| size(block).num_rows != 0);
        Ok(node
            .output(stream::iter(blocks).then(fetch).try_flatten().map_ok(move |batch| batch.record_output(&metrics))))
    }
}

/// Every failure is a failed fetch, after which the scheduler has the block made again.
async fn fetch(block: PartitionLocation) -> Result<impl Stream<Item = Result<RecordBatch>>> {
    let (executor, partition) = (&block.executor_meta, &block.partition_id);
    let (holder, stage, number) = (executor.id.clone(), partition.stage_id, partition.partition_id);
    let failed =
        move |cause: String| BallistaError::FetchFailed(holder.clone(), stage, number, cause).into_datafusion();
    let open =
        wire::fetch_block((&executor.host, executor.port), &executor.id, partition, block.file_id, block.layout());
    let batches = open.await.map_err(|error| failed(error.to_string()))?;
    Ok(batches.map_err(move |error| failed(error.to_string())))
}
