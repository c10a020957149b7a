//! Sizes batches by their bytes as well as their rows. DataFusion counts rows alone, and 8,192 trips can be gigabytes.

use std::ops::{Add, AddAssign, Range};

use datafusion::arrow::array::RecordBatch;
use datafusion::common::{Result, human_readable_size};
use datafusion::execution::TaskContext;
use datafusion::execution::memory_pool::{MemoryLimit, MemoryReservation};

use super::total_bytes;

/// What any operator may hold, however full the pool is. The per-track operator works on this much at a time. That does
/// not shrink with the memory limit as [`Size::of_full_batch`] does, since its [`Workspace`] is always granted as much.
pub(crate) const BATCH_BYTES: usize = 4 << 20;

/// How much some rows hold.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Size {
    pub rows: usize,
    pub bytes: usize,
}

impl Size {
    /// Counts what the batch uses of its buffers, which it may share with others.
    pub fn of(batch: &RecordBatch) -> Self {
        Self { rows: batch.num_rows(), bytes: total_bytes(batch.columns()) }
    }

    /// The largest batch to make, unless one row is larger. A few of them for each partition fit in the memory limit.
    pub fn of_full_batch(task: &TaskContext) -> Self {
        const BYTES: Range<usize> = 64 << 10..8 << 20;
        let config = task.session_config();
        let bytes = match task.memory_pool().memory_limit() {
            MemoryLimit::Finite(bytes) => (bytes / (8 * config.target_partitions())).clamp(BYTES.start, BYTES.end),
            MemoryLimit::Infinite | MemoryLimit::Unknown => BYTES.end,
        };
        Self { rows: config.batch_size(), bytes }
    }

    /// How many rows of so many bytes each make a batch of this size.
    pub fn rows_of(self, row_bytes: usize) -> usize {
        (self.bytes / row_bytes.max(1)).min(self.rows).max(1)
    }

    /// How many of the first rows make a batch of this size, given the bytes of each. It is at least one, if there are
    /// any.
    pub fn fitting(self, weights: impl Iterator<Item = usize>) -> usize {
        let mut bytes = 0;
        let fits = |&(row, weight): &(usize, usize)| {
            bytes += weight;
            row == 0 || bytes <= self.bytes
        };
        weights.take(self.rows.max(1)).enumerate().take_while(fits).count()
    }

    /// Cuts so many `rows` into batches of this size. `weight` gives the bytes of each.
    pub fn cut(self, rows: usize, weight: impl Fn(usize) -> usize) -> Vec<Range<usize>> {
        let from = |start: usize| (start < rows).then(|| start..start + self.fitting((start..rows).map(&weight)));
        std::iter::successors(from(0), |batch| from(batch.end)).collect()
    }

    pub fn is_within(self, limit: Self) -> bool {
        self.rows <= limit.rows && self.bytes <= limit.bytes
    }
}

impl Add for Size {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { rows: self.rows + other.rows, bytes: self.bytes + other.bytes }
    }
}

impl AddAssign for Size {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// The memory for the tracks being worked on, which cannot spill.
pub(crate) struct Workspace {
    reservation: MemoryReservation,
    growth: usize,
}

impl Workspace {
    /// For work that makes of its rows something up to `growth` times their size.
    pub fn new(reservation: MemoryReservation, growth: usize) -> Self {
        Self { reservation, growth }
    }

    /// Reserves room for these rows, what is made of them and a step's vectors, in place of the last ones.
    pub fn hold(&self, size: Size) -> Result<()> {
        const SCRATCH_A_ROW: usize = 48;
        let bytes = (1 + self.growth) * size.bytes + SCRATCH_A_ROW * size.rows;
        if bytes <= BATCH_BYTES {
            // Any operator may hold a batch, and a query must not fail because others have filled the pool for now.
            self.reservation.resize(bytes);
            return Ok(());
        }
        self.reservation.try_resize(bytes).map_err(|error| {
            error.context(format!(
                "one track of about {} does not fit in memory. Raise --memory-limit, select fewer columns, \
                 or divide the track, for instance with an id that includes the date",
                human_readable_size(size.bytes)
            ))
        })
    }
}
