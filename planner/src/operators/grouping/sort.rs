//! Sorts a stream of any length in whatever memory it is given.
//!
//! DataFusion sorts the rows that fit. If they are not all, each lot goes to disk as a run, and the runs are merged. The
//! pool is asked only how large a lot may be, so being refused is never an error.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::Result;
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryPool, UnboundedMemoryPool};
use datafusion::execution::{SendableRecordBatchStream, TaskContext, async_try_stream};
use datafusion::physical_expr::LexOrdering;
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, MetricsSet};
use datafusion::physical_plan::sorts::sort::SortExec;
use datafusion::physical_plan::sorts::streaming_merge::StreamingMergeBuilder;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::{StreamExt, TryStreamExt, stream};

use super::{Room, Shelf, Size, varying_bytes, weight_at};
use crate::operators::runner::{Plan, Supplies, paced, supplied};

/// Sorting holds the rows, and their keys or their sorted copy.
const COPIES: usize = 2;
/// A run is written in at least this many batches, so that many runs can be merged in the memory that one took.
const BATCHES_A_RUN: usize = 16;
const MOST_RUNS_AT_ONCE: usize = 128;

/// Sorts streams of one schema in one order.
#[derive(Clone)]
pub(crate) struct Sorter {
    order: LexOrdering,
    in_memory: Plan,
    /// The partition under which the metrics are kept.
    partition: usize,
}

/// What is known of all the rows so far.
#[derive(Default)]
struct Seen {
    size: Size,
    largest_row: usize,
}

impl Seen {
    /// How many rows of the average size make such a `batch`. Sorting may bring the largest rows together, so it is no
    /// more than fit in `most_bytes` at the largest size.
    fn rows_in(&self, batch: Size, most_bytes: usize) -> usize {
        let by_largest = Size { bytes: most_bytes, ..batch }.rows_of(self.largest_row);
        batch.rows_of(self.size.bytes / self.size.rows.max(1)).min(by_largest)
    }
}

impl Sorter {
    pub fn new(order: LexOrdering, schema: SchemaRef) -> Result<Self> {
        let unsorted = supplied(Arc::new(EmptyExec::new(schema)), 0)?;
        Ok(Self { in_memory: Arc::new(SortExec::new(order.clone(), unsorted)), order, partition: 0 })
    }

    /// The counts and times of the sorts in memory, through which each row passes once.
    pub fn metrics(&self) -> MetricsSet {
        self.in_memory.metrics().unwrap_or_default()
    }

    /// Sorts the rows of one `partition`.
    pub fn sort(
        mut self,
        mut input: SendableRecordBatchStream,
        partition: usize,
        room: Room,
        task: Arc<TaskContext>,
    ) -> SendableRecordBatchStream {
        self.partition = partition;
        let schema = self.in_memory.schema();
        let memory = MemoryConsumer::new("Sort").with_can_spill(true).register(task.memory_pool());
        let batches = async_try_stream(move |mut output| async move {
            let full = Size::of_full_batch(&task);
            let (mut lot, mut seen, mut runs) = (Vec::new(), Seen::default(), Shelf::new(input.schema(), &room));
            // The memory that the last run took, and the size of its batches.
            let (mut share, mut on_disk) = (0, full);
            while let Some(batch) = input.try_next().await? {
                let size = Size::of(&batch);
                seen.size += size;
                seen.largest_row = varying_bytes(batch.columns()).into_iter().fold(seen.largest_row, usize::max);
                lot.push(batch);
                if memory.try_grow(COPIES * size.bytes).is_ok() {
                    continue;
                }
                memory.grow(COPIES * size.bytes);
                if memory.size() > full.bytes {
                    share = memory.size();
                    on_disk = Size { bytes: full.bytes.min(share / COPIES / BATCHES_A_RUN), ..full };
                    let sorted = self.sort_lot(std::mem::take(&mut lot), seen.rows_in(on_disk, share), &task)?;
                    write_run(sorted, &mut runs, on_disk).await?;
                    memory.free();
                }
            }
            drop(input);
            let mut sorted = if runs.parts() == 0 {
                self.sort_lot(lot, seen.rows_in(full, memory.size().max(full.bytes)), &task)?
            } else {
                write_run(self.sort_lot(lot, seen.rows_in(on_disk, share), &task)?, &mut runs, on_disk).await?;
                // A merge holds a batch of each run with its keys, and sometimes the one before.
                let run_bytes = 3 * on_disk.bytes.max(seen.largest_row).max(1);
                let at_once = (share / run_bytes).clamp(2, MOST_RUNS_AT_ONCE);
                memory.resize(at_once.min(runs.parts()) * run_bytes);
                let runs = self.merge_down(runs, at_once, on_disk, seen.rows_in(on_disk, share), &room).await?;
                self.merge((0..runs.parts()).map(|run| runs.read(run)).collect(), seen.rows_in(full, share))?
            };
            while let Some(batch) = sorted.try_next().await? {
                output.emit(batch).await;
            }
            Ok(())
        });
        Box::pin(RecordBatchStreamAdapter::new(schema, batches))
    }

    fn sort_lot(
        &self,
        lot: Vec<RecordBatch>,
        batch_size: usize,
        task: &TaskContext,
    ) -> Result<SendableRecordBatchStream> {
        let lot = Box::pin(RecordBatchStreamAdapter::new(self.in_memory.schema(), stream::iter(lot).map(Ok)));
        Supplies::new(task)
            .batch_size(batch_size)
            .already_reserved()
            .stream(lot)
            .run(&self.in_memory, self.partition)
            .map(paced)
    }

    /// Merges runs into longer ones until no more are left than can be merged `at_once`.
    async fn merge_down(
        &self,
        mut runs: Shelf,
        at_once: usize,
        on_disk: Size,
        batch_size: usize,
        room: &Room,
    ) -> Result<Arc<Shelf>> {
        while runs.parts() > at_once {
            let shorter = Arc::new(std::mem::replace(&mut runs, Shelf::new(self.in_memory.schema(), room)));
            for first in (0..shorter.parts()).step_by(at_once) {
                let some = (first..shorter.parts().min(first + at_once)).map(|run| shorter.read(run)).collect();
                write_run(self.merge(some, batch_size)?, &mut runs, on_disk).await?;
            }
        }
        Ok(Arc::new(runs))
    }

    fn merge(&self, runs: Vec<SendableRecordBatchStream>, batch_size: usize) -> Result<SendableRecordBatchStream> {
        let already_reserved: Arc<dyn MemoryPool> = Arc::new(UnboundedMemoryPool::default());
        let merge = StreamingMergeBuilder::new()
            .with_streams(runs)
            .with_schema(self.in_memory.schema())
            .with_expressions(&self.order)
            .with_metrics(BaselineMetrics::new(&ExecutionPlanMetricsSet::new(), 0))
            .with_batch_size(batch_size)
            .with_reservation(MemoryConsumer::new("Merge").register(&already_reserved));
        merge.build().map(paced)
    }
}

async fn write_run(mut sorted: SendableRecordBatchStream, runs: &mut Shelf, on_disk: Size) -> Result<()> {
    let run = runs.add_part();
    while let Some(batch) = sorted.try_next().await? {
        let weights = varying_bytes(batch.columns());
        for rows in on_disk.cut(batch.num_rows(), |row| weight_at(&weights, row)) {
            runs.append(run, &batch.slice(rows.start, rows.len()))?;
        }
    }
    Ok(())
}
