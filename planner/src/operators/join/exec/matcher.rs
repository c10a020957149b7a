//! Finds the matching pairs between one batch and an index, a bounded number at a time.

use std::ops::ControlFlow;

use datafusion::arrow::array::{RecordBatch, UInt32Array};
use datafusion::common::Result;
use datafusion::physical_plan::metrics::Count;

use super::index::{Index, labels_of};
use super::plan::JoinPlan;
use super::reader::Shapes;
use crate::operators::grouping::{Size, varying_bytes, weight_at};
use crate::operators::join::sides::{Side, gives_pairs};

/// The most bytes that are gathered at once, for the condition or the output, unless one pair alone has more.
const GATHERED_BYTES: usize = 8 << 20;

/// A row of the left side and a row of the right.
pub(super) type Pair = [u32; 2];

/// Which rows have had a match, for each side that the join needs to know it of.
pub(super) type Matched<'a> = [Option<&'a mut [bool]>; 2];

#[derive(Clone, Copy)]
struct Candidate {
    pair: Pair,
    is_related: bool,
}

pub(super) struct Matcher<'a> {
    plan: &'a JoinPlan,
    index: &'a Index,
    pub batches: [&'a RecordBatch; 2],
    shapes: Shapes,
    /// The weights of the indexed rows, and of the batch's.
    weights: (&'a [usize], Vec<usize>),
    batch_size: usize,
    /// The rows to search in this round, and how many of them have been.
    round: (Vec<u32>, usize),
    /// The rows that have candidates beyond this round's.
    next_round: Vec<u32>,
    /// A round takes only some of each row's candidates: those at these places in the order in which the index gives them.
    ranks: std::ops::Range<usize>,
    /// The candidates found, and how many of them have been tested.
    waiting: (Vec<Candidate>, usize),
}

/// The weight of each row of one side, in the columns that are gathered for pairs.
pub(super) fn weigh(plan: &JoinPlan, side: Side, batch: &RecordBatch, output: &[(Side, usize)]) -> Vec<usize> {
    let filtered = plan.relation.columns.iter().chain(plan.others.iter().flat_map(|others| &others.columns));
    let is_gathered = |index: usize| filtered.clone().chain(output).any(|column| *column == (side, index));
    varying_bytes((0..batch.num_columns()).filter(|index| is_gathered(*index)).map(|index| batch.column(index)))
}

impl<'a> Matcher<'a> {
    pub fn new(
        plan: &'a JoinPlan,
        index: &'a Index,
        batch: &'a RecordBatch,
        weights: (&'a [usize], Vec<usize>),
        batch_size: usize,
    ) -> Result<Self> {
        let (side, join_type) = (plan.searching(), plan.recipe.join_type);
        // A semi or anti join needs one match a row, so it tries a few candidates, and more only where those fail.
        // Otherwise a crowded port would cost it the square of its ships.
        let needs_one = !gives_pairs(join_type) && side.lone_rows(join_type).is_some();
        Ok(Self {
            plan,
            index,
            batches: if side == Side::Left { [batch, &index.rows] } else { [&index.rows, batch] },
            shapes: plan.readers[side as usize].read(batch, labels_of(plan, batch))?,
            weights,
            batch_size,
            round: ((0..batch.num_rows() as u32).collect(), 0),
            next_round: Vec::new(),
            ranks: 0..if needs_one { 2 } else { usize::MAX },
            waiting: (Vec::new(), 0),
        })
    }

    /// Tests some more candidates, notes their matches in `matched`, and gives those. `None` when there are no more.
    pub fn next(&mut self, matched: &mut Matched, candidates: &Count) -> Result<Option<Vec<Pair>>> {
        while self.waiting.1 == self.waiting.0.len() {
            if self.round.1 == self.round.0.len() {
                if self.next_round.is_empty() {
                    return Ok(None);
                }
                self.round = (std::mem::take(&mut self.next_round), 0);
                self.ranks = self.ranks.end..self.ranks.end.saturating_mul(8);
            }
            self.search(matched);
        }
        let untested = &self.waiting.0[self.waiting.1..];
        let taken = &untested[..self.fitting(untested)];
        self.waiting.1 += taken.len();
        candidates.add(taken.len());
        let pairs = self.test(taken)?;
        for (side, matched) in matched.iter_mut().enumerate() {
            if let Some(matched) = matched {
                pairs.iter().for_each(|pair| matched[pair[side] as usize] = true);
            }
        }
        Ok(Some(pairs))
    }

    /// Searches for rows of this round until there is a batch of candidates.
    fn search(&mut self, matched: &Matched) {
        let (side, gives_pairs) = (self.plan.searching(), gives_pairs(self.plan.recipe.join_type));
        let is_settled = |side: Side, row: u32| {
            !gives_pairs && matched[side as usize].as_ref().is_some_and(|matched| matched[row as usize])
        };
        let (waiting, ranks) = (&mut self.waiting.0, self.ranks.clone());
        waiting.clear();
        self.waiting.1 = 0;
        while waiting.len() < self.batch_size
            && let Some(&row) = self.round.0.get(self.round.1)
        {
            self.round.1 += 1;
            if is_settled(side, row) {
                continue;
            }
            let mut rank = 0;
            let search = self.index.search(&self.shapes, row as usize, |found, is_related| {
                if rank >= ranks.start && !is_settled(side.other(), found) {
                    let pair = if side == Side::Left { [row, found] } else { [found, row] };
                    waiting.push(Candidate { pair, is_related });
                }
                rank += 1;
                if rank < ranks.end { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
            if search.is_break() {
                self.next_round.push(row);
            }
        }
    }

    /// How many of the first candidates make a batch.
    fn fitting(&self, candidates: &[Candidate]) -> usize {
        if self.weights.0.is_empty() && self.weights.1.is_empty() {
            return candidates.len().min(self.batch_size);
        }
        let (indexed, searching) = (self.plan.recipe.indexed as usize, self.plan.searching() as usize);
        let weight = |Candidate { pair, .. }: &Candidate| {
            weight_at(self.weights.0, pair[indexed] as usize) + weight_at(&self.weights.1, pair[searching] as usize)
        };
        Size { rows: self.batch_size, bytes: GATHERED_BYTES }.fitting(candidates.iter().map(weight))
    }

    /// The candidates for which the whole condition is true.
    fn test(&self, candidates: &[Candidate]) -> Result<Vec<Pair>> {
        let (mut related, mut doubtful) = (Vec::with_capacity(candidates.len()), Vec::new());
        let mut sort = |candidate: &Candidate| {
            if candidate.is_related { related.push(candidate.pair) } else { doubtful.push(candidate.pair) }
        };
        match &self.plan.others {
            Some(others) => {
                let rows = rows_of(candidates.iter().map(|candidate| &candidate.pair));
                others.test(self.batches, &rows)?.set_indices().for_each(|at| sort(&candidates[at]));
            }
            None => candidates.iter().for_each(sort),
        }
        if !doubtful.is_empty() {
            let verdicts = self.plan.relation.test(self.batches, &rows_of(doubtful.iter()))?;
            related.extend(verdicts.set_indices().map(|at| doubtful[at]));
        }
        Ok(related)
    }
}

/// The left rows and the right rows of some pairs.
pub(super) fn rows_of<'a>(pairs: impl Iterator<Item = &'a Pair> + Clone) -> [UInt32Array; 2] {
    [0, 1].map(|side| UInt32Array::from(pairs.clone().map(|pair| pair[side]).collect::<Vec<_>>()))
}
