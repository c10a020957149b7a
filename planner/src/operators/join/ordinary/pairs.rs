//! Finds and gives the matching pairs of a table and one batch of the right side, a bounded number at a time.

use datafusion::arrow::array::{RecordBatch, UInt32Array};
use datafusion::arrow::buffer::BooleanBuffer;
use datafusion::common::Result;

use super::marks::MarksFrom;
use super::output::Output;
use super::recipe::Recipe;
use super::table::Index;
use crate::operators::grouping::weight_at;
use crate::operators::join::gather::Picked;
use crate::operators::join::sides::Side;

/// This many pairs are worth a batch of their own.
const LONG_RUN: usize = 256;
/// A row of more bytes is better compared as a constant than copied.
const LARGE_ROW: usize = 1024;

/// Left rows, and the right row of each.
type Pairs = [Vec<u32>; 2];

/// A table of left rows and a batch of right rows, about to be joined. Each array has the left side's first.
pub(super) struct Meeting<'a> {
    pub recipe: &'a Recipe,
    pub batches: [&'a RecordBatch; 2],
    pub weights: [&'a [usize]; 2],
    pub marks: [Option<MarksFrom<'a>>; 2],
    /// Whether unmatched right rows come out in their place among the pairs, and not after them.
    pub pads_in_order: bool,
}

impl Meeting<'_> {
    /// Joins the rows whose keys are equal, in the order of the right side.
    pub async fn by_keys(&self, index: &Index, output: &mut Output<'_>) -> Result<()> {
        let right = self.batches[Side::Right as usize];
        let search = index.search(self.recipe, right)?;
        let needs_only_marks = self.recipe.condition.is_none() && !self.recipe.gives_pairs();
        let (mut pairs, mut visited, mut given) = (Pairs::default(), 0, 0);
        for row in 0..right.num_rows() {
            let partners = search.partners(row);
            let Some(first) = partners.first() else { continue };
            if needs_only_marks {
                self.mark(Side::Right, [row]);
                // Whoever marked the first row of this key marks them all.
                if !self.is_settled(Side::Left, *first as usize) {
                    self.mark(Side::Left, partners.iter().map(|left| *left as usize));
                }
                continue;
            }
            for some in partners.chunks(output.full.rows) {
                if self.is_settled(Side::Right, row) {
                    break;
                }
                match self.recipe.gives_pairs() {
                    true => pairs[0].extend_from_slice(some),
                    false => pairs[0].extend(some.iter().filter(|left| !self.is_settled(Side::Left, **left as usize))),
                }
                let count = pairs[0].len();
                pairs[1].resize(count, row as u32);
                visited += some.len();
                if visited >= output.full.rows {
                    self.test_and_give(std::mem::take(&mut pairs), &mut given, output).await?;
                    visited = 0;
                }
            }
        }
        self.test_and_give(pairs, &mut given, output).await
    }

    /// Joins without keys. Each row of one side in turn is compared with runs of the other side.
    pub async fn all_with_all(&self, output: &mut Output<'_>) -> Result<()> {
        let side = self.side_to_take_singly();
        let (one, other) = (side as usize, side.other() as usize);
        let (singles, others) = (self.batches[one], self.batches[other]);
        let mut pairs = Pairs::default();
        for row in 0..singles.num_rows() {
            if self.is_settled(side, row) {
                continue;
            }
            let condition = self.recipe.condition.as_ref().map(|condition| condition.for_row(side, singles, row));
            let condition = condition.transpose()?;
            // Some functions copy a constant for each row, so a large one meets few rows at a time.
            let step = output.full.rows_of(weight_at(self.weights[one], row));
            for start in (0..others.num_rows()).step_by(step) {
                let run = start..others.num_rows().min(start + step);
                let verdicts = match &condition {
                    Some(condition) => condition.test(others, run.clone())?,
                    None => BooleanBuffer::new_set(run.len()),
                };
                let matches = verdicts.count_set_bits();
                if matches > 0 {
                    self.mark(side, [row]);
                    self.mark(side.other(), verdicts.set_indices().map(|at| start + at));
                }
                let run_bytes = || self.weights[other].get(run.clone()).map_or(0, |run| run.iter().sum::<usize>());
                if !self.recipe.gives_pairs() {
                    if self.is_settled(side, row) {
                        output.end_step().await;
                        break;
                    }
                } else if matches == run.len() && matches >= LONG_RUN && run_bytes() <= output.full.bytes {
                    let mut sides = [Picked::Repeated(singles, row), Picked::Run(others, run)];
                    sides.rotate_left(one);
                    output.give(sides, matches, &[]).await?;
                } else {
                    pairs[other].extend(verdicts.set_indices().map(|at| (start + at) as u32));
                    let count = pairs[other].len();
                    pairs[one].resize(count, row as u32);
                    if count >= output.full.rows {
                        self.give(std::mem::take(&mut pairs), output).await?;
                    }
                }
                output.end_step().await;
            }
        }
        self.give(pairs, output).await
    }

    /// The side with large rows, or else the left one unless it has far more rows than make long runs of the right.
    fn side_to_take_singly(&self) -> Side {
        let rows = self.batches.map(RecordBatch::num_rows);
        // The left side may have millions of rows, so the first few speak for it.
        let [left_bytes, right_bytes] = self.weights.map(|weights| {
            let sample = &weights[..weights.len().min(LONG_RUN)];
            sample.iter().sum::<usize>() / sample.len().max(1)
        });
        let is_right = match left_bytes.max(right_bytes) > LARGE_ROW {
            true => right_bytes > left_bytes,
            false => rows[0] >= LONG_RUN && rows[1] < rows[0].min(8 * LONG_RUN),
        };
        if is_right { Side::Right } else { Side::Left }
    }

    /// Whether more matches of a row would change nothing, as in a semi join.
    fn is_settled(&self, side: Side, row: usize) -> bool {
        !self.recipe.gives_pairs() && self.marks[side as usize].is_some_and(|marks| marks.is_set(row))
    }

    fn mark(&self, side: Side, rows: impl IntoIterator<Item = usize>) {
        if let Some(marks) = self.marks[side as usize] {
            rows.into_iter().for_each(|row| marks.set(row));
        }
    }

    /// Takes pairs whose keys are equal, and marks and gives those that meet the rest of the condition.
    async fn test_and_give(&self, candidates: Pairs, given: &mut u32, output: &mut Output<'_>) -> Result<()> {
        for mut rows in self.in_batches(candidates, output) {
            if let Some(condition) = &self.recipe.condition {
                let verdicts = condition.test(self.batches, &rows)?;
                rows = rows.map(|rows| verdicts.set_indices().map(|at| rows.value(at)).collect::<Vec<_>>().into());
            }
            for side in Side::BOTH {
                self.mark(side, rows[side as usize].values().iter().map(|row| *row as usize));
            }
            if self.recipe.gives_pairs() && !rows[0].is_empty() {
                let rows = if self.pads_in_order { self.padded(&rows, given) } else { rows };
                self.give_batch(&rows, output).await?;
            }
            output.end_step().await;
        }
        output.end_step().await;
        Ok(())
    }

    /// Puts in the right rows that were passed over since the first `given` of them, and marks them as dealt with.
    fn padded(&self, pairs: &[UInt32Array; 2], given: &mut u32) -> [UInt32Array; 2] {
        let (mut lefts, mut rights) = (Vec::with_capacity(pairs[0].len()), Vec::with_capacity(pairs[0].len()));
        for (&left, &right) in pairs[0].values().iter().zip(pairs[1].values()) {
            self.mark(Side::Right, *given as usize..right as usize);
            rights.extend(*given..right);
            lefts.resize(rights.len(), None);
            lefts.push(Some(left));
            rights.push(right);
            *given = right + 1;
        }
        [lefts.into(), rights.into()]
    }

    async fn give(&self, pairs: Pairs, output: &mut Output<'_>) -> Result<()> {
        for rows in self.in_batches(pairs, output) {
            self.give_batch(&rows, output).await?;
        }
        Ok(())
    }

    async fn give_batch(&self, rows: &[UInt32Array; 2], output: &mut Output<'_>) -> Result<()> {
        output.give([0, 1].map(|side| Picked::Rows(self.batches[side], &rows[side])), rows[0].len(), &[]).await
    }

    fn in_batches(&self, pairs: Pairs, output: &Output<'_>) -> Vec<[UInt32Array; 2]> {
        let weight = |at: usize| (0..2).map(|side| weight_at(self.weights[side], pairs[side][at] as usize)).sum();
        let (count, most) = (pairs[0].len(), output.full.rows);
        let runs = match self.weights.iter().all(|weights| weights.is_empty()) {
            true => (0..count).step_by(most).map(|start| start..count.min(start + most)).collect(),
            false => output.full.cut(count, weight),
        };
        let pairs = pairs.map(UInt32Array::from);
        runs.into_iter().map(|run| pairs.each_ref().map(|rows| rows.slice(run.start, run.len()))).collect()
    }
}
