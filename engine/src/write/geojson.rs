//! A GeoJSON feature collection (RFC 7946).

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::{DataFusionError, Result};
use geo::orient::Direction;
use geo::{Geometry, LineString, MultiLineString, Orient, RemoveRepeatedPoints};

use super::Encoder;
use super::shapes::{Shapes, Source, nothing_to_draw};
use super::text::json_objects;
use crate::io::report::{Notice, Tally};

const START: &[u8] = br#"{"type":"FeatureCollection","features":["#;

pub(super) struct Features {
    schema: SchemaRef,
    source: Source,
    tally: Arc<Tally>,
    rows: usize,
    has_started: bool,
}

impl Features {
    pub fn new(schema: &SchemaRef, sources: &[Source], tally: Arc<Tally>) -> Result<Self> {
        let source = *sources.first().ok_or_else(|| nothing_to_draw(schema))?;
        Ok(Self { schema: Arc::clone(schema), source, tally, rows: 0, has_started: false })
    }
}

impl Encoder for Features {
    fn write(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        let shapes = Shapes::new(self.source, &self.schema, batch, self.rows)?;
        self.rows += batch.num_rows();
        let is_property = |place| place != self.source.column() || matches!(self.source, Source::Coordinates(..));
        let mut text = Vec::new();
        for (row, properties) in json_objects(batch, is_property)?.iter().enumerate() {
            let Some(geometry) = shapes.geometry(row)? else {
                self.tally.add(Notice::NoGeometry, 1);
                self.tally.progress.add(1);
                continue;
            };
            text.extend(if std::mem::replace(&mut self.has_started, true) { b"," } else { START });
            text.extend(b"\n{\"type\":\"Feature\",\"geometry\":");
            write_geometry(&mut text, geometry)?;
            text.extend([br#","properties":"#, properties.as_slice(), b"}"].concat());
        }
        Ok(text)
    }

    fn finish(self: Box<Self>) -> Result<Vec<u8>> {
        Ok([if self.has_started { &[] } else { START }, b"\n]}\n"].concat())
    }
}

pub(super) fn write_geometry(text: &mut Vec<u8>, geometry: Geometry) -> Result<()> {
    let geometry = geojson::Geometry::new((&conforming(geometry)).into());
    serde_json::to_writer(text, &geometry).map_err(|error| DataFusionError::External(error.into()))
}

/// Outer rings run anticlockwise, and a line has two distinct points, which Elasticsearch insists on.
fn conforming(geometry: Geometry) -> Geometry {
    let line = |line: LineString| match line.remove_repeated_points() {
        line if line.0.len() == 1 => Geometry::Point(line.0[0].into()),
        line => line.into(),
    };
    match geometry {
        Geometry::LineString(one) => line(one),
        Geometry::MultiLineString(lines) => {
            let parts: Vec<Geometry> = lines.into_iter().filter(|part| !part.0.is_empty()).map(line).collect();
            let lines: Option<MultiLineString> =
                parts.iter().map(|part| LineString::try_from(part.clone()).ok()).collect();
            lines.map_or_else(|| Geometry::GeometryCollection(parts.into_iter().collect()), Geometry::from)
        }
        Geometry::Polygon(polygon) => polygon.orient(Direction::Default).into(),
        Geometry::MultiPolygon(polygons) => polygons.orient(Direction::Default).into(),
        Geometry::GeometryCollection(parts) => {
            Geometry::GeometryCollection(parts.into_iter().map(conforming).collect())
        }
        other => other,
    }
}
