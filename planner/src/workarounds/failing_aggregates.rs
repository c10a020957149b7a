//! Lets a `GROUP BY` have the little memory that it needs in order to spill.
//!
//! In DataFusion 55 it spills when the pool refuses it more, but fails if the pool also refuses what it needs to start
//! afresh, or to merge what it spilled. With a limit of 300 kB, this fails:
//!
//! ```sql
//! SELECT count(*) FROM (SELECT DISTINCT 'the number ' || (value * 7919 % 30000) FROM range(30000))
//! ```

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use datafusion::common::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::aggregates::AggregateExec;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::{StreamExt, stream};

use crate::operators::grouping::Size;
use crate::operators::runner::{OverInput, Plan, Runner, Supplies};

/// A guess, by which batches get fewer rows when memory is short.
const GROUP_BYTES: usize = 128;
/// What an empty table may take, however small the batches.
const EMPTY_TABLE_BYTES: usize = 1 << 20;
/// How many batches an aggregate may always hold: while it reads, and while it merges what it spilled.
const BATCHES_TO_READ: usize = 1;
const BATCHES_TO_MERGE: usize = 8;

pub(super) fn runner(node: &Plan) -> Result<Option<Box<dyn Runner>>> {
    let grouping = node.downcast_ref::<AggregateExec>().filter(|aggregate| !aggregate.group_expr().is_empty());
    grouping.map(|_| OverInput::runner(node, aggregate)).transpose()
}

fn aggregate(node: &Plan, input: Plan, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
    let full = Size::of_full_batch(&task);
    let has_read_all = Arc::new(AtomicBool::new(false));
    let watcher = Arc::clone(&has_read_all);
    let end = stream::poll_fn(move |_| {
        watcher.store(true, Relaxed);
        None.into()
    });
    let rows = input.execute(partition, Arc::clone(&task))?.chain(end);
    let rows = Box::pin(RecordBatchStreamAdapter::new(input.schema(), rows));
    let supplies = Supplies::new(&task).batch_size(full.rows_of(GROUP_BYTES)).granting(move |held, more| {
        let is_merging = has_read_all.load(Relaxed);
        let batches = if is_merging { BATCHES_TO_MERGE } else { BATCHES_TO_READ };
        // A merge halves a spilled batch that is too large, but has to read it first.
        held.size() + more <= EMPTY_TABLE_BYTES + batches * full.bytes || (is_merging && held.size() == 0)
    });
    supplies.stream(rows).run(node, partition)
}
