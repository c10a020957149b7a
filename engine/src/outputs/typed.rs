//! Parquet and Arrow files whose geometry columns are marked for other tools.

use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::arrow::ipc::writer::FileWriter;
use datafusion::common::Result;
use datafusion::common::config::TableParquetOptions;
use datafusion::parquet::arrow::ArrowWriter;
use datafusion::parquet::file::metadata::KeyValue;
use datafusion::parquet::file::properties::WriterPropertiesBuilder;
use serde_json::{Map, Value, json};
use wakeline_udfs::spatial::wkb;

use super::Encoder;
use super::shapes::{Source, as_bytes, is_degrees};

/// A row group ends at this size, however few its rows.
const MOST_ROW_GROUP_BYTES: usize = 64 << 20;

fn wkb_columns(schema: &Schema, sources: &[Source]) -> Vec<usize> {
    let places = sources.iter().filter(|source| matches!(source, Source::Geometry(_))).map(|source| source.column());
    places.filter(|place| schema.field(*place).data_type().is_binary()).collect()
}

/// The fields, all nullable: a plan's promise of no NULLs does not survive every operator.
fn plain(schema: &Schema) -> Vec<Field> {
    schema.fields().iter().map(|field| Field::clone(field).with_nullable(true)).collect()
}

pub(super) struct GeoParquet {
    schema: SchemaRef,
    writer: ArrowWriter<Vec<u8>>,
    /// The columns that have held only geometry so far, and whether it was all in degrees.
    geometries: Vec<(usize, bool)>,
}

impl GeoParquet {
    pub fn new(options: &TableParquetOptions, schema: &Schema, sources: &[Source]) -> Result<Self> {
        // The writer adds the Arrow schema itself.
        let properties = WriterPropertiesBuilder::try_from(&options.clone().with_skip_arrow_metadata(true))?.build();
        let geometries = wkb_columns(schema, sources).into_iter().map(|place| (place, true)).collect();
        let schema = Arc::new(Schema::new(plain(schema)));
        Ok(Self {
            writer: ArrowWriter::try_new(Vec::new(), Arc::clone(&schema), Some(properties))?,
            schema,
            geometries,
        })
    }
}

impl Encoder for GeoParquet {
    fn write(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        for (place, in_degrees) in std::mem::take(&mut self.geometries) {
            let column = as_bytes(batch.column(place))?;
            let values = || column.as_binary::<i32>().iter().flatten();
            if values().all(wkb::is_geometry) {
                self.geometries.push((place, in_degrees && values().map(wkb::srid).all(is_degrees)));
            }
        }
        self.writer.write(&RecordBatch::try_new(Arc::clone(&self.schema), batch.columns().to_vec())?)?;
        if self.writer.memory_size() > MOST_ROW_GROUP_BYTES {
            self.writer.flush()?;
        }
        Ok(std::mem::take(self.writer.inner_mut()))
    }

    fn finish(mut self: Box<Self>) -> Result<Vec<u8>> {
        let name = |place: usize| self.schema.field(place).name().clone();
        let about = |in_degrees: bool| match in_degrees {
            true => json!({ "encoding": "WKB", "geometry_types": [] }),
            false => json!({ "encoding": "WKB", "geometry_types": [], "crs": null }),
        };
        if let Some((primary, _)) = self.geometries.first() {
            let columns: Map<String, Value> =
                self.geometries.iter().map(|(place, in_degrees)| (name(*place), about(*in_degrees))).collect();
            let geo = json!({ "version": "1.1.0", "primary_column": name(*primary), "columns": columns });
            self.writer.append_key_value_metadata(KeyValue::new("geo".into(), geo.to_string()));
        }
        Ok(self.writer.into_inner()?)
    }

    fn held_bytes(&self) -> usize {
        self.writer.memory_size()
    }
}

pub(super) struct GeoArrow(FileWriter<Vec<u8>>);

impl GeoArrow {
    pub fn new(schema: &Schema, sources: &[Source]) -> Result<Self> {
        let (mut fields, mut columns) = (plain(schema), Map::new());
        let places = wkb_columns(schema, sources);
        for place in &places {
            let marks = [("ARROW:extension:name", "geoarrow.wkb"), ("ARROW:extension:metadata", "{}")];
            fields[*place].set_metadata(marks.map(|(key, value)| (key.into(), value.into())).into());
            columns.insert(fields[*place].name().clone(), json!({ "encoding": "WKB", "geometry_types": [] }));
        }
        // GeoPandas reads Arrow files by GeoParquet's note.
        let geo = places.first().map(|primary| {
            let geo = json!({ "version": "1.1.0", "primary_column": fields[*primary].name(), "columns": columns });
            ("geo".to_string(), geo.to_string())
        });
        Ok(Self(FileWriter::try_new(Vec::new(), &Schema::new_with_metadata(fields, geo.into_iter().collect()))?))
    }
}

impl Encoder for GeoArrow {
    fn write(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        self.0.write(batch)?;
        Ok(std::mem::take(self.0.get_mut()))
    }

    fn finish(self: Box<Self>) -> Result<Vec<u8>> {
        Ok(self.0.into_inner()?)
    }
}
