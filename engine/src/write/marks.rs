//! GeoArrow's marks, which tell other tools that a binary column holds geometries, and in what coordinate system.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::common::Result;
use serde_json::json;

use super::geometry_column::GeometryColumn;
use super::shapes::{self, Source, as_bytes};

/// The marks of a result that is handed to another library in memory. They are those of an `.arrow` file.
pub struct Marks {
    /// The result's schema, with the marks.
    pub schema: SchemaRef,
    geometries: Vec<GeometryColumn>,
}

impl Marks {
    /// Whether more than the `leading` rows are needed to tell which columns hold geometries.
    pub fn need_more_rows(schema: &Schema, leading: &[RecordBatch]) -> bool {
        shapes::is_in_doubt(schema, leading)
    }

    /// The marks of a result that starts with the `leading` rows.
    pub fn new(schema: &Schema, leading: &[RecordBatch]) -> Result<Self> {
        let geometries = GeometryColumn::all(schema, &shapes::sources(schema, leading), leading)?;
        Ok(Self { schema: Arc::new(Schema::new(marked_fields(schema, &geometries))), geometries })
    }

    /// The place of each marked column, with its coordinate system if that is known.
    pub fn coordinate_systems(&self) -> Vec<(usize, Option<String>)> {
        self.geometries.iter().map(|column| (column.place, crs(column))).collect()
    }

    /// Refuses later rows that are in another coordinate system than their marks say.
    pub fn check(&mut self, batch: &RecordBatch) -> Result<()> {
        self.geometries
            .iter_mut()
            .try_for_each(|column| column.check_more(&as_bytes(batch.column(column.place))?).map(drop))
    }
}

/// The columns that give these rows their geometry in GeoJSON.
pub fn main_source(schema: &Schema, rows: &[RecordBatch]) -> Result<Source> {
    shapes::sources(schema, rows).first().copied().ok_or_else(|| shapes::nothing_to_draw(schema))
}

/// The code of a column's coordinate system, if that is known.
pub(super) fn crs(column: &GeometryColumn) -> Option<String> {
    match (column.is_in_degrees, column.srid) {
        (true, _) => Some("OGC:CRS84".into()),
        (false, 0) => None,
        (false, srid) => Some(format!("EPSG:{srid}")),
    }
}

/// The fields with the `geometries` marked. All are nullable: a plan's promise of no NULLs does not survive every
/// operator.
pub(super) fn marked_fields(schema: &Schema, geometries: &[GeometryColumn]) -> Vec<Field> {
    let mut fields: Vec<Field> = schema.fields().iter().map(|field| Field::clone(field).with_nullable(true)).collect();
    for column in geometries {
        let about = crs(column).map_or_else(|| json!({}), |code| json!({ "crs": code, "crs_type": "authority_code" }));
        let marks = [("ARROW:extension:name", "geoarrow.wkb".into()), ("ARROW:extension:metadata", about.to_string())];
        fields[column.place].set_metadata(marks.map(|(key, value)| (key.into(), value)).into());
    }
    fields
}
