//! Remembers which rows have had a match.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use datafusion::common::JoinType;

use crate::operators::join::sides::Side;

/// A bit for each row, which the partitions of a join may set at the same time.
pub(super) struct Marks(Vec<AtomicU64>);

/// The marks of some rows that lie together, counted from the first of them.
#[derive(Clone, Copy)]
pub(super) struct MarksFrom<'a> {
    words: &'a [AtomicU64],
    first: usize,
}

impl Marks {
    /// Marks for so many `rows` of one side, if the join needs to know which of them match.
    pub fn if_needed(join_type: JoinType, side: Side, rows: usize) -> Option<Self> {
        side.lone_rows(join_type).map(|_| Self((0..rows.div_ceil(64)).map(|_| AtomicU64::new(0)).collect()))
    }

    pub fn starting_at(&self, first: usize) -> MarksFrom<'_> {
        MarksFrom { words: &self.0, first }
    }
}

impl MarksFrom<'_> {
    pub fn is_set(self, row: usize) -> bool {
        let at = self.first + row;
        self.words[at / 64].load(Relaxed) & (1 << (at % 64)) != 0
    }

    pub fn set(self, row: usize) {
        // A write takes the word out of the other cores' caches, so it is skipped when the bit is set already.
        if !self.is_set(row) {
            let at = self.first + row;
            self.words[at / 64].fetch_or(1 << (at % 64), Relaxed);
        }
    }
}
