//! Parquet and Arrow files whose geometry columns are marked for other tools.

use std::sync::Arc;

use datafusion::arrow::array::{AsArray, BinaryArray, RecordBatch};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::arrow::ipc::writer::FileWriter;
use datafusion::common::config::TableParquetOptions;
use datafusion::common::{Result, exec_datafusion_err};
use datafusion::parquet::arrow::ArrowWriter;
use datafusion::parquet::file::metadata::KeyValue;
use datafusion::parquet::file::properties::WriterPropertiesBuilder;
use serde_json::{Map, Value, json};
use wakeline_udfs::types::wkb;

use super::Encoder;
use super::geometry_column::GeometryColumn;
use super::marks::{crs, marked_fields};
use super::shapes::as_bytes;
use crate::formats::parquet::srids;

/// A row group ends at this size, however few its rows.
const MOST_ROW_GROUP_BYTES: usize = 64 << 20;

/// GeoParquet's note on the columns. `crs` gives that of a column which is not in the default, WGS 84.
fn geo_note(geometries: &[GeometryColumn], crs: impl Fn(&GeometryColumn) -> Value) -> Option<String> {
    let about = |column: &GeometryColumn| match column.is_in_degrees {
        true => json!({ "encoding": "WKB", "geometry_types": [] }),
        false => json!({ "encoding": "WKB", "geometry_types": [], "crs": crs(column) }),
    };
    let columns: Map<String, Value> = geometries.iter().map(|column| (column.name.clone(), about(column))).collect();
    Some(json!({ "version": "1.1.0", "primary_column": geometries.first()?.name, "columns": columns }).to_string())
}

pub(super) struct GeoParquet {
    schema: SchemaRef,
    writer: ArrowWriter<Vec<u8>>,
    /// The columns that have held only geometry so far.
    geometries: Vec<GeometryColumn>,
}

impl GeoParquet {
    pub fn new(options: &TableParquetOptions, schema: &Schema, geometries: Vec<GeometryColumn>) -> Result<Self> {
        // The writer adds the Arrow schema itself.
        let properties = WriterPropertiesBuilder::try_from(&options.clone().with_skip_arrow_metadata(true))?.build();
        let schema = Arc::new(Schema::new(marked_fields(schema, &[])));
        Ok(Self {
            writer: ArrowWriter::try_new(Vec::new(), Arc::clone(&schema), Some(properties))?,
            schema,
            geometries,
        })
    }
}

impl Encoder for GeoParquet {
    fn write(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        let mut columns = batch.columns().to_vec();
        for mut geometries in std::mem::take(&mut self.geometries) {
            let column = &mut columns[geometries.place];
            let bytes = as_bytes(column)?;
            if geometries.check_more(&bytes)? {
                if let Some(rewritten) = as_iso(bytes.as_binary())? {
                    *column = cast(&rewritten, column.data_type())?;
                }
                self.geometries.push(geometries);
            }
        }
        self.writer.write(&RecordBatch::try_new(Arc::clone(&self.schema), columns)?)?;
        if self.writer.memory_size() > MOST_ROW_GROUP_BYTES {
            self.writer.flush()?;
        }
        Ok(std::mem::take(self.writer.inner_mut()))
    }

    fn finish(mut self: Box<Self>) -> Result<Vec<u8>> {
        // GeoParquet takes a reference only as its whole PROJJSON definition, and a null says that it is unknown.
        if let Some(geo) = geo_note(&self.geometries, |_| Value::Null) {
            self.writer.append_key_value_metadata(KeyValue::new("geo".into(), geo));
        }
        for column in self.geometries.iter().filter(|column| column.srid != 0) {
            self.writer.append_key_value_metadata(srids::note(&column.name, column.srid));
        }
        Ok(self.writer.into_inner()?)
    }

    fn held_bytes(&self) -> usize {
        self.writer.memory_size()
    }
}

/// The geometries as ISO WKB, unless they are that already. PostGIS's form has flags for an SRID, Z and M instead.
fn as_iso(geometries: &BinaryArray) -> Result<Option<BinaryArray>> {
    let has_flags = |value: &[u8]| value[if value[0] == 0 { 1 } else { 4 }] != 0;
    if !geometries.iter().flatten().any(has_flags) {
        return Ok(None);
    }
    let iso = |value| wkb::check(value).map(|geometry| wkb::write(&geometry, 0));
    let values = geometries.iter().map(|value| value.map(iso).transpose());
    values.collect::<Result<BinaryArray, _>>().map(Some).map_err(|error| exec_datafusion_err!("{error}"))
}

pub(super) struct GeoArrow {
    writer: FileWriter<Vec<u8>>,
    geometries: Vec<GeometryColumn>,
}

impl GeoArrow {
    pub fn new(schema: &Schema, geometries: Vec<GeometryColumn>) -> Result<Self> {
        let fields = marked_fields(schema, &geometries);
        // GeoPandas reads Arrow files by GeoParquet's note.
        let geo = geo_note(&geometries, |column| crs(column).into()).map(|geo| ("geo".to_string(), geo));
        let writer = FileWriter::try_new(Vec::new(), &Schema::new_with_metadata(fields, geo.into_iter().collect()))?;
        Ok(Self { writer, geometries })
    }
}

impl Encoder for GeoArrow {
    fn write(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        for column in &mut self.geometries {
            column.check_more(&as_bytes(batch.column(column.place))?)?;
        }
        self.writer.write(batch)?;
        Ok(std::mem::take(self.writer.get_mut()))
    }

    fn finish(self: Box<Self>) -> Result<Vec<u8>> {
        Ok(self.writer.into_inner()?)
    }
}
