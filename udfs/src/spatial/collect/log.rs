//! Observations in order of arrival, and their stable scatter into one run for each group.
//!
//! Nothing is kept per group until the scatter, so millions of small groups cost no more than a few large ones.

use datafusion::arrow::array::{BinaryViewArray, make_view};
use datafusion::arrow::buffer::Buffer;
use datafusion::common::{Result, exec_err};

/// An observation as little-endian words: its time, then its `WORDS - 1` coordinates.
pub(super) type Row<const WORDS: usize> = [[u8; 8]; WORDS];

/// Runs share buffers of about this size, which is small enough for the allocator to reuse freed memory.
const BLOCK_BYTES: usize = 1 << 20;

/// The rows of one input batch, and the group of each.
#[derive(Debug, Default)]
pub(super) struct Chunk<const WORDS: usize> {
    pub groups: Vec<u32>,
    pub rows: Vec<Row<WORDS>>,
}

impl<const WORDS: usize> Chunk<WORDS> {
    fn bytes(&self) -> usize {
        self.groups.capacity() * size_of::<u32>() + self.rows.capacity() * size_of::<Row<WORDS>>()
    }

    /// Moves out the rows of the first `count` groups, and renumbers the others from 0.
    fn split_off_groups(&mut self, count: u32) -> Self {
        let (mut first, mut rest) = (Self::default(), Self::default());
        for (&group, &row) in self.groups.iter().zip(&self.rows) {
            let (side, group) = if group < count { (&mut first, group) } else { (&mut rest, group - count) };
            side.groups.push(group);
            side.rows.push(row);
        }
        *self = rest;
        first
    }
}

#[derive(Debug, Default)]
pub(super) struct Log<const WORDS: usize> {
    chunks: Vec<Chunk<WORDS>>,
    chunk_bytes: usize,
}

impl<const WORDS: usize> Log<WORDS> {
    pub fn push(&mut self, mut chunk: Chunk<WORDS>) {
        if chunk.rows.len() < chunk.rows.capacity() / 8 * 7 {
            chunk.rows.shrink_to_fit();
            chunk.groups.shrink_to_fit();
        }
        if !chunk.rows.is_empty() {
            self.chunk_bytes += chunk.bytes();
            self.chunks.push(chunk);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.chunks.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.chunk_bytes + self.chunks.capacity() * size_of::<Chunk<WORDS>>()
    }

    /// Moves out the first `count` groups, and renumbers the others from 0.
    pub fn split_off_groups(&mut self, count: u32) -> Self {
        let mut first = Self::default();
        for mut chunk in std::mem::take(self).chunks {
            first.push(chunk.split_off_groups(count));
            self.push(chunk);
        }
        first
    }

    /// One run of rows for each group, in order of arrival.
    pub fn scatter(self, group_count: usize) -> Result<BinaryViewArray> {
        let width = size_of::<Row<WORDS>>();
        let mut lengths = vec![0; group_count];
        for chunk in &self.chunks {
            chunk.groups.iter().for_each(|&group| lengths[group as usize] += width);
        }
        if let Some(length) = lengths.iter().find(|&&length| length > i32::MAX as usize) {
            return exec_err!("one group holds {} rows, too many for one value: group by day too", length / width);
        }
        let mut block_sizes = vec![0];
        for length in &lengths {
            let last = block_sizes.len() - 1;
            if *length > 0 && block_sizes[last] > 0 && block_sizes[last] + length > BLOCK_BYTES {
                block_sizes.push(*length);
            } else {
                block_sizes[last] += length;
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
        for chunk in self.chunks {
            for (&group, row) in chunk.groups.iter().zip(&chunk.rows) {
                if let Some(slot) = cursors[group as usize].next() {
                    *slot = *row;
                }
            }
        }
        drop(cursors);

        let (mut block, mut offset) = (0, 0);
        let view = |&length: &usize| {
            if length > 0 && offset == blocks[block].len() {
                (block, offset) = (block + 1, 0);
            }
            offset += length;
            make_view(&blocks[block][offset - length..offset], block as u32, (offset - length) as u32)
        };
        let views = lengths.iter().map(view).collect();
        let buffers: Vec<_> = blocks.into_iter().map(Buffer::from_vec).collect();
        Ok(BinaryViewArray::try_new(views, buffers, None)?)
    }
}
