//! Runs sorts through [`Sorter`].
//!
//! In DataFusion 55, each partition of a sort sets 10 MB aside, and fails if it cannot have that, one batch, or what its
//! merge asks for. So with eight threads and a limit of 8 MB this fails where it should spill:
//!
//! ```sql
//! SELECT value FROM range(1000000) ORDER BY value % 1000, value
//! ```
//!
//! A sort with a `LIMIT` never spills, however many rows it has to keep.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::execution::memory_pool::MemoryLimit;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::ExecutionPlanProperties;
use datafusion::physical_plan::limit::LimitStream;
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, MetricsSet, SpillMetrics};
use datafusion::physical_plan::sorts::sort::SortExec;

use crate::operators::grouping::{Room, Sorter};
use crate::operators::runner::{Plan, Runner};

/// A guess at what DataFusion takes for each value that a sort with a `LIMIT` keeps.
const KEPT_VALUE_BYTES: usize = 64;

struct Sort {
    node: Plan,
    sorter: Sorter,
    spills: ExecutionPlanMetricsSet,
}

pub(super) fn runner(node: &Plan) -> Result<Option<Box<dyn Runner>>> {
    let Some(sort) = node.downcast_ref::<SortExec>() else { return Ok(None) };
    // Rows that are sorted already only pass through, and an endless input can only be sorted in part.
    let input = sort.input();
    if input.equivalence_properties().ordering_satisfy(sort.expr().clone())? || input.boundedness().is_unbounded() {
        return Ok(None);
    }
    let sorter = Sorter::new(sort.expr().clone(), node.schema())?;
    Ok(Some(Box::new(Sort { node: Arc::clone(node), sorter, spills: ExecutionPlanMetricsSet::new() })))
}

impl Runner for Sort {
    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let partitions = self.node.output_partitioning().partition_count();
        let fetch = self.node.fetch();
        // Keeping only the first rows is far quicker than sorting all, if there is room for them and a few batches.
        let kept_bytes = |rows: usize| {
            let rows = rows.saturating_add(2 * task.session_config().batch_size());
            rows.saturating_mul(partitions * (self.node.schema().fields().len() + 1) * KEPT_VALUE_BYTES)
        };
        let has_room = |rows| match task.memory_pool().memory_limit() {
            MemoryLimit::Finite(bytes) => kept_bytes(rows) <= bytes / 2,
            MemoryLimit::Infinite | MemoryLimit::Unknown => true,
        };
        if fetch.is_some_and(has_room) {
            return self.node.execute(partition, task);
        }
        let room = Room::new(&task, partitions, SpillMetrics::new(&self.spills, partition));
        let rows = self.node.children()[0].execute(partition, Arc::clone(&task))?;
        let sorted = self.sorter.clone().sort(rows, partition, room, task);
        let uncounted = BaselineMetrics::new(&ExecutionPlanMetricsSet::new(), partition);
        Ok(Box::pin(LimitStream::new(sorted, 0, fetch, uncounted)))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        let mut all = self.sorter.metrics();
        for more in [self.spills.clone_inner(), self.node.metrics().unwrap_or_default()] {
            more.iter().for_each(|metric| all.push(Arc::clone(metric)));
        }
        Some(all)
    }
}
