//! `NOT NULL`, `PRIMARY KEY` and `UNIQUE`. The optimizer relies on them, so a row that broke one would give wrong answers.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, RecordBatch};
use datafusion::arrow::compute::{CastOptions, cast_with_options};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::row::{OwnedRow, RowConverter, SortField};
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::common::{Constraint, Constraints, Result, exec_datafusion_err, exec_err};

/// Columns as rows of a table, in its types.
pub(super) fn as_rows_of(schema: &SchemaRef, columns: &[ArrayRef]) -> Result<RecordBatch> {
    let strict = CastOptions { safe: false, ..CastOptions::default() };
    let columns = schema.fields().iter().zip(columns).map(|(field, column)| {
        if !field.is_nullable() && column.logical_null_count() > 0 {
            return exec_err!("the column {} is NOT NULL, and a row has NULL there", field.name());
        }
        cast_with_options(column, field.data_type(), &strict)
            .map_err(|error| exec_datafusion_err!("a value does not fit the column {}: {error}", field.name()))
    });
    Ok(RecordBatch::try_new(Arc::clone(schema), columns.collect::<Result<_>>()?)?)
}

/// Refuses two rows with one key. A key that holds a NULL equals no other.
pub(super) fn check_keys<'a>(
    keys: Option<&Constraints>,
    batches: impl Iterator<Item = &'a RecordBatch> + Clone,
) -> Result<()> {
    let Some(schema) = batches.clone().next().map(RecordBatch::schema) else { return Ok(()) };
    for key in keys.into_iter().flat_map(|keys| keys.iter()) {
        let (Constraint::PrimaryKey(places) | Constraint::Unique(places)) = key;
        let fields = || places.iter().map(|&place| schema.field(place));
        let converter = RowConverter::new(fields().map(|field| SortField::new(field.data_type().clone())).collect())?;
        let mut seen = HashSet::new();
        for batch in batches.clone() {
            let columns = batch.project(places)?.columns().to_vec();
            for (row, bytes) in converter.convert_columns(&columns)?.iter().enumerate() {
                if columns.iter().all(|column| column.is_valid(row)) && !seen.insert(bytes.owned()) {
                    let values = fields().zip(&columns).map(|(field, column)| {
                        Ok(format!("{} = {}", field.name(), array_value_to_string(column, row)?))
                    });
                    let values = values.collect::<Result<Vec<_>>>()?.join(", ");
                    return exec_err!(
                        "two rows would have the key {values}. Remove one, or make the table without that key"
                    );
                }
            }
        }
    }
    Ok(())
}

/// The key of each row, in a form that can be compared and hashed. It is `None` where the key holds a NULL.
pub(super) fn keys_of<'a>(
    batches: impl Iterator<Item = &'a RecordBatch>,
    schema: &SchemaRef,
    places: &[usize],
) -> Result<Vec<Option<OwnedRow>>> {
    let fields = places.iter().map(|&place| SortField::new(schema.field(place).data_type().clone()));
    let (converter, mut keys) = (RowConverter::new(fields.collect())?, Vec::new());
    for batch in batches {
        let columns = batch.project(places)?.columns().to_vec();
        let is_whole = |row| columns.iter().all(|column| column.is_valid(row));
        keys.extend(
            converter
                .convert_columns(&columns)?
                .iter()
                .enumerate()
                .map(|(row, key)| is_whole(row).then(|| key.owned())),
        );
    }
    Ok(keys)
}
