//! GeoParquet, and plain Parquet with a column of WKB or WKT.

use std::collections::HashMap;

use bytes::Bytes;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{Field, Schema};
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use serde_json::Value;
use wakeline_kernels::{Error, Result};
use wakeline_udfs::types::{Fit, Type, convert};

use super::record::{GEOMETRY_NAMES, Record, geometry_of_value};

pub(super) fn read(bytes: Bytes, named_column: Option<&str>) -> Result<Vec<Record>> {
    let reader = ParquetRecordBatchReaderBuilder::try_new(bytes).map_err(damaged)?;
    let mut entries = reader.metadata().file_metadata().key_value_metadata().into_iter().flatten();
    let geo = entries.find(|entry| entry.key == "geo").and_then(|entry| entry.value.as_deref());
    let geo: Value = geo.and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default();
    let schema = reader.schema().clone();
    records(&schema, &geo, named_column, reader.build().map_err(damaged)?.map(|batch| batch.map_err(damaged)))
}

/// A record for each row. `geo` is GeoParquet's note on the columns.
pub(super) fn records(
    schema: &Schema,
    geo: &Value,
    named_column: Option<&str>,
    batches: impl Iterator<Item = Result<RecordBatch>>,
) -> Result<Vec<Record>> {
    let (column, field) = geometry_column(schema, geo, named_column)?;
    let (mut records, options) = (Vec::new(), FormatOptions::new());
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
            records.push(Record {
                place: format!("row {}", records.len() + 1),
                attributes: plain
                    .iter()
                    .map(|(name, values)| (name.to_string(), values.value(row).to_string()))
                    .collect(),
                geometry: encoded.and_then(|encoded| geometry_of_value(&encoded)),
            });
        }
    }
    Ok(records)
}

/// The position of the geometries, and their field with the GeoArrow encoding that the file declares.
fn geometry_column(schema: &Schema, geo: &Value, named: Option<&str>) -> Result<(usize, Field)> {
    let names = named.or(geo["primary_column"].as_str()).map_or(GEOMETRY_NAMES.to_vec(), |name| vec![name]);
    let position = |name: &&str| schema.fields().iter().position(|field| field.name().eq_ignore_ascii_case(name));
    let found = names.iter().find_map(position).map(|column| {
        let field = schema.field(column).clone();
        match geo["columns"][field.name()]["encoding"].as_str().filter(|_| field.data_type().is_nested()) {
            Some(encoding) => {
                let extension = ("ARROW:extension:name".to_string(), format!("geoarrow.{encoding}"));
                (column, field.with_metadata(HashMap::from([extension])))
            }
            None => (column, field),
        }
    });
    found.filter(|(_, field)| Type::Geometry.fit(field).is_some()).ok_or_else(|| {
        let columns: Vec<&str> = schema.fields().iter().map(|field| field.name().as_str()).collect();
        Error(format!(
            "it has no column of geometries called '{}'. Name one of {} with geometry =>",
            names[0],
            columns.join(", ")
        ))
    })
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error(format!("the Parquet file is cut off or damaged ({cause}). Download or copy it again"))
}
