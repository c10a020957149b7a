//! Holds rows in memory as far as the pool allows, and divides them on disk beyond that.

use std::sync::Arc;

use datafusion::arrow::array::{RecordBatch, UInt32Array};
use datafusion::arrow::compute::take_record_batch;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryLimit, MemoryReservation};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use futures::TryStreamExt;

use super::recipe::{Recipe, slot_of};
use crate::operators::grouping::{Room, Shelf, Size, read_again, regrouped, total_bytes};
use crate::operators::join::sides::Side;
use crate::operators::runner::paced;

/// What a hash table takes for a row, in our join or in DataFusion's.
const INDEX_BYTES_A_ROW: usize = 48;
/// A block is copied into one batch, whose rows are numbered, and whose text and lists are placed, in 32 bits.
const LARGEST: Size = Size { rows: 1 << 31, bytes: 1 << 30 };
const SEED: u64 = 2;

/// Rows of the left side to be joined together, and the memory that is reserved for that.
pub(super) struct Block {
    pub batches: Vec<RecordBatch>,
    pub size: Size,
    memory: MemoryReservation,
    /// Whether these are the last rows of their stream.
    pub is_last: bool,
}

impl Block {
    /// Reads until the stream ends, or the rows need more than `budget` or than the pool can spare. There is always
    /// room for a batch, so that even the smallest pool makes progress.
    pub async fn load(
        recipe: &Recipe,
        input: &mut SendableRecordBatchStream,
        budget: usize,
        task: &TaskContext,
    ) -> Result<Self> {
        // A consumer that says it can spill gets an equal share with every shuffle and sort, which is often far less
        // than is free. So a join takes what is free, and leaves a third of the pool to the others.
        let pool = task.memory_pool();
        let memory = MemoryConsumer::new("Join").register(pool);
        let is_spare = |bytes: usize| match pool.memory_limit() {
            MemoryLimit::Finite(limit) => pool.reserved() + bytes <= limit / 3 * 2,
            MemoryLimit::Infinite | MemoryLimit::Unknown => true,
        };
        let granted = Size::of_full_batch(task).bytes;
        let mut block = Self { batches: Vec::new(), size: Size::default(), memory, is_last: false };
        let mut bytes_at_offsets = 0;
        while let Some(batch) = input.try_next().await? {
            let mut size = Size { rows: batch.num_rows(), bytes: 0 };
            for column in batch.columns() {
                let bytes = total_bytes(std::slice::from_ref(column));
                size.bytes += bytes;
                bytes_at_offsets += if has_offsets(column.data_type()) { bytes } else { 0 };
            }
            block.batches.push(batch);
            block.size += size;
            // The rows, their copy, and the index.
            let needed = 2 * size.bytes + if recipe.has_keys() { size.rows * INDEX_BYTES_A_ROW } else { 0 };
            let total = block.memory.size() + needed;
            let has_room = total <= budget && is_spare(needed) && block.memory.try_grow(needed).is_ok();
            block.memory.resize(total);
            let is_addressable = Size { rows: block.size.rows, bytes: bytes_at_offsets }.is_within(LARGEST);
            if !is_addressable || (!has_room && total > granted) {
                return Ok(block);
            }
        }
        Ok(Self { is_last: true, ..block })
    }

    /// The rows, and the memory to hold while they are joined. The room for their copy is needed only for a moment.
    pub fn into_kept(self) -> (Vec<RecordBatch>, MemoryReservation) {
        self.memory.shrink(self.size.bytes);
        (self.batches, self.memory)
    }

    /// These rows, and then the rest of their stream.
    pub fn followed_by(self, rest: SendableRecordBatchStream) -> SendableRecordBatchStream {
        paced(read_again(self.batches, self.memory, rest))
    }
}

fn has_offsets(kind: &DataType) -> bool {
    kind.is_nested() || matches!(kind, DataType::Utf8 | DataType::Binary)
}

/// Writes one side to disk in parts by key, so that a row's partners are all in the other side's same part.
pub(super) async fn divide(
    recipe: &Recipe,
    side: Side,
    input: SendableRecordBatchStream,
    room: &Room,
    task: &TaskContext,
) -> Result<Arc<Shelf>> {
    /// Each part should get about this much of the rows that are dealt out together.
    const WORTH_WRITING: usize = 32 << 10;
    let full = Size::of_full_batch(task);
    let parts = if recipe.has_keys() { (full.bytes / WORTH_WRITING).max(8) } else { 1 };
    let mut shelf = Shelf::new(input.schema(), room);
    for _ in 0..parts {
        shelf.add_part();
    }
    let mut input = regrouped(input, Size { rows: full.rows.saturating_mul(parts), ..full });
    while let Some(batch) = input.try_next().await? {
        if parts == 1 {
            shelf.append(0, &batch)?;
            continue;
        }
        let mut dealt = vec![Vec::new(); parts];
        for (row, hash) in recipe.keys(side, &batch, SEED)?.hashes.into_iter().enumerate() {
            dealt[slot_of(hash, parts)].push(row as u32);
        }
        for (part, rows) in dealt.into_iter().enumerate().filter(|(_, rows)| !rows.is_empty()) {
            shelf.append(part, &take_record_batch(&batch, &UInt32Array::from(rows))?)?;
        }
    }
    Ok(Arc::new(shelf))
}
