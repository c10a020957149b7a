//! Finds whole tracks in an input where each id's rows are adjacent.

use datafusion::arrow::array::{RecordBatch, make_comparator};
use datafusion::common::Result;

use crate::operators::grouping::Size;

/// Holds back the last id's rows until another id follows.
pub(super) struct Grouped {
    id_columns: Vec<usize>,
    unfinished: Vec<RecordBatch>,
    size: Size,
}

impl Grouped {
    pub fn new(id_columns: Vec<usize>) -> Self {
        Self { id_columns, unfinished: vec![], size: Size::default() }
    }

    /// What is being held back.
    pub fn size(&self) -> Size {
        self.size
    }

    /// Takes the next batch, and gives the tracks that it completes.
    pub fn push(&mut self, batch: RecordBatch) -> Result<Vec<RecordBatch>> {
        let rows = batch.num_rows();
        if rows == 0 {
            return Ok(vec![]);
        }
        let is_last_id = self.has_last_id(&batch, &batch)?;
        let last_start = (0..rows).rfind(|&row| !is_last_id(row)).map_or(0, |row| row + 1);
        let carries_on = match self.unfinished.last() {
            Some(before) if last_start == 0 => self.has_last_id(&batch, before)?(0),
            _ => false,
        };
        let mut finished = vec![];
        if !carries_on {
            (finished, self.size) = (std::mem::take(&mut self.unfinished), Size::default());
            finished.extend((last_start > 0).then(|| batch.slice(0, last_start)));
        }
        let rest = batch.slice(last_start, rows - last_start);
        self.size += Size::of(&rest);
        self.unfinished.push(rest);
        Ok(finished)
    }

    /// Gives the last track, which no other id follows.
    pub fn finish(self) -> Vec<RecordBatch> {
        self.unfinished
    }

    /// A test of whether a row of `batch` has the id that `other` ends with.
    fn has_last_id(&self, batch: &RecordBatch, other: &RecordBatch) -> Result<impl Fn(usize) -> bool + use<>> {
        let comparator =
            |&column: &usize| make_comparator(batch.column(column), other.column(column), Default::default());
        let comparators = self.id_columns.iter().map(comparator).collect::<Result<Vec<_>, _>>()?;
        let last = other.num_rows() - 1;
        Ok(move |row| comparators.iter().all(|compare| compare(row, last).is_eq()))
    }
}
