//! GeoParquet, and plain Parquet with a column of WKB or WKT.

use bytes::Bytes;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{Field, Schema};
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use wakeline_kernels::{Error, Result};
use wakeline_udfs::types::{Fit, Type, convert};

use super::{GeoNote, damaged};
use crate::formats::features::{Feature, geometry_of_value};

pub(super) fn of_file(bytes: Bytes, named_column: Option<&str>) -> Result<Vec<Feature>> {
    let reader = ParquetRecordBatchReaderBuilder::try_new(bytes).map_err(damaged).map_err(Error)?;
    let (schema, batches) = (reader.schema().clone(), reader.build().map_err(damaged).map_err(Error)?);
    of_batches(&schema, named_column, batches.map(|batch| batch.map_err(damaged).map_err(Error)))
}

/// A feature for each row.
pub(crate) fn of_batches(
    schema: &Schema,
    named_column: Option<&str>,
    batches: impl Iterator<Item = Result<RecordBatch>>,
) -> Result<Vec<Feature>> {
    let (column, field) = geometry_column(schema, named_column)?;
    let (mut features, options) = (Vec::new(), FormatOptions::new());
    for batch in batches {
        let batch = batch?;
        let plain = batch.schema_ref().fields().iter().zip(batch.columns()).filter(|(other, _)| {
            other.name() != field.name() && !other.data_type().is_nested() && Type::Bytes.fit(other) != Some(Fit::Exact)
        });
        let plain: Vec<_> = plain
            .filter_map(|(other, values)| Some((other.name(), ArrayFormatter::try_new(values, &options).ok()?)))
            .collect();
        for row in 0..batch.num_rows() {
            let encoded = convert(&field, &batch.column(column).slice(row, 1), Type::Geometry);
            features.push(Feature {
                place: format!("row {}", features.len() + 1),
                attributes: plain
                    .iter()
                    .map(|(name, values)| (name.to_string(), values.value(row).to_string()))
                    .collect(),
                geometry: encoded.and_then(|encoded| geometry_of_value(&encoded)),
            });
        }
    }
    Ok(features)
}

/// The position of the geometries, and their field with the GeoArrow encoding that the file declares.
fn geometry_column(schema: &Schema, named: Option<&str>) -> Result<(usize, Field)> {
    let note = GeoNote::of(schema);
    let names = named.map_or_else(|| note.main_names(), |name| vec![name]);
    let position = |name: &&str| schema.fields().iter().position(|field| field.name().eq_ignore_ascii_case(name));
    let found = names.iter().find_map(position).map(|column| (column, note.marked(schema.field(column).clone())));
    found.filter(|(_, field)| Type::Geometry.fit(field).is_some()).ok_or_else(|| {
        let columns: Vec<&str> = schema.fields().iter().map(|field| field.name().as_str()).collect();
        Error(format!(
            "it has no column of geometries called '{}'. Name one of {} with geometry =>",
            names[0],
            columns.join(", ")
        ))
    })
}
