//! Reads the left side of a join, and decides from it how the join runs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use datafusion::arrow::array::RecordBatch;
use datafusion::common::Result;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};

use super::block::{Block, divide};
use super::marks::Marks;
use super::recipe::{Recipe, slot_of};
use super::table::Table;
use crate::operators::grouping::{Room, Shelf, Size, may_be_large};
use crate::operators::join::sides::Side;
use crate::operators::runner::{Handover, Pace};

/// With more rows of one key, DataFusion's join could work for seconds on one batch and give nothing.
const CROWD: u32 = 1024;
/// Smaller batches are slow, so one large row must not force them on many small ones.
const FAIR_BATCH_ROWS: usize = 256;

/// The whole left side, which all the partitions that meet it share. It decides whose join runs: DataFusion's, or ours.
#[derive(Clone)]
pub(super) enum Left {
    ForDataFusion(Arc<PlainLeft>),
    ForUs(Arc<Kept>),
}

/// A left side that DataFusion's hash join can take, if it gives batches of `batch_size` rows.
pub(super) struct PlainLeft {
    pub batches: Handover<Vec<RecordBatch>>,
    pub batch_size: usize,
    _memory: MemoryReservation,
}

/// A left side for our join, and what its partitions have found so far.
pub(super) struct Kept {
    pub rows: Rows,
    /// By the order of the rows, which on disk is part after part.
    pub matched: Option<Marks>,
    /// The partitions that have not ended. The last to end gives the left rows that come out alone.
    pub unfinished: AtomicUsize,
    /// What `NOT IN` has to know of the right side.
    pub right_has_rows: AtomicBool,
    pub right_has_null: AtomicBool,
}

pub(super) enum Rows {
    InMemory(Box<Table>),
    OnDisk(Arc<Shelf>),
}

impl Left {
    /// Reads a left side that so many `partitions` will meet.
    pub async fn load(
        recipe: &Recipe,
        mut input: SendableRecordBatchStream,
        partitions: usize,
        room: &Room,
        task: &TaskContext,
    ) -> Result<Self> {
        let block = Block::load(recipe, &mut input, usize::MAX, task).await?;
        let (count, rows) = if !block.is_last {
            let shelf = divide(recipe, Side::Left, block.followed_by(input), room, task).await?;
            ((0..shelf.parts()).map(|part| shelf.rows_in(part)).sum(), Rows::OnDisk(shelf))
        } else if let Some(batch_size) = safe_batch_size(recipe, &block, Size::of_full_batch(task)).await? {
            let (batches, _memory) = block.into_kept();
            return Ok(Self::ForDataFusion(Arc::new(PlainLeft {
                batches: Handover::new(batches),
                batch_size,
                _memory,
            })));
        } else {
            (block.size.rows, Rows::InMemory(Box::new(Table::new(recipe, block)?)))
        };
        Ok(Self::ForUs(Arc::new(Kept {
            rows,
            matched: Marks::if_needed(recipe.join_type, Side::Left, count),
            unfinished: AtomicUsize::new(partitions),
            right_has_rows: AtomicBool::new(false),
            right_has_null: AtomicBool::new(false),
        })))
    }
}

/// The size of batch with which DataFusion's hash join stays within memory, or `None` if it is not to be used.
async fn safe_batch_size(recipe: &Recipe, left: &Block, full: Size) -> Result<Option<usize>> {
    // The right side cannot be weighed yet, since its scan may be waiting for a filter that the join makes of the left.
    let right = &recipe.inputs[Side::Right as usize];
    let is_large = |place| may_be_large(right.field(place).data_type());
    if !recipe.has_keys() || recipe.copied_columns(Side::Right).any(is_large) {
        return Ok(None);
    }
    let may_drop_pairs = recipe.condition.is_some() || !recipe.gives_pairs();
    let counts_keys = may_drop_pairs && left.size.rows > CROWD as usize;
    // Many keys share a counter, which keeps the counters in the CPU's cache and can only overstate a crowd.
    let mut counters = vec![0_u32; if counts_keys { left.size.rows / 256 } else { 0 }];
    let (mut largest, mut pace) = (0, Pace::start());
    for batch in &left.batches {
        largest = recipe.weigh(Side::Left, batch).into_iter().fold(largest, usize::max);
        if counts_keys {
            let (keys, slots) = (recipe.keys(Side::Left, batch, 3)?, counters.len());
            keys.usable.set_indices().for_each(|row| counters[slot_of(keys.hashes[row], slots)] += 1);
        }
        pace.give_way().await;
    }
    let batch_size = full.rows_of(largest);
    let is_fair =
        batch_size >= FAIR_BATCH_ROWS.min(full.rows) || largest <= 8 * left.size.bytes / left.size.rows.max(1);
    Ok((is_fair && counters.iter().all(|count| *count <= CROWD)).then_some(batch_size))
}
