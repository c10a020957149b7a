//! The work of one partition.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation};
use datafusion::execution::{SendableRecordBatchStream, TaskContext, TryEmitter, async_try_stream};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::metrics::{BaselineMetrics, RecordOutput, SpillMetrics};
use futures::future::BoxFuture;
use futures::{Stream, TryStreamExt};
use wakeline_kernels::stop::interruptible;

use super::grouped::Grouped;
use super::order::{Ordered, without_null_positions};
use super::tracks::Context;
use super::{Output, PerTrack};
use crate::operators::grouping::{BATCH_BYTES, Buckets, NullKeys, Room, Size, Workspace};
use crate::operators::lookup::LookupIndex;
use crate::plans::exec::Exec;

type Out = TryEmitter<RecordBatch, DataFusionError>;

pub(super) struct Partition {
    schema: SchemaRef,
    task: Arc<TaskContext>,
    index: usize,
    context: Context,
    metrics: BaselineMetrics,
    spills: SpillMetrics,
}

impl Partition {
    pub fn new(node: &Exec<PerTrack>, outputs: Vec<Output>, task: Arc<TaskContext>, index: usize) -> Self {
        let (metrics, spills) = (BaselineMetrics::new(&node.metrics, index), SpillMetrics::new(&node.metrics, index));
        let context = Context { operator: node.operator.clone(), outputs, table: None };
        Self { schema: node.schema(), task, index, context, metrics, spills }
    }

    /// The step's result on `input`, which is one of so many `partitions`.
    pub fn run(
        mut self,
        input: SendableRecordBatchStream,
        table: Option<BoxFuture<'static, Result<Arc<LookupIndex>>>>,
        is_grouped: bool,
        partitions: usize,
    ) -> impl Stream<Item = Result<RecordBatch>> {
        async_try_stream(move |mut out| async move {
            if let Some(loading) = table {
                self.context.table = Some(loading.await?);
            }
            let workspace = Workspace::new(self.reservation("tracks in hand", false), 1);
            if is_grouped {
                self.pass_along(input, &workspace, &mut out).await
            } else {
                self.group(input, partitions, &workspace, &mut out).await
            }
        })
    }

    fn reservation(&self, purpose: &str, can_spill: bool) -> MemoryReservation {
        let name = format!("TrackExec[{}] {} {purpose}", self.index, self.context.operator.name);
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
        let mut grouped = Grouped::new(self.context.operator.keys.id_columns(&input.schema())?);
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
        let (ids, room) = (
            self.context.operator.keys.id_columns(&input.schema())?,
            Room::new(&self.task, partitions, self.spills.clone()),
        );
        let mut buckets = Buckets::new(ids, NullKeys::Unwanted, self.reservation("buckets", true), room);
        while let Some(batch) = input.try_next().await? {
            self.timed(|| buckets.push(without_null_positions(batch, &self.context.operator.keys)?))?;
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
        let step = &self.context.operator.step;
        let Some(ordered) = self.timed(|| Ordered::new(whole_tracks, &self.context))? else { return Ok(()) };
        let mut chunks = ordered.chunks(Size { rows: self.task.session_config().batch_size(), bytes: BATCH_BYTES });
        while let Some(tracks) = self.timed(|| chunks.next()).transpose()? {
            let mut batches = self.unless_stopped(|| step.run(&tracks, &self.schema))??;
            while let Some(batch) = self.unless_stopped(|| batches.next())?.transpose()? {
                out.emit(batch.record_output(&self.metrics)).await;
            }
        }
        Ok(())
    }
}
