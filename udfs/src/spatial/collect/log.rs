//! Observations in the buffers that they came in, and their stable scatter into one run for each group.
//!
//! Nothing is kept per group until the scatter, so millions of small groups cost no more than a few large ones.

use datafusion::arrow::array::{BinaryViewArray, make_view};
use datafusion::arrow::buffer::{Buffer, ScalarBuffer};
use datafusion::common::{Result, exec_err};

/// An observation as little-endian words: its time, then its `WORDS - 1` coordinates.
pub(super) type Row<const WORDS: usize> = [[u8; 8]; WORDS];

/// The group of a row that holds no observation.
pub(super) const NO_GROUP: u32 = u32::MAX;
/// Runs lie in buffers of about this size, which is small enough for the allocator to reuse freed memory.
const BLOCK_BYTES: usize = 1 << 20;

/// Some rows, and the group of each.
#[derive(Debug, Clone)]
pub(super) struct Chunk<const WORDS: usize> {
    pub groups: Vec<u32>,
    /// The bits of each word of the rows.
    pub columns: [ScalarBuffer<u64>; WORDS],
}

#[derive(Debug, Default)]
pub(super) struct Log<const WORDS: usize> {
    chunks: Vec<Chunk<WORDS>>,
    rows: usize,
}

impl<const WORDS: usize> Log<WORDS> {
    pub fn push(&mut self, chunk: Chunk<WORDS>) {
        if chunk.groups.iter().any(|&group| group != NO_GROUP) {
            self.rows += chunk.groups.len();
            self.chunks.push(chunk);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.chunks.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.rows * (size_of::<u32>() + size_of::<Row<WORDS>>()) + self.chunks.len() * size_of::<Chunk<WORDS>>()
    }

    /// Moves out the first `count` groups, and renumbers the others from 0.
    pub fn split_off_groups(&mut self, count: u32) -> Self {
        let first = std::mem::take(self);
        let later = |&group: &u32| group.checked_sub(count).filter(|_| group != NO_GROUP).unwrap_or(NO_GROUP);
        for chunk in &first.chunks {
            self.push(Chunk { groups: chunk.groups.iter().map(later).collect(), columns: chunk.columns.clone() });
        }
        first
    }

    /// One run of rows for each of the first `group_count` groups, in order of arrival.
    pub fn scatter(self, group_count: usize) -> Result<BinaryViewArray> {
        let lengths = self.run_bytes(group_count)?;
        let mut blocks = blocks_for(&lengths);
        let mut unfilled = blocks.iter_mut().map(|block| block.as_chunks_mut::<8>().0.as_chunks_mut::<WORDS>().0);
        let mut block: &mut [Row<WORDS>] = &mut [];
        let mut cursors = Vec::with_capacity(group_count);
        for length in &lengths {
            if block.is_empty() && *length > 0 {
                block = unfilled.next().unwrap_or_default();
            }
            cursors.push(block.split_off_mut(..length / size_of::<Row<WORDS>>()).unwrap_or_default().iter_mut());
        }
        for Chunk { groups, columns } in self.chunks {
            let columns = columns.each_ref().map(|column| &column[..groups.len()]);
            for (row, &group) in groups.iter().enumerate() {
                if let Some(slot) = cursors.get_mut(group as usize).and_then(Iterator::next) {
                    *slot = std::array::from_fn(|word| columns[word][row].to_le_bytes());
                }
            }
        }
        drop(cursors);
        as_views(&lengths, blocks)
    }

    fn run_bytes(&self, group_count: usize) -> Result<Vec<usize>> {
        let (mut lengths, width) = (vec![0; group_count], size_of::<Row<WORDS>>());
        for chunk in &self.chunks {
            for &group in &chunk.groups {
                if let Some(length) = lengths.get_mut(group as usize) {
                    *length += width;
                }
            }
        }
        match lengths.iter().find(|&&length| length > i32::MAX as usize) {
            Some(length) => {
                exec_err!("one group holds {} rows, too many for one value: group by day too", length / width)
            }
            None => Ok(lengths),
        }
    }
}

/// Buffers that hold runs of these lengths end to end, each run within one.
fn blocks_for(lengths: &[usize]) -> Vec<Vec<u8>> {
    let mut sizes: Vec<usize> = Vec::new();
    for length in lengths.iter().filter(|length| **length > 0) {
        match sizes.last_mut() {
            Some(size) if *size + length <= BLOCK_BYTES => *size += length,
            _ => sizes.push(*length),
        }
    }
    sizes.into_iter().map(|size| vec![0; size]).collect()
}

fn as_views(lengths: &[usize], blocks: Vec<Vec<u8>>) -> Result<BinaryViewArray> {
    let blocks: Vec<Buffer> = blocks.into_iter().map(Buffer::from_vec).collect();
    let (mut views, mut block, mut offset) = (vec![0; lengths.len()], 0, 0);
    for (view, length) in views.iter_mut().zip(lengths).filter(|(_, length)| **length > 0) {
        if offset == blocks[block].len() {
            (block, offset) = (block + 1, 0);
        }
        *view = make_view(&blocks[block][offset..offset + length], block as u32, offset as u32);
        offset += length;
    }
    Ok(BinaryViewArray::try_new(views.into(), blocks, None)?)
}
