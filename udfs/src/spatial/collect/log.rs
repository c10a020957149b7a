//! Observations in order of arrival, and their stable scatter into one run for each group.
//!
//! Nothing is kept per group until the scatter, so millions of small groups cost no more than a few large ones. The log
//! is dealt into buckets, and each is scattered into the memory that the one before it gave back.

use datafusion::arrow::array::{BinaryViewArray, make_view};
use datafusion::arrow::buffer::Buffer;
use datafusion::common::{Result, exec_err};

/// An observation as little-endian words: its time, then its `WORDS - 1` coordinates.
pub(super) type Row<const WORDS: usize> = [[u8; 8]; WORDS];

/// Chunks and runs lie in buffers of about this size, which is small enough for the allocator to reuse freed memory.
const BLOCK_BYTES: usize = 1 << 20;
/// A group's bucket is its number modulo this.
const BUCKETS: usize = 16;

/// Some rows, and the group of each.
#[derive(Debug, Default)]
pub(super) struct Chunk<const WORDS: usize> {
    pub groups: Vec<u32>,
    pub rows: Vec<Row<WORDS>>,
}

/// The rows of every `BUCKETS`th group.
#[derive(Debug, Default)]
struct Bucket<const WORDS: usize> {
    full: Vec<Chunk<WORDS>>,
    open: Chunk<WORDS>,
    /// The rows that all its chunks have room for.
    capacity: usize,
}

impl<const WORDS: usize> Bucket<WORDS> {
    #[inline]
    fn push(&mut self, group: u32, row: Row<WORDS>) {
        if self.open.rows.len() == self.open.rows.capacity() {
            self.open_chunk();
        }
        self.open.groups.push(group);
        self.open.rows.push(row);
    }

    #[cold]
    fn open_chunk(&mut self) {
        let rows = self.capacity.clamp(16, BLOCK_BYTES / size_of::<Row<WORDS>>());
        let chunk = Chunk { groups: Vec::with_capacity(rows), rows: Vec::with_capacity(rows) };
        self.full.push(std::mem::replace(&mut self.open, chunk));
        self.capacity += rows;
    }

    fn into_chunks(mut self) -> Vec<Chunk<WORDS>> {
        self.full.push(self.open);
        self.full
    }

    /// The bytes of each of its groups' runs, and the blocks that hold those runs end to end.
    fn scatter(self, group_count: usize) -> Result<(Vec<usize>, Vec<Vec<u8>>)> {
        let (chunks, width) = (self.into_chunks(), size_of::<Row<WORDS>>());
        let mut lengths = vec![0; group_count];
        for chunk in &chunks {
            chunk.groups.iter().for_each(|&group| lengths[group as usize / BUCKETS] += width);
        }
        if let Some(length) = lengths.iter().find(|&&length| length > i32::MAX as usize) {
            return exec_err!("one group holds {} rows, too many for one value: group by day too", length / width);
        }
        let mut block_sizes: Vec<usize> = Vec::new();
        for length in lengths.iter().filter(|length| **length > 0) {
            match block_sizes.last_mut() {
                Some(size) if *size + length <= BLOCK_BYTES => *size += length,
                _ => block_sizes.push(*length),
            }
        }
        let mut blocks: Vec<Vec<u8>> = block_sizes.iter().map(|&size| vec![0; size]).collect();

        let mut unfilled = blocks.iter_mut().map(|block| block.as_chunks_mut::<8>().0.as_chunks_mut::<WORDS>().0);
        let mut block: &mut [Row<WORDS>] = &mut [];
        let mut cursors = Vec::with_capacity(group_count);
        for length in &lengths {
            if block.is_empty() && *length > 0 {
                block = unfilled.next().unwrap_or_default();
            }
            cursors.push(block.split_off_mut(..length / width).unwrap_or_default().iter_mut());
        }
        for chunk in chunks {
            for (&group, row) in chunk.groups.iter().zip(&chunk.rows) {
                if let Some(slot) = cursors[group as usize / BUCKETS].next() {
                    *slot = *row;
                }
            }
        }
        drop(cursors);
        Ok((lengths, blocks))
    }
}

#[derive(Debug, Default)]
pub(super) struct Log<const WORDS: usize> {
    buckets: [Bucket<WORDS>; BUCKETS],
}

impl<const WORDS: usize> Log<WORDS> {
    pub fn push(&mut self, chunk: &Chunk<WORDS>) {
        chunk.groups.iter().zip(&chunk.rows).for_each(|(group, row)| self.push_row(*group, *row));
    }

    #[inline]
    fn push_row(&mut self, group: u32, row: Row<WORDS>) {
        self.buckets[group as usize % BUCKETS].push(group, row);
    }

    pub fn is_empty(&self) -> bool {
        self.bytes() == 0
    }

    pub fn bytes(&self) -> usize {
        self.buckets.iter().map(|bucket| bucket.capacity).sum::<usize>() * (size_of::<u32>() + size_of::<Row<WORDS>>())
    }

    /// Moves out the first `count` groups, and renumbers the others from 0.
    pub fn split_off_groups(&mut self, count: u32) -> Self {
        let mut first = Self::default();
        for chunk in std::mem::take(self).buckets.into_iter().flat_map(Bucket::into_chunks) {
            for (group, row) in chunk.groups.into_iter().zip(chunk.rows) {
                match group.checked_sub(count) {
                    Some(later) => self.push_row(later, row),
                    None => first.push_row(group, row),
                }
            }
        }
        first
    }

    /// One run of rows for each group, in order of arrival.
    pub fn scatter(self, group_count: usize) -> Result<BinaryViewArray> {
        let (mut views, mut buffers) = (vec![0; group_count], Vec::<Buffer>::new());
        for (first_group, bucket) in self.buckets.into_iter().enumerate() {
            let (lengths, blocks) = bucket.scatter(group_count.div_ceil(BUCKETS))?;
            let (mut block, mut offset) = (buffers.len(), 0);
            buffers.extend(blocks.into_iter().map(Buffer::from_vec));
            let groups = views.iter_mut().skip(first_group).step_by(BUCKETS).zip(lengths);
            for (view, length) in groups.filter(|(_, length)| *length > 0) {
                if offset == buffers[block].len() {
                    (block, offset) = (block + 1, 0);
                }
                *view = make_view(&buffers[block][offset..offset + length], block as u32, offset as u32);
                offset += length;
            }
        }
        Ok(BinaryViewArray::try_new(views.into(), buffers, None)?)
    }
}
