//! Makes the output batches of one partition of our join.

use std::time::Instant;

use datafusion::arrow::array::{RecordBatch, UInt32Array};
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::TryEmitter;
use datafusion::physical_plan::metrics::Time;

use super::marks::MarksFrom;
use super::recipe::Recipe;
use crate::operators::grouping::{Size, weight_at};
use crate::operators::join::gather::Picked;
use crate::operators::join::sides::Side;
use crate::operators::runner::Pace;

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
        let batch = self.recipe.columns.gather(sides, rows, marks)?;
        self.clock.0.add_elapsed(self.clock.1);
        self.emitter.emit(batch).await;
        self.resume();
        Ok(())
    }

    /// Gives the rows of one side that come out without a partner, now that their `marks` are final.
    pub async fn give_lone_rows(&mut self, side: Side, batch: &RecordBatch, marks: MarksFrom<'_>) -> Result<()> {
        let weights = self.recipe.weigh(side, batch);
        let is_given = |row: &usize| side.gives_alone(self.recipe.join_type, marks.is_set(*row));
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
