//! Makes an output batch of a join from rows of its two sides.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, BooleanArray, RecordBatch, UInt32Array, new_null_array};
use datafusion::arrow::compute::take;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::{JoinType, Result, ScalarValue};
use datafusion::physical_plan::joins::utils::build_join_schema;

use super::sides::Side;
use crate::operators::grouping::batch_of;

/// The rows that one side gives to an output batch.
pub(super) enum Picked<'a> {
    /// NULLs.
    Nothing,
    Rows(&'a RecordBatch, &'a UInt32Array),
    Run(&'a RecordBatch, Range<usize>),
    Repeated(&'a RecordBatch, usize),
}

pub(super) struct OutputColumns {
    schema: SchemaRef,
    /// The side and place of each column. The one that marks matched rows has none.
    pub sources: Vec<Option<(Side, usize)>>,
}

impl OutputColumns {
    /// The `wanted` columns of a join of `inputs`, or else all. `schema` describes them.
    pub fn new(inputs: &[SchemaRef; 2], join_type: JoinType, wanted: Option<&[usize]>, schema: SchemaRef) -> Self {
        let (_, all) = build_join_schema(&inputs[0], &inputs[1], &join_type);
        let wanted = wanted.map_or_else(|| (0..all.len()).collect(), <[usize]>::to_vec);
        Self { schema, sources: wanted.into_iter().map(|at| Side::and_place(&all[at])).collect() }
    }

    /// A batch of so many `rows`, of which a mark join has the `marks`.
    pub fn gather(&self, sides: [Picked<'_>; 2], rows: usize, marks: &[bool]) -> Result<RecordBatch> {
        let columns = self.sources.iter().zip(self.schema.fields()).map(|(source, field)| {
            let Some((side, place)) = *source else { return Ok(Arc::new(BooleanArray::from(marks.to_vec())) as _) };
            Ok(match &sides[side as usize] {
                Picked::Nothing => new_null_array(field.data_type(), rows),
                Picked::Rows(batch, picked) => take(batch.column(place), *picked, None)?,
                Picked::Run(batch, run) => batch.column(place).slice(run.start, rows),
                Picked::Repeated(batch, row) => repeat(batch.column(place), *row, rows)?,
            })
        });
        batch_of(&self.schema, columns.collect::<Result<_>>()?, rows)
    }
}

fn repeat(column: &ArrayRef, row: usize, times: usize) -> Result<ArrayRef> {
    // Filling is quicker than picking, but only picking is sure to keep a nested type exactly.
    if column.data_type().is_primitive() {
        return ScalarValue::try_from_array(column, row)?.to_array_of_size(times);
    }
    Ok(take(column, &UInt32Array::from_value(row as u32, times), None)?)
}
