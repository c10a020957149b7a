//! Observations in the buffers that they came in, and their stable scatter into one run for each group.
//!
//! Nothing is kept per group until the scatter, so millions of small groups cost no more than a few large ones.

use datafusion::arrow::array::{BinaryViewArray, make_view};
use datafusion::arrow::buffer::{Buffer, ScalarBuffer};
use datafusion::common::{Result, exec_err};

use super::run::{self, NARROW, Row, Run, WIDE};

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

impl<const WORDS: usize> Chunk<WORDS> {
    /// The columns in narrow words, if those hold every observation exactly.
    fn narrowed(&self) -> Option<[Vec<[u8; NARROW]>; WORDS]> {
        let mut columns = [const { Vec::new() }; WORDS];
        for (word, (narrow, wide)) in columns.iter_mut().zip(&self.columns).enumerate() {
            narrow.extend(wide.iter().map(|&bits| run::narrow(word, bits)));
            let rows = narrow.iter().zip(wide.iter()).zip(&self.groups);
            let is_exact = rows.fold(true, |all, ((&narrow, &wide), &group)| {
                all & ((run::widen(word, narrow) == wide) | (group == NO_GROUP))
            });
            if !is_exact {
                return None;
            }
        }
        Some(columns)
    }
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
        match self.chunks.iter().map(Chunk::narrowed).collect::<Option<Vec<_>>>() {
            Some(narrow) => {
                self.scatter_words(group_count, |chunk| narrow[chunk].each_ref().map(Vec::as_slice), |word| word)
            }
            None => self.scatter_words::<_, WIDE>(
                group_count,
                |chunk| self.chunks[chunk].columns.each_ref().map(|column| &column[..]),
                u64::to_le_bytes,
            ),
        }
    }

    fn scatter_words<'a, Word: Copy + 'a, const BYTES: usize>(
        &self,
        group_count: usize,
        columns_of: impl Fn(usize) -> [&'a [Word]; WORDS],
        bytes_of: impl Fn(Word) -> [u8; BYTES],
    ) -> Result<BinaryViewArray> {
        let lengths = self.run_bytes(group_count, BYTES)?;
        let mut blocks = blocks_for(&lengths);
        let (mut unfilled, mut block) = (blocks.iter_mut().map(Vec::as_mut_slice), &mut [][..]);
        let mut cursors = Vec::with_capacity(group_count);
        for &length in &lengths {
            if block.is_empty() && length > 0 {
                block = unfilled.next().unwrap_or_default();
            }
            let run = block.split_off_mut(..length).unwrap_or_default();
            cursors.push(run.as_chunks_mut::<BYTES>().0.as_chunks_mut::<WORDS>().0.iter_mut());
        }
        for (index, Chunk { groups, .. }) in self.chunks.iter().enumerate() {
            let columns = columns_of(index).map(|column| &column[..groups.len()]);
            for (row, &group) in groups.iter().enumerate() {
                if let Some(slot) = cursors.get_mut(group as usize).and_then(Iterator::next) {
                    *slot = std::array::from_fn(|word| bytes_of(columns[word][row]));
                }
            }
        }
        drop(cursors);
        as_views(&lengths, blocks)
    }

    fn run_bytes(&self, group_count: usize, word_bytes: usize) -> Result<Vec<usize>> {
        let mut counts = vec![0; group_count];
        for chunk in &self.chunks {
            for &group in &chunk.groups {
                if let Some(count) = counts.get_mut(group as usize) {
                    *count += 1;
                }
            }
        }
        match counts.iter().find(|&&rows| Run::<WORDS>::bytes_for(rows, WIDE) > i32::MAX as usize) {
            Some(rows) => exec_err!("one group holds {rows} rows, too many for one value: group by day too"),
            None => Ok(counts.into_iter().map(|rows| Run::<WORDS>::bytes_for(rows, word_bytes)).collect()),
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
