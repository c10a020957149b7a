//! Cuts one partition of an aggregate's input into pieces, and runs the aggregate on each.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::common::{DataFusionError, Result};
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation, UnboundedMemoryPool};
use datafusion::execution::{SendableRecordBatchStream, TaskContext, TryEmitter, async_try_stream};
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, RecordOutput, SpillMetrics};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    ChildrenPropertiesMode, ExecutionPlan, ExecutionPlanProperties, ReplaceChildrenOptions,
};
use futures::TryStreamExt;

use crate::grouping::{Buckets, NullKeys, Room, Size, Workspace};

/// Enough rows for each of thousands of ships to have a run of them.
const PIECE_BYTES: usize = 8 << 20;

/// A state may hold a time or a coordinate in half the bytes that a trip does.
const TRIP_OVER_STATE: usize = 2;

pub(super) struct Pieces {
    aggregate: Arc<dyn ExecutionPlan>,
    task: Arc<TaskContext>,
    /// The task of each run. Its memory is reserved here, so that it has no limit and never spills.
    unlimited: Arc<TaskContext>,
    partition: usize,
    room: Room,
    metrics: BaselineMetrics,
}

impl Pieces {
    pub fn new(
        aggregate: Arc<dyn ExecutionPlan>,
        task: Arc<TaskContext>,
        metrics: &ExecutionPlanMetricsSet,
        partition: usize,
    ) -> Self {
        let mut runtime = task.runtime_env().as_ref().clone();
        runtime.memory_pool = Arc::new(UnboundedMemoryPool::default());
        let unlimited = TaskContext::default().with_session_config(task.session_config().clone());
        let unlimited = Arc::new(unlimited.with_runtime(Arc::new(runtime)));
        let partitions = aggregate.output_partitioning().partition_count();
        let room = Room::new(&task, partitions, SpillMetrics::new(metrics, partition));
        Self { aggregate, task, unlimited, partition, room, metrics: BaselineMetrics::new(metrics, partition) }
    }

    /// For a partial aggregate, which may give any number of states for a key.
    pub fn in_arrival_order(self, mut rows: SendableRecordBatchStream) -> SendableRecordBatchStream {
        let schema = self.aggregate.schema();
        let states = async_try_stream(move |mut out| async move {
            let most_bytes = PIECE_BYTES.min(self.room.budget / 8);
            let (mut piece, mut bytes, held) = (Vec::new(), 0, self.reservation("rows", false));
            while let Some(batch) = rows.try_next().await? {
                bytes += Size::of(&batch).bytes;
                piece.push(batch);
                if bytes >= most_bytes {
                    held.resize(2 * std::mem::take(&mut bytes));
                    self.run(std::mem::take(&mut piece), &mut out).await?;
                }
            }
            self.run(piece, &mut out).await
        });
        Box::pin(RecordBatchStreamAdapter::new(schema, states))
    }

    /// For a final aggregate, whose input starts with so many `keys`.
    pub fn of_whole_keys(self, mut states: SendableRecordBatchStream, keys: usize) -> SendableRecordBatchStream {
        let schema = self.aggregate.schema();
        let groups = async_try_stream(move |mut out| async move {
            let held = self.reservation("buckets", true);
            let mut buckets = Buckets::new((0..keys).collect(), NullKeys::Kept, held, self.room.clone());
            while let Some(batch) = states.try_next().await? {
                let _timer = self.metrics.elapsed_compute().timer();
                buckets.push(batch)?;
            }
            drop(states);
            let workspace = Workspace::new(self.reservation("trips in hand", false), TRIP_OVER_STATE);
            while let Some(piece) = buckets.pop(&workspace)? {
                self.run(piece, &mut out).await?;
            }
            Ok(())
        });
        Box::pin(RecordBatchStreamAdapter::new(schema, groups))
    }

    fn reservation(&self, purpose: &str, can_spill: bool) -> MemoryReservation {
        let name = format!("PiecewiseExec[{}] {purpose}", self.partition);
        MemoryConsumer::new(name).with_can_spill(can_spill).register(self.task.memory_pool())
    }

    async fn run(&self, piece: Vec<RecordBatch>, out: &mut TryEmitter<RecordBatch, DataFusionError>) -> Result<()> {
        let Some(schema) = piece.first().map(RecordBatch::schema) else { return Ok(()) };
        let piece = MemorySourceConfig::try_new_exec(&[piece], schema, None)?;
        let as_it_is = ReplaceChildrenOptions::new(ChildrenPropertiesMode::Keep);
        let aggregate = Arc::clone(&self.aggregate).replace_children(vec![piece], as_it_is)?;
        let mut batches = aggregate.execute(0, Arc::clone(&self.unlimited))?;
        loop {
            let timer = self.metrics.elapsed_compute().timer();
            let Some(batch) = batches.try_next().await? else { return Ok(()) };
            timer.done();
            out.emit(batch.record_output(&self.metrics)).await;
        }
    }
}
