//! Keeps a shuffle of trips or polygons within an executor's memory.
//!
//! Ballista's writer turns up to 256 MB of rows into batches at once. Its reader holds all that one other task wrote for
//! it, and gathers 8,192 rows at a time. The memory limit sees little of that, and a join can repeat a trip in every row.

use std::fmt;
use std::sync::Arc;

use ballista_core::client::BallistaClient;
use ballista_core::error::BallistaError;
use ballista_core::execution_plans::{ShuffleReaderExec, SortShuffleWriterExec};
use ballista_core::extension::BallistaConfigGrpcEndpoint;
use ballista_core::serde::protobuf::PartitionStats;
use ballista_core::serde::scheduler::PartitionLocation;
use datafusion::arrow::array::RecordBatch;
use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode, TreeNodeRecursion};
use datafusion::execution::TaskContext;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateMode};
use datafusion::physical_plan::execution_plan::replace_children_if_necessary;
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, MetricsSet, RecordOutput};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties, SendableRecordBatchStream,
};
use futures::{Stream, StreamExt, TryStreamExt, stream};
use wakeline_planner::workarounds::repeats_large_values;

use crate::cluster::wire::{self, MAX_MESSAGE_BYTES};

type Plan = Arc<dyn ExecutionPlan>;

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
    Ok(Transformed::yes(Arc::new(LargeRowsExec { blocks, properties, metrics: ExecutionPlanMetricsSet::new() })))
}

fn size(block: &PartitionLocation) -> PartitionStats {
    block.partition_stats.into()
}

/// Streams the blocks of a shuffle one after another, in the batches that were written.
#[derive(Debug)]
struct LargeRowsExec {
    /// The blocks of each partition.
    blocks: Vec<Vec<PartitionLocation>>,
    properties: Arc<PlanProperties>,
    metrics: ExecutionPlanMetricsSet,
}

impl DisplayAs for LargeRowsExec {
    fn fmt_as(&self, _format: DisplayFormatType, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl ExecutionPlan for LargeRowsExec {
    /// [`repeats_large_values`] knows the node by this name.
    fn name(&self) -> &str {
        "LargeRowsExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        Vec::new()
    }

    fn apply_expressions(
        &self,
        _visit: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, _children: Vec<Plan>) -> Result<Plan> {
        Ok(self)
    }

    fn execute(&self, partition: usize, _task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let metrics = BaselineMetrics::new(&self.metrics, partition);
        let blocks = self.blocks[partition].clone().into_iter().filter(|block| size(block).num_rows != 0);
        let batches = stream::iter(blocks).then(fetch).try_flatten().map_ok(move |batch| batch.record_output(&metrics));
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches)))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }
}

/// Every failure is a failed fetch, after which the scheduler has the block made again.
async fn fetch(block: PartitionLocation) -> Result<impl Stream<Item = Result<RecordBatch>>> {
    let (executor, partition) = (&block.executor_meta, &block.partition_id);
    let (holder, stage, number) = (executor.id.clone(), partition.stage_id, partition.partition_id);
    let failed =
        move |cause: String| BallistaError::FetchFailed(holder.clone(), stage, number, cause).into_datafusion();
    let open = async {
        let endpoint = Arc::new(BallistaConfigGrpcEndpoint::new(Arc::new(|endpoint| Ok(wire::impatient(endpoint)))));
        let (host, port) = (&executor.host, executor.port);
        let mut client =
            BallistaClient::try_new(host, port, MAX_MESSAGE_BYTES, false, Some(endpoint), 1, 0, 0, 0).await?;
        client.fetch_partition(&executor.id, partition, block.file_id, block.layout(), false).await
    };
    let batches = open.await.map_err(|error: BallistaError| failed(error.to_string()))?;
    Ok(batches.map_err(move |error| failed(error.to_string())))
}
