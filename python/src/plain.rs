//! A result's columns in the Arrow types that other libraries handle best.

use std::collections::HashSet;
use std::sync::Arc;

use pyo3::prelude::*;
use wakeline::datafusion::arrow::array::{ArrayRef, AsArray, RecordBatch, RecordBatchOptions};
use wakeline::datafusion::arrow::compute::cast;
use wakeline::datafusion::arrow::datatypes::{
    DataType, DurationMicrosecondType, Field, IntervalMonthDayNanoType, IntervalUnit, Schema, SchemaRef, TimeUnit,
};
use wakeline::datafusion::arrow::error::ArrowError;
use wakeline_udfs::types::{Type, convert};

use crate::error::{failed, raised};
use crate::shapes::is_geoarrow;

const MICROS_A_DAY: i128 = 86_400_000_000;
const DAYS_A_MONTH: i128 = 30;

/// The schema of [`batch`]. Much of PyArrow cannot compute on views, and every geometry is WKB.
pub fn schema(result: &Schema) -> SchemaRef {
    let fields = result.fields().iter().map(|field| {
        let data_type = match field.data_type() {
            DataType::Utf8View => DataType::Utf8,
            data_type if data_type.is_binary() && !matches!(data_type, DataType::FixedSizeBinary(_)) => {
                DataType::Binary
            }
            _ if is_geoarrow(field) => DataType::Binary,
            other => other.clone(),
        };
        Field::new(field.name(), data_type, true)
    });
    Arc::new(Schema::new(fields.collect::<Vec<_>>()))
}

/// A batch in the types that [`schema`] gave for its `result`, whose marks the batch itself may have lost.
pub fn batch(result: &Schema, schema: &SchemaRef, batch: &RecordBatch) -> PyResult<RecordBatch> {
    let columns = result.fields().iter().zip(batch.columns()).zip(schema.fields());
    let columns = columns.map(|((field, column), wanted)| match is_geoarrow(field) {
        true => convert(field, column, Type::Geometry).map_err(raised),
        false => cast(column, wanted.data_type()).map_err(failed),
    });
    with_columns(schema, columns.collect::<PyResult<_>>()?, batch.num_rows())
}

pub fn with_columns(schema: &SchemaRef, columns: Vec<ArrayRef>, rows: usize) -> PyResult<RecordBatch> {
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    RecordBatch::try_new_with_options(Arc::clone(schema), columns, &options).map_err(failed)
}

/// The schema for libraries that have no calendar intervals, and no two columns of one name.
pub fn frame_schema(schema: &Schema) -> SchemaRef {
    let mut taken: HashSet<String> = schema.fields().iter().map(|field| field.name().clone()).collect();
    let mut seen = HashSet::new();
    let fields = schema.fields().iter().map(|field| {
        let name = if seen.insert(field.name()) { field.name().clone() } else { free_name(field.name(), &taken) };
        taken.insert(name.clone());
        match field.data_type() {
            DataType::Interval(_) => Field::new(name, DataType::Duration(TimeUnit::Microsecond), true),
            other => Field::new(name, other.clone(), true),
        }
    });
    Arc::new(Schema::new(fields.collect::<Vec<_>>()))
}

/// `name`, or else the first of `name_1`, `name_2` and so on that is not taken.
pub fn free_name(name: &str, taken: &HashSet<String>) -> String {
    let (mut free, mut number) = (name.to_string(), 0);
    while taken.contains(&free) {
        number += 1;
        free = format!("{name}_{number}");
    }
    free
}

/// Intervals as durations, and whether any had months, whose length has to be guessed.
pub fn durations(intervals: &ArrayRef) -> PyResult<(ArrayRef, bool)> {
    let intervals = cast(intervals, &DataType::Interval(IntervalUnit::MonthDayNano)).map_err(failed)?;
    let intervals = intervals.as_primitive::<IntervalMonthDayNanoType>();
    let durations = intervals.try_unary::<_, DurationMicrosecondType, _>(|interval| {
        let days = i128::from(interval.months) * DAYS_A_MONTH + i128::from(interval.days);
        i64::try_from(days * MICROS_A_DAY + i128::from(interval.nanoseconds / 1000))
            .map_err(|_| ArrowError::CastError(format!("an interval of {days} days is too long for a duration")))
    });
    Ok((Arc::new(durations.map_err(failed)?), intervals.iter().flatten().any(|interval| interval.months != 0)))
}
