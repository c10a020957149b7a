//! Makes the output batches of one partition of our join.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use datafusion::arrow::array::{Array, ArrayRef, BooleanArray, RecordBatch, UInt32Array, new_null_array};
use datafusion::arrow::compute::take;
use datafusion::common::{DataFusionError, Result, ScalarValue};
use datafusion::execution::TryEmitter;
use datafusion::physical_plan::metrics::Time;

use super::marks::MarksFrom;
use super::recipe::Recipe;
use crate::operators::grouping::{Size, batch_of, weight_at};
use crate::operators::join::sides::{LoneRows, Side};
use crate::operators::runner::Pace;

/// The rows that one side gives to an output batch.
pub(super) enum Picked<'a> {
    /// NULLs.
    Nothing,
    Rows(&'a RecordBatch, &'a UInt32Array),
    Run(&'a RecordBatch, Range<usize>),
    Repeated(&'a RecordBatch, usize),
}

pub(super) struct Output<'a> {
    pub recipe: &'a Recipe,
    pub full: Size,
    emitter: TryEmitter<RecordBatch, DataFusionError>,
    pace: Pace,
    /// The time spent working, and when the work last began.
    clock: (Time, Instant),
}

impl<'a> Output<'a> {
    pub fn new(recipe: &'a Recipe, full: Size, emitter: TryEmitter<RecordBatch, DataFusionError>, busy: Time) -> Self {
        Self { recipe, full, emitter, pace: Pace::start(), clock: (busy, Instant::now()) }
    }

    /// Notes that work begins, after a wait for input.
    pub fn resume(&mut self) {
        self.clock.1 = Instant::now();
    }

    /// Ends a step of work, and lets the query notice being cancelled.
    pub async fn end_step(&mut self) {
        self.clock.0.add_elapsed(self.clock.1);
        self.pace.give_way().await;
        self.resume();
    }

    /// Gives so many `rows`, of which a mark join has the `marks`.
    pub async fn give(&mut self, sides: [Picked<'_>; 2], rows: usize, marks: &[bool]) -> Result<()> {
        let columns = self.recipe.columns.iter().zip(self.recipe.schema.fields()).map(|(source, field)| {
            let Some((side, place)) = *source else { return Ok(Arc::new(BooleanArray::from(marks.to_vec())) as _) };
            Ok(match &sides[side as usize] {
                Picked::Nothing => new_null_array(field.data_type(), rows),
                Picked::Rows(batch, picked) => take(batch.column(place), *picked, None)?,
                Picked::Run(batch, run) => batch.column(place).slice(run.start, rows),
                Picked::Repeated(batch, row) => repeat(batch.column(place), *row, rows)?,
            })
        });
        let batch = batch_of(&self.recipe.schema, columns.collect::<Result<_>>()?, rows)?;
        self.clock.0.add_elapsed(self.clock.1);
        self.emitter.emit(batch).await;
        self.resume();
        Ok(())
    }

    /// Gives the rows of one side that come out without a partner, now that their `marks` are final.
    pub async fn give_lone_rows(&mut self, side: Side, batch: &RecordBatch, marks: MarksFrom<'_>) -> Result<()> {
        let (kind, weights) = (side.lone_rows(self.recipe.join_type), self.recipe.weigh(side, batch));
        let is_given = |row: &usize| match kind {
            Some(LoneRows::Matched) => marks.is_set(*row),
            Some(LoneRows::Unmatched) => !marks.is_set(*row),
            _ => true,
        };
        for run in self.full.cut(batch.num_rows(), |row| weight_at(&weights, row)) {
            let rows: Vec<u32> = run.filter(is_given).map(|row| row as u32).collect();
            let matched: Vec<bool> = rows.iter().map(|row| marks.is_set(*row as usize)).collect();
            if !rows.is_empty() {
                let rows = UInt32Array::from(rows);
                let sides =
                    Side::BOTH.map(|one| if one == side { Picked::Rows(batch, &rows) } else { Picked::Nothing });
                self.give(sides, rows.len(), &matched).await?;
            }
            self.end_step().await;
        }
        Ok(())
    }
}

fn repeat(column: &ArrayRef, row: usize, times: usize) -> Result<ArrayRef> {
    // Filling is quicker than picking, but only picking is sure to keep a nested type exactly.
    if column.data_type().is_primitive() {
        return ScalarValue::try_from_array(column, row)?.to_array_of_size(times);
    }
    Ok(take(column, &UInt32Array::from_value(row as u32, times), None)?)
}
