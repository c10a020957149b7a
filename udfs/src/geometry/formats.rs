//! Geometries to and from WKT, WKB and GeoJSON.

use datafusion::arrow::array::ArrayRef;
use geo::{Coord, LineString, MapCoords, Polygon};
use serde_json::{Value, json};

use super::{SQUARE, function};
use crate::declare::{Catalog, Overload, overloads};
use crate::types::wkb::{self, to_srid, to_wkt};
use crate::types::{Bytes, Encoded, Geometry, Int, Text, Type, from_text};

pub(super) fn declare(catalog: &mut Catalog) {
    let parse = |arguments: &[ArrayRef]| from_text(&arguments[0], Type::Geometry);
    let with_srid =
        overloads!(|text: Encoded, srid: Int| -> Encoded { wkb::write(&wkb::check(text)?, to_srid(srid)?) });
    let from_wkt = [Overload::columnar(&[("text", Type::Text)], Type::Geometry, parse)];
    function(catalog, "ST_GeomFromText", "Reads WKT, with or without `SRID=n;`.", "'POINT(12.6 55.7)'", from_wkt)
        .with(with_srid)
        .alias("ST_GeometryFromText")
        .alias("ST_WKTToSQL")
        .alias("ST_GeomFromEWKT")
        .alias("ST_GeogFromText");
    let from_wkb = overloads!(|wkb: Bytes, srid: Int = 0| -> Encoded {
        wkb::write(&wkb::check(wkb)?, if srid == 0 { wkb::srid(wkb) } else { to_srid(srid)? })
    });
    function(catalog, "ST_GeomFromWKB", "Reads WKB or EWKB.", &format!("ST_AsBinary({SQUARE})"), from_wkb)
        .alias("ST_WKBToSQL");
    let as_binary = overloads!(|geometry: Encoded| -> Bytes { wkb::write(&wkb::check(geometry)?, 0) });
    function(catalog, "ST_AsBinary", "The WKB, without the SRID.", SQUARE, as_binary);

    let as_text = [
        overloads!(|geometry: Encoded| -> Text { to_wkt(&wkb::check(geometry)?)? }),
        overloads!(|geometry: Geometry, digits: Int| -> Text {
            to_wkt(&wkb::check(&wkb::write(&rounded(&geometry.geometry, digits), 0))?)?
        }),
    ]
    .concat();
    catalog.extend("asText").with(as_text.clone());
    let description = "The WKT, without the SRID. `digits` rounds it, in two dimensions.";
    function(catalog, "ST_AsText", description, SQUARE, as_text);
    let as_ewkt = overloads!(|geometry: Encoded| -> Text {
        match wkb::srid(geometry) {
            0 => to_wkt(&wkb::check(geometry)?)?,
            srid => format!("SRID={srid};{}", to_wkt(&wkb::check(geometry)?)?),
        }
    });
    catalog.extend("asEWKT").with(as_ewkt.clone());
    function(catalog, "ST_AsEWKT", "The WKT, after `SRID=n;` if there is an SRID.", "ST_Point(1, 2, 4326)", as_ewkt);
    let as_geojson =
        overloads!(|geometry: Geometry, digits: Int = 9| -> Text { to_geojson(&rounded(&geometry.geometry, digits)) });
    function(catalog, "ST_AsGeoJSON", "The GeoJSON geometry, in two dimensions.", SQUARE, as_geojson);
}

fn rounded(geometry: &geo::Geometry, digits: i64) -> geo::Geometry {
    let scale = 10_f64.powi(digits.clamp(0, 20) as i32);
    // Beyond 2^53 a float has no digits left to drop. Adding 0 turns -0 into 0.
    let round = |value: f64| if (value * scale).abs() < 9e15 { (value * scale).round() / scale + 0.0 } else { value };
    geometry.map_coords(|Coord { x, y }| Coord { x: round(x), y: round(y) })
}

/// With the type first, and whole numbers without a fraction, as PostGIS writes it.
fn to_geojson(geometry: &geo::Geometry) -> String {
    let number =
        |value: f64| if value.fract() == 0.0 && value.abs() < 9e15 { json!(value as i64) } else { json!(value) };
    let position = |point: &Coord| json!([number(point.x), number(point.y)]);
    let line = |line: &LineString| line.coords().map(position).collect::<Value>();
    let rings = |area: &Polygon| {
        let rings = std::iter::once(area.exterior()).chain(area.interiors());
        rings.filter(|ring| !ring.0.is_empty()).map(line).collect::<Value>()
    };
    let (kind, coordinates) = match geometry {
        geo::Geometry::Point(point) => ("Point", position(&point.0)),
        geo::Geometry::Line(segment) => ("LineString", line(&segment.into())),
        geo::Geometry::LineString(path) => ("LineString", line(path)),
        geo::Geometry::Polygon(area) => ("Polygon", rings(area)),
        geo::Geometry::Rect(area) => ("Polygon", rings(&area.to_polygon())),
        geo::Geometry::Triangle(area) => ("Polygon", rings(&area.to_polygon())),
        geo::Geometry::MultiPoint(points) => ("MultiPoint", points.iter().map(|point| position(&point.0)).collect()),
        geo::Geometry::MultiLineString(paths) => ("MultiLineString", paths.iter().map(line).collect()),
        geo::Geometry::MultiPolygon(areas) => ("MultiPolygon", areas.iter().map(rings).collect()),
        geo::Geometry::GeometryCollection(parts) => {
            let parts: Vec<_> = parts.iter().map(to_geojson).collect();
            return format!(r#"{{"type":"GeometryCollection","geometries":[{}]}}"#, parts.join(","));
        }
    };
    format!(r#"{{"type":"{kind}","coordinates":{coordinates}}}"#)
}
