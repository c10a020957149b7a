//! Rows of the left side in memory, grouped by key.

use datafusion::arrow::array::{ArrayRef, RecordBatch};
use datafusion::arrow::compute::{SortOptions, concat_batches};
use datafusion::common::{NullEquality, Result};
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::physical_plan::joins::utils::JoinKeyComparator;

use super::block::Block;
use super::recipe::{Keys, Recipe, slot_of};
use crate::operators::join::sides::Side;

const SEED: u64 = 1;
/// Marks the end of a chain of groups.
const NONE: u32 = u32::MAX;

pub(super) struct Table {
    pub rows: RecordBatch,
    /// The bytes that are copied with each row.
    pub weights: Vec<usize>,
    /// The hash table, which a join without keys does not have.
    pub index: Option<Index>,
    _memory: MemoryReservation,
}

impl Table {
    pub fn new(recipe: &Recipe, block: Block) -> Result<Self> {
        let (batches, _memory) = block.into_kept();
        let rows = concat_batches(&recipe.inputs[Side::Left as usize], &batches)?;
        drop(batches);
        let index = recipe.has_keys().then(|| Index::new(recipe, &rows)).transpose()?;
        Ok(Self { weights: recipe.weigh(Side::Left, &rows), rows, index, _memory })
    }
}

/// A hash table of the distinct keys. The rows of one key lie together, so a crowded key is compared only once.
pub(super) struct Index {
    keys: Vec<ArrayRef>,
    /// The first group of each chain.
    slots: Vec<u32>,
    groups: Vec<Group>,
    /// The rows of each group in turn, in their own order.
    members: Vec<u32>,
}

/// The rows that have one key.
struct Group {
    hash: u64,
    first_row: u32,
    next_in_chain: u32,
    /// Where its rows are among the members.
    start: u32,
    length: u32,
}

/// Finds the partners of the rows of one batch of the right side.
pub(super) struct Search<'a> {
    index: &'a Index,
    keys: Keys,
    comparator: JoinKeyComparator,
}

impl Index {
    fn new(recipe: &Recipe, rows: &RecordBatch) -> Result<Self> {
        let Keys { columns, hashes, usable } = recipe.keys(Side::Left, rows, SEED)?;
        let same = comparator(&columns, &columns)?;
        let slots = vec![NONE; 2 * hashes.len() + 1];
        let mut index = Self { keys: columns, slots, groups: Vec::new(), members: Vec::new() };
        let mut group_of_each = Vec::with_capacity(hashes.len());
        for row in usable.set_indices() {
            let hash = hashes[row];
            let group = index.find(hash, |other| same.is_equal(other, row)).unwrap_or_else(|| index.add(hash, row));
            index.groups[group].length += 1;
            group_of_each.push(group as u32);
        }
        let mut members = 0;
        for group in &mut index.groups {
            group.start = members;
            members += std::mem::take(&mut group.length);
        }
        index.members = vec![0; members as usize];
        for (row, group) in usable.set_indices().zip(group_of_each) {
            let group = &mut index.groups[group as usize];
            index.members[(group.start + group.length) as usize] = row as u32;
            group.length += 1;
        }
        Ok(index)
    }

    fn add(&mut self, hash: u64, row: usize) -> usize {
        let (slot, added) = (slot_of(hash, self.slots.len()), self.groups.len());
        let next_in_chain = std::mem::replace(&mut self.slots[slot], added as u32);
        self.groups.push(Group { hash, first_row: row as u32, next_in_chain, start: 0, length: 0 });
        added
    }

    /// The group with this hash whose first row `has_key`.
    fn find(&self, hash: u64, has_key: impl Fn(usize) -> bool) -> Option<usize> {
        let mut at = self.slots[slot_of(hash, self.slots.len())];
        while at != NONE {
            let group = &self.groups[at as usize];
            if group.hash == hash && has_key(group.first_row as usize) {
                return Some(at as usize);
            }
            at = group.next_in_chain;
        }
        None
    }

    pub fn search(&self, recipe: &Recipe, batch: &RecordBatch) -> Result<Search<'_>> {
        let keys = recipe.keys(Side::Right, batch, SEED)?;
        Ok(Search { index: self, comparator: comparator(&self.keys, &keys.columns)?, keys })
    }
}

impl Search<'_> {
    /// The left rows that have the key of this right row.
    pub fn partners(&self, row: usize) -> &[u32] {
        if !self.keys.usable.value(row) {
            return &[];
        }
        let found = self.index.find(self.keys.hashes[row], |left| self.comparator.is_equal(left, row));
        match found.map(|group| &self.index.groups[group]) {
            None => &[],
            // Most keys are unique, and this saves them a miss in the CPU's cache.
            Some(group) if group.length == 1 => std::slice::from_ref(&group.first_row),
            Some(group) => &self.index.members[group.start as usize..][..group.length as usize],
        }
    }
}

/// NULLs are equal here, since the rows whose NULLs equal nothing are never compared.
fn comparator(left: &[ArrayRef], right: &[ArrayRef]) -> Result<JoinKeyComparator> {
    JoinKeyComparator::new(left, right, &vec![SortOptions::default(); left.len()], NullEquality::NullEqualsNull)
}
