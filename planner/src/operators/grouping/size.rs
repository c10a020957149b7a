//! Memory accounting.

use std::ops::{Add, AddAssign};

use datafusion::arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use datafusion::arrow::datatypes::DataType;
use datafusion::common::{Result, human_readable_size};
use datafusion::execution::memory_pool::MemoryReservation;

/// No output batch is much larger, unless one row is.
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
        Self { rows: batch.num_rows(), bytes: batch.columns().iter().map(bytes_used).sum() }
    }

    pub fn is_within(self, limit: Self) -> bool {
        self.rows <= limit.rows && self.bytes <= limit.bytes
    }
}

fn bytes_used(array: &ArrayRef) -> usize {
    const VIEW: usize = size_of::<u128>();
    match array.data_type() {
        DataType::Utf8View => array.len() * VIEW + array.as_string_view().total_buffer_bytes_used(),
        DataType::BinaryView => array.len() * VIEW + array.as_binary_view().total_buffer_bytes_used(),
        other => other.primitive_width().map_or_else(
            || array.to_data().get_slice_memory_size().unwrap_or_else(|_| array.get_buffer_memory_size()),
            |width| width * array.len(),
        ),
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
