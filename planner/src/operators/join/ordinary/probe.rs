//! Runs one partition of our join: the right side passes each table of the left.

use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use datafusion::arrow::array::RecordBatch;
use datafusion::common::{JoinType, Result};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use futures::TryStreamExt;

use super::block::{Block, divide};
use super::left::{Kept, Rows};
use super::marks::Marks;
use super::output::Output;
use super::pairs::Meeting;
use super::recipe::Recipe;
use super::table::Table;
use crate::operators::grouping::{Room, Shelf, known_rows, regrouped};
use crate::operators::join::sides::Side;

pub(super) struct Probe<'a> {
    pub recipe: &'a Recipe,
    pub left: &'a Kept,
    pub room: &'a Room,
    pub task: &'a TaskContext,
    pub output: Output<'a>,
}

/// A table's place in the left side.
#[derive(Clone, Copy)]
struct Place {
    first_row: usize,
    /// Whether no later table can match the right rows that pass this one.
    is_last: bool,
}

impl Probe<'_> {
    pub async fn run(mut self, right: SendableRecordBatchStream) -> Result<()> {
        let left = self.left;
        match &left.rows {
            Rows::InMemory(table) => {
                if table.rows.num_rows() == 0 && self.recipe.join_type.empty_build_side_produces_empty_result() {
                    return Ok(());
                }
                self.pass(table, Place { first_row: 0, is_last: true }, right, &mut Vec::new()).await?;
            }
            Rows::OnDisk(shelf) => self.pass_parts(shelf, right).await?,
        }
        let is_last_partition = left.unfinished.fetch_sub(1, AcqRel) == 1;
        let Some(marks) = left.matched.as_ref().filter(|_| is_last_partition) else { return Ok(()) };
        match &left.rows {
            Rows::InMemory(table) => self.give_lone_left_rows(&table.rows, marks, 0).await?,
            Rows::OnDisk(shelf) => {
                let mut first_row = 0;
                for part in 0..shelf.parts() {
                    let mut batches = shelf.read(part);
                    while let Some(batch) = batches.try_next().await? {
                        self.give_lone_left_rows(&batch, marks, first_row).await?;
                        first_row += batch.num_rows();
                    }
                }
            }
        }
        Ok(())
    }

    /// Divides the right side as the left one is, and joins part with part. A left part that is still too large, such
    /// as one crowded key, is taken a block at a time.
    async fn pass_parts(&mut self, left: &Arc<Shelf>, right: SendableRecordBatchStream) -> Result<()> {
        let right = divide(self.recipe, Side::Right, right, self.room, self.task).await?;
        for part in (0..left.parts()).filter(|part| right.rows_in(*part) > 0) {
            let mut place = Place { first_row: (0..part).map(|before| left.rows_in(before)).sum(), is_last: false };
            let (mut rows, mut right_marks) = (regrouped(left.read(part), self.output.full), Vec::new());
            while !place.is_last {
                let block = Block::load(self.recipe, &mut rows, self.room.budget, self.task).await?;
                place.is_last = block.is_last;
                let table = Table::new(self.recipe, block)?;
                self.pass(&table, place, regrouped(right.read(part), self.output.full), &mut right_marks).await?;
                place.first_row += table.rows.num_rows();
            }
        }
        Ok(())
    }

    /// Joins one table with a stream. `right_marks` remembers, batch by batch, the rows that matched earlier tables.
    async fn pass(
        &mut self,
        table: &Table,
        place: Place,
        mut right: SendableRecordBatchStream,
        right_marks: &mut Vec<Marks>,
    ) -> Result<()> {
        let (recipe, left) = (self.recipe, self.left);
        let mut earlier = std::mem::take(right_marks).into_iter();
        while let Some(batch) = right.try_next().await? {
            self.output.resume();
            if recipe.is_not_in {
                left.right_has_rows.fetch_or(batch.num_rows() > 0, Relaxed);
                left.right_has_null.fetch_or(!null_keys(recipe, Side::Right, &batch)?.is_empty(), Relaxed);
            }
            let marks = earlier.next().or_else(|| Marks::if_needed(recipe.join_type, Side::Right, batch.num_rows()));
            let weights = recipe.weigh(Side::Right, &batch);
            let meeting = Meeting {
                recipe,
                batches: [&table.rows, &batch],
                weights: [&table.weights, &weights],
                marks: [
                    left.matched.as_ref().map(|marks| marks.starting_at(place.first_row)),
                    marks.as_ref().map(|marks| marks.starting_at(0)),
                ],
                pads_in_order: recipe.join_type == JoinType::Right && matches!(left.rows, Rows::InMemory(_)),
            };
            match &table.index {
                Some(index) => meeting.by_keys(index, &mut self.output).await?,
                None => meeting.all_with_all(&mut self.output).await?,
            }
            match marks {
                Some(marks) if place.is_last => {
                    self.output.give_lone_rows(Side::Right, &batch, marks.starting_at(0)).await?
                }
                marks => right_marks.extend(marks),
            }
        }
        Ok(())
    }

    async fn give_lone_left_rows(&mut self, batch: &RecordBatch, marks: &Marks, first_row: usize) -> Result<()> {
        self.output.resume();
        let marks = marks.starting_at(first_row);
        // `NOT IN` is never true of a list that holds a NULL, and is true of a NULL only when the list is empty.
        if self.left.right_has_null.load(Relaxed) {
            return Ok(());
        }
        if self.left.right_has_rows.load(Relaxed) {
            null_keys(self.recipe, Side::Left, batch)?.into_iter().for_each(|row| marks.set(row));
        }
        self.output.give_lone_rows(Side::Left, batch, marks).await
    }
}

/// The rows that have a NULL for a key.
fn null_keys(recipe: &Recipe, side: Side, batch: &RecordBatch) -> Result<Vec<usize>> {
    let known = known_rows(&recipe.keys(side, batch, 0)?.columns, batch.num_rows());
    Ok((!&known).set_indices().collect())
}
