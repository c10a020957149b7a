//! Cuts one partition of an aggregate's input into pieces, and runs the aggregate on each.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation};
use datafusion::execution::{SendableRecordBatchStream, TaskContext, TryEmitter, async_try_stream};
use datafusion::physical_plan::ExecutionPlanProperties;
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, RecordOutput, SpillMetrics};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::{StreamExt, TryStreamExt, stream};

use crate::operators::grouping::{Buckets, NullKeys, Room, Size, Workspace};
use crate::operators::runner::{Plan, Supplies, over_supplied_inputs};

/// A piece is large enough for each of thousands of ships to have several rows in it.
const PIECE_BYTES: usize = 8 << 20;

pub(super) struct Pieces {
    aggregate: Plan,
    task: Arc<TaskContext>,
    partition: usize,
    room: Room,
    metrics: BaselineMetrics,
}

impl Pieces {
    pub fn new(aggregate: Plan, task: Arc<TaskContext>, metrics: &ExecutionPlanMetricsSet, partition: usize) -> Self {
        let partitions = aggregate.output_partitioning().partition_count();
        let room = Room::new(&task, partitions, SpillMetrics::new(metrics, partition));
        Self { aggregate, task, partition, room, metrics: BaselineMetrics::new(metrics, partition) }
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

    /// For an aggregate that needs every row of a key at once. Its work takes `growth` times the size of its rows.
    pub fn of_whole_keys(
        self,
        mut states: SendableRecordBatchStream,
        keys: Vec<usize>,
        growth: usize,
    ) -> SendableRecordBatchStream {
        let schema = self.aggregate.schema();
        let groups = async_try_stream(move |mut out| async move {
            let held = self.reservation("buckets", true);
            let mut buckets = Buckets::new(keys, NullKeys::Kept, held, self.room.clone());
            while let Some(batch) = states.try_next().await? {
                let _timer = self.metrics.elapsed_compute().timer();
                buckets.push(batch)?;
            }
            drop(states);
            let workspace = Workspace::new(self.reservation("trips in hand", false), growth);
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

    /// Runs the aggregate on one piece. The caller has reserved its memory, so it has no limit and never spills.
    async fn run(&self, piece: Vec<RecordBatch>, out: &mut TryEmitter<RecordBatch, DataFusionError>) -> Result<()> {
        let Some(schema) = piece.first().map(RecordBatch::schema) else { return Ok(()) };
        // The stream gives its batches away, so that each is freed as soon as the aggregate has taken what it needs.
        let piece = Box::pin(RecordBatchStreamAdapter::new(schema, stream::iter(piece).map(Ok)));
        let supplies = Supplies::new(&self.task).already_reserved().stream(piece);
        let mut batches = supplies.run(&over_supplied_inputs(&self.aggregate)?, 0)?;
        loop {
            let timer = self.metrics.elapsed_compute().timer();
            let Some(batch) = batches.try_next().await? else { return Ok(()) };
            timer.done();
            out.emit(batch.record_output(&self.metrics)).await;
        }
    }
}
