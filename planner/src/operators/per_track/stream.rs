//! The work of one partition.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation};
use datafusion::execution::{SendableRecordBatchStream, TaskContext, TryEmitter, async_try_stream};
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, RecordOutput, SpillMetrics};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::TryStreamExt;
use futures::future::BoxFuture;
use wakeline_kernels::stop::interruptible;

use super::grouped::Grouped;
use super::job::{Context, Job, Output};
use super::order::{Ordered, without_null_positions};
use crate::operators::grouping::{Buckets, NullKeys, Room, Size, Workspace};
use crate::operators::lookup::LookupIndex;

type Out = TryEmitter<RecordBatch, DataFusionError>;

pub(super) struct Partition {
    job: Arc<Job>,
    schema: SchemaRef,
    task: Arc<TaskContext>,
    index: usize,
    context: Context,
    metrics: BaselineMetrics,
    spills: SpillMetrics,
}

impl Partition {
    pub fn new(
        job: Arc<Job>,
        outputs: Vec<Output>,
        task: Arc<TaskContext>,
        metrics: &ExecutionPlanMetricsSet,
        index: usize,
    ) -> Self {
        let (metrics, spills) = (BaselineMetrics::new(metrics, index), SpillMetrics::new(metrics, index));
        let schema = Arc::new(Schema::new(outputs.iter().map(|output| output.field.clone()).collect::<Vec<_>>()));
        Self { job, schema, task, index, context: Context { outputs, reference: None }, metrics, spills }
    }

    /// The job's result on `input`, which is one of so many `partitions`.
    pub fn run(
        mut self,
        input: SendableRecordBatchStream,
        reference: Option<BoxFuture<'static, Result<Arc<LookupIndex>>>>,
        is_grouped: bool,
        partitions: usize,
    ) -> SendableRecordBatchStream {
        let schema = self.schema.clone();
        let batches = async_try_stream(move |mut out| async move {
            if let Some(loading) = reference {
                self.context.reference = Some(loading.await?);
            }
            let workspace = Workspace::new(self.reservation("tracks in hand", false), 1);
            if is_grouped {
                self.pass_along(input, &workspace, &mut out).await
            } else {
                self.group(input, partitions, &workspace, &mut out).await
            }
        });
        Box::pin(RecordBatchStreamAdapter::new(schema, batches))
    }

    fn reservation(&self, purpose: &str, can_spill: bool) -> MemoryReservation {
        let name = format!("TrackExec[{}] {} {purpose}", self.index, self.job.step.get().name());
        MemoryConsumer::new(name).with_can_spill(can_spill).register(self.task.memory_pool())
    }

    fn timed<T>(&self, work: impl FnOnce() -> T) -> T {
        let _timer = self.metrics.elapsed_compute().timer();
        work()
    }

    /// Does a part of the step, which may be slow, and which a cancelled query leaves early.
    fn unless_stopped<T>(&self, work: impl FnOnce() -> T) -> Result<T> {
        self.timed(|| interruptible(work)).map_err(|error| DataFusionError::Execution(error.0))
    }

    async fn pass_along(
        &self,
        mut input: SendableRecordBatchStream,
        workspace: &Workspace,
        out: &mut Out,
    ) -> Result<()> {
        let mut grouped = Grouped::new(self.job.keys.id_columns(&input.schema())?);
        while let Some(batch) = input.try_next().await? {
            workspace.hold(grouped.size() + Size::of(&batch))?;
            self.process(self.timed(|| grouped.push(batch))?, out).await?;
        }
        self.process(grouped.finish(), out).await
    }

    async fn group(
        &self,
        mut input: SendableRecordBatchStream,
        partitions: usize,
        workspace: &Workspace,
        out: &mut Out,
    ) -> Result<()> {
        let (ids, room) =
            (self.job.keys.id_columns(&input.schema())?, Room::new(&self.task, partitions, self.spills.clone()));
        let mut buckets = Buckets::new(ids, NullKeys::Unwanted, self.reservation("buckets", true), room);
        while let Some(batch) = input.try_next().await? {
            self.timed(|| buckets.push(without_null_positions(batch, &self.job.keys)?))?;
        }
        drop(input);
        while let Some(whole_tracks) = self.timed(|| buckets.pop(workspace))? {
            self.process(whole_tracks, out).await?;
            // A step may give no rows for a long time, and the query must still be cancellable.
            tokio::task::yield_now().await;
        }
        Ok(())
    }

    /// Runs the step on batches that hold every row of the ids in them.
    async fn process(&self, whole_tracks: Vec<RecordBatch>, out: &mut Out) -> Result<()> {
        let (step, batch_rows) = (self.job.step.get(), self.task.session_config().batch_size());
        let Some(ordered) = self.timed(|| Ordered::new(whole_tracks, &self.job, &self.context))? else { return Ok(()) };
        let mut chunks = ordered.chunks(batch_rows);
        while let Some(tracks) = self.timed(|| chunks.next()).transpose()? {
            let mut batches = self.unless_stopped(|| step.run(&tracks, &self.schema))??;
            while let Some(batch) = self.unless_stopped(|| batches.next())?.transpose()? {
                out.emit(batch.record_output(&self.metrics)).await;
            }
        }
        Ok(())
    }
}
