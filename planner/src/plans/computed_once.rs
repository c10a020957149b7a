//! The rows of a query as a table that runs the query once, however often it is scanned.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation};
use datafusion::execution::spill_file::SpillFile;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::{Expr, LogicalPlan, TableType};
use datafusion::physical_plan::metrics::{ExecutionPlanMetricsSet, SpillMetrics};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::streaming::{PartitionStream, StreamingTableExec};
use datafusion::physical_plan::{ExecutionPlan, SpillManager, execute_stream};
use futures::future::{BoxFuture, Shared};
use futures::{FutureExt, StreamExt, TryStreamExt, stream};
use tokio::sync::OnceCell;

/// Beyond this, rows are kept on disk, which leaves the memory to the query that reads them.
const MOST_BYTES_IN_MEMORY: usize = 32 << 20;

/// The table. On a cluster, its query runs there and the client keeps the rows.
#[derive(Debug)]
pub(crate) struct ComputedOnce {
    query: LogicalPlan,
    schema: SchemaRef,
    result: OnceCell<Arc<dyn PartitionStream>>,
}

impl ComputedOnce {
    /// The query must have been analysed, so that its types are final.
    pub fn new(query: LogicalPlan) -> Self {
        let fields = query.schema().fields().iter().map(|field| field.as_ref().clone().with_nullable(true));
        Self { schema: Arc::new(Schema::new(fields.collect::<Vec<_>>())), query, result: OnceCell::new() }
    }
}

#[async_trait]
impl TableProvider for ComputedOnce {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    fn table_type(&self) -> TableType {
        TableType::Temporary
    }

    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&Vec<usize>>,
        _: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let result = self.result.get_or_try_init(async || {
            let plan = session.create_physical_plan(&self.query).await?;
            let kept = keep(plan, self.schema(), session.task_ctx()).map(|kept| kept.map(Arc::new).map_err(Arc::new));
            let result = SharedResult { schema: self.schema(), kept: kept.boxed().shared() };
            Ok::<_, DataFusionError>(Arc::new(result) as Arc<dyn PartitionStream>)
        });
        let partitions = vec![Arc::clone(result.await?)];
        Ok(Arc::new(StreamingTableExec::try_new(self.schema(), partitions, projection, [], false, limit)?))
    }
}

/// Any reader drives the query on, so it does not stall when the one that began it stops asking.
struct SharedResult {
    schema: SchemaRef,
    kept: Shared<BoxFuture<'static, Result<Arc<Kept>, Arc<DataFusionError>>>>,
}

wakeline_udfs::shown_as!(Debug, SharedResult, |_| "SharedResult");

impl PartitionStream for SharedResult {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    fn execute(&self, _: Arc<TaskContext>) -> SendableRecordBatchStream {
        let batches = stream::once(self.kept.clone()).map(|kept| {
            let kept = kept.map_err(DataFusionError::Shared)?;
            let on_disk = kept.file.clone().map(|file| kept.spills.read_spill_as_stream(file, None)).transpose()?;
            let in_memory = stream::iter(kept.batches.clone()).map(Ok);
            Ok::<_, DataFusionError>(in_memory.chain(stream::iter(on_disk).flatten()))
        });
        Box::pin(RecordBatchStreamAdapter::new(Arc::clone(&self.schema), batches.try_flatten()))
    }
}

/// The first rows in memory, and the rest in a temporary file.
struct Kept {
    batches: Vec<RecordBatch>,
    _reservation: MemoryReservation,
    file: Option<Arc<dyn SpillFile>>,
    spills: SpillManager,
}

async fn keep(plan: Arc<dyn ExecutionPlan>, schema: SchemaRef, task: Arc<TaskContext>) -> Result<Kept> {
    let reservation = MemoryConsumer::new("a CTE that is used twice").with_can_spill(true).register(task.memory_pool());
    let metrics = SpillMetrics::new(&ExecutionPlanMetricsSet::new(), 0);
    let spills = SpillManager::new(task.runtime_env(), metrics, Arc::clone(&schema));
    let (mut rows, mut batches, mut writer) = (execute_stream(plan, task)?, Vec::new(), None);
    while let Some(batch) = rows.try_next().await? {
        let batch = RecordBatch::try_new(Arc::clone(&schema), batch.columns().to_vec())?;
        let bytes = batch.get_array_memory_size();
        if writer.is_none() && reservation.size() + bytes <= MOST_BYTES_IN_MEMORY && reservation.try_grow(bytes).is_ok()
        {
            batches.push(batch);
            continue;
        }
        let writer = match &mut writer {
            Some(writer) => writer,
            None => writer.insert(spills.create_in_progress_file("keeping a CTE that is used twice")?),
        };
        writer.append_batch(&batch)?;
    }
    let file = writer.map(|mut writer| writer.finish()).transpose()?.flatten();
    Ok(Kept { batches, _reservation: reservation, file, spills })
}
