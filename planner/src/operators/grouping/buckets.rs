//! Groups rows that arrive in any order, by scattering them into buckets of whole ids.
//!
//! The scatter is stable, so tracks that arrive in time order stay so. A bucket is small enough to be ordered in the
//! CPU's cache, and is also the unit that spills. One that grows too large is scattered again with another hash.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, RecordBatch, UInt32Array};
use datafusion::arrow::buffer::BooleanBuffer;
use datafusion::arrow::compute::{concat, take};
use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;
use datafusion::common::hash_utils::{RandomState, create_hashes};
use datafusion::execution::memory_pool::{MemoryLimit, MemoryReservation};
use datafusion::execution::{DiskManager, TaskContext};
use datafusion::physical_plan::metrics::SpillMetrics;

use super::size::{Size, Workspace};
use super::spill::Spill;

const BUCKET_BITS: u32 = 8;
/// Rows wait until there are this many bytes of them, so that each bucket's share is worth an allocation.
const STAGE_BYTES: Range<usize> = 64 << 10..6 << 20;
/// A larger bucket is scattered again.
const BUCKET_BYTES: usize = 32 << 20;
/// Working on one tiny bucket at a time is slow, so they are handed out together up to this size, which always fits.
const HANDFUL: Size = Size { rows: 8192, bytes: 1 << 20 };

/// How much memory one partition of an operator may use, and where it spills the rest.
#[derive(Clone)]
pub(crate) struct Room {
    /// The most bytes to hold, even if the pool has more.
    pub budget: usize,
    pub disk: Arc<DiskManager>,
    pub metrics: SpillMetrics,
}

impl Room {
    /// The room of one of so many `partitions`.
    pub fn new(task: &TaskContext, partitions: usize, metrics: SpillMetrics) -> Self {
        // Half of the pool is left for the operators that take our output, which start while the buckets are full.
        let budget = match task.memory_pool().memory_limit() {
            MemoryLimit::Finite(bytes) => bytes / (2 * partitions),
            MemoryLimit::Infinite | MemoryLimit::Unknown => usize::MAX,
        };
        Self { budget, disk: Arc::clone(&task.runtime_env().disk_manager), metrics }
    }
}

/// What happens to a row with a NULL in its id.
#[derive(Clone, Copy)]
pub(crate) enum NullKeys {
    /// It belongs to a group like any other, as in `GROUP BY`.
    Kept,
    /// The reader will skip it, so the buckets may drop it.
    Unwanted,
}

#[derive(Default)]
struct Bucket {
    spilled: Vec<Range<u64>>,
    held: Vec<RecordBatch>,
    held_bytes: usize,
    size: Size,
    first_hash: Option<u64>,
    has_many_ids: bool,
}

pub(crate) struct Buckets {
    id_columns: Vec<usize>,
    null_keys: NullKeys,
    depth: u64,
    staged: Vec<RecordBatch>,
    staged_size: Size,
    /// Empty until the first scatter, which a small input never needs.
    buckets: Vec<Bucket>,
    /// The parts of a bucket that was too large.
    finer: Option<Box<Buckets>>,
    reservation: MemoryReservation,
    room: Room,
    spill: Spill,
}

impl Buckets {
    pub fn new(id_columns: Vec<usize>, null_keys: NullKeys, reservation: MemoryReservation, room: Room) -> Self {
        let (staged, staged_size, spill) = (vec![], Size::default(), Spill::new(&room));
        Self {
            id_columns,
            null_keys,
            depth: 1,
            staged,
            staged_size,
            buckets: vec![],
            finer: None,
            reservation,
            room,
            spill,
        }
    }

    /// Takes more rows.
    pub fn push(&mut self, batch: RecordBatch) -> Result<()> {
        let limit = (self.room.budget / 8).clamp(STAGE_BYTES.start, STAGE_BYTES.end);
        let size = Size::of(&batch);
        if size.bytes > 2 * STAGE_BYTES.end && size.rows > 1 {
            self.push(batch.slice(0, size.rows / 2))?;
            return self.push(batch.slice(size.rows / 2, size.rows - size.rows / 2));
        }
        self.staged.push(batch);
        self.staged_size += size;
        if self.staged_size.bytes >= limit { self.scatter() } else { Ok(()) }
    }

    /// After the last push: some batches that hold every row of the ids in them, with room reserved to work on them.
    pub fn pop(&mut self, workspace: &Workspace) -> Result<Option<Vec<RecordBatch>>> {
        if !self.staged.is_empty() {
            if self.buckets.is_empty() && workspace.hold(self.staged_size).is_ok() {
                return Ok(Some(std::mem::take(&mut self.staged)));
            }
            self.scatter()?;
        }
        loop {
            if let Some(finer) = &mut self.finer {
                match finer.pop(workspace)? {
                    None => self.finer = None,
                    batches => return Ok(batches),
                }
            }
            let Some(mut size) = self.buckets.last().map(|bucket| bucket.size) else { return Ok(None) };
            let mut first = self.buckets.len() - 1;
            while first > 0 && (size + self.buckets[first - 1].size).is_within(HANDFUL) {
                first -= 1;
                size += self.buckets[first].size;
            }
            if self.buckets[first].has_many_ids && (size.bytes > BUCKET_BYTES || workspace.hold(size).is_err()) {
                let mut finer =
                    Self::new(self.id_columns.clone(), self.null_keys, self.reservation.new_empty(), self.room.clone());
                finer.depth = self.depth + 1;
                self.drain(first, |batch| finer.push(batch))?;
                self.finer = Some(Box::new(finer));
                continue;
            }
            if workspace.hold(size).is_err() {
                self.spill_all()?;
                workspace.hold(size)?;
            }
            let mut batches = Vec::new();
            self.drain(first, |batch| {
                batches.push(batch);
                Ok(())
            })?;
            return Ok(Some(batches));
        }
    }

    /// Removes the buckets from `first` on, and gives each one's batches to `sink` in their order of arrival.
    fn drain(&mut self, first: usize, mut sink: impl FnMut(RecordBatch) -> Result<()>) -> Result<()> {
        for bucket in self.buckets.drain(first..) {
            self.reservation.shrink(bucket.held_bytes);
            for place in bucket.spilled {
                self.spill.read(place)?.try_for_each(|batch| sink(batch?))?;
            }
            bucket.held.into_iter().try_for_each(&mut sink)?;
        }
        Ok(())
    }

    /// Moves the staged rows into their buckets.
    fn scatter(&mut self) -> Result<()> {
        let (staged, rows) = (std::mem::take(&mut self.staged), std::mem::take(&mut self.staged_size).rows);
        let schema = staged[0].schema();
        let whole =
            |column: usize| concat(&staged.iter().map(|batch| batch.column(column).as_ref()).collect::<Vec<_>>());
        let ids = self.id_columns.iter().map(|&column| whole(column)).collect::<Result<Vec<_>, _>>()?;
        let members = self.assign(&ids, rows)?;
        // A column at a time, so that the rows being picked from stay in the cache.
        let mut pieces = vec![Vec::with_capacity(schema.fields().len()); members.len()];
        for column in 0..schema.fields().len() {
            let values = whole(column)?;
            for ((_, rows), piece) in members.iter().zip(&mut pieces) {
                piece.push(without_shared_text(take(&values, rows, None)?));
            }
        }
        let mut added = 0;
        for ((bucket, _), columns) in members.into_iter().zip(pieces) {
            let (bucket, piece) = (&mut self.buckets[bucket], RecordBatch::try_new(schema.clone(), columns)?);
            let bytes = piece.get_array_memory_size();
            bucket.size += Size { rows: piece.num_rows(), bytes };
            bucket.held_bytes += bytes;
            bucket.held.push(piece);
            added += bytes;
        }
        if self.reservation.size() + added > self.room.budget || self.reservation.try_grow(added).is_err() {
            self.spill_all()?;
        }
        Ok(())
    }

    /// Each bucket that gets rows, and those rows.
    fn assign(&mut self, ids: &[ArrayRef], rows: usize) -> Result<Vec<(usize, UInt32Array)>> {
        const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
        self.buckets.resize_with(1 << BUCKET_BITS, Bucket::default);
        let mut hashes = vec![0; rows];
        // The shuffle sent these rows here because their hashes are alike, so its seed would leave many buckets empty.
        create_hashes(ids, &RandomState::with_seed(self.depth.wrapping_mul(GOLDEN_RATIO)), &mut hashes)?;
        let mut members: Vec<Vec<u32>> =
            self.buckets.iter().map(|_| Vec::with_capacity(rows >> (BUCKET_BITS - 1))).collect();
        let required = match self.null_keys {
            NullKeys::Kept => &[],
            NullKeys::Unwanted => ids,
        };
        for row in known_rows(required, rows).set_indices() {
            members[(hashes[row].wrapping_mul(GOLDEN_RATIO) >> (u64::BITS - BUCKET_BITS)) as usize].push(row as u32);
        }
        let filled = members.into_iter().enumerate().filter(|(_, rows)| !rows.is_empty());
        let note_ids = |(index, rows): (usize, Vec<u32>)| {
            let bucket = &mut self.buckets[index];
            let first = *bucket.first_hash.get_or_insert(hashes[rows[0] as usize]);
            bucket.has_many_ids = bucket.has_many_ids || rows.iter().any(|&row| hashes[row as usize] != first);
            (index, rows.into())
        };
        Ok(filled.map(note_ids).collect())
    }

    fn spill_all(&mut self) -> Result<()> {
        for bucket in self.buckets.iter_mut().filter(|bucket| !bucket.held.is_empty()) {
            bucket.spilled.push(self.spill.write(&std::mem::take(&mut bucket.held))?);
            bucket.held_bytes = 0;
        }
        self.reservation.free();
        Ok(())
    }
}

/// Which of so many rows have a value in all these columns.
pub(crate) fn known_rows<'a>(columns: impl IntoIterator<Item = &'a ArrayRef>, rows: usize) -> BooleanBuffer {
    let validities = columns.into_iter().filter_map(|column| column.logical_nulls());
    validities.fold(BooleanBuffer::new_set(rows), |known, validity| &known & validity.inner())
}

/// Views that were picked from a larger array keep all of its text alive until they are given their own.
fn without_shared_text(array: ArrayRef) -> ArrayRef {
    match array.data_type() {
        DataType::Utf8View => Arc::new(array.as_string_view().gc()),
        DataType::BinaryView => Arc::new(array.as_binary_view().gc()),
        _ => array,
    }
}
