//! Makes points and rectangles, and takes geometries apart.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, BinaryArray};
use datafusion::arrow::buffer::{NullBuffer, OffsetBuffer};
use datafusion::arrow::datatypes::Float64Type;
use geo::{LineString, Polygon};
use geo_traits::{
    CoordTrait, Dimensions, GeometryCollectionTrait, GeometryTrait, GeometryType, MultiLineStringTrait,
    MultiPointTrait, MultiPolygonTrait, PointTrait,
};
use wakeline_kernels::{Result, refuse};

use super::{SQUARE, function};
use crate::declare::{Catalog, Overload, overloads};
use crate::types::wkb::{self, Shape, common_srid, to_srid};
use crate::types::{Encoded, Float, Geometry, Int, List, PointGeometry, Ret, SqlType, Type, record_array};

pub(super) fn declare(catalog: &mut Catalog) {
    let plain_point = || Overload::columnar(&[("x", Type::Float), ("y", Type::Float)], Type::Geometry, points);
    function(catalog, "ST_Point", "The point at `x` (or longitude) and `y`.", "12.6, 55.7", [plain_point()])
        .with(overloads!(|x: Float, y: Float, srid: Int| -> Encoded { point(x, y, None, None, srid)? }));
    function(catalog, "ST_MakePoint", "The point with these coordinates.", "12.6, 55.7", [plain_point()])
        .with(overloads!(|x: Float, y: Float, z: Float| -> Encoded { point(x, y, Some(z), None, 0)? }))
        .with(overloads!(|x: Float, y: Float, z: Float, m: Float| -> Encoded { point(x, y, Some(z), Some(m), 0)? }));
    let with_z =
        overloads!(|x: Float, y: Float, z: Float, srid: Int = 0| -> Encoded { point(x, y, Some(z), None, srid)? });
    function(catalog, "ST_PointZ", "A point with a height. Moving points do not take one.", "1, 2, 3", with_z);
    let with_m =
        overloads!(|x: Float, y: Float, m: Float, srid: Int = 0| -> Encoded { point(x, y, None, Some(m), srid)? });
    function(catalog, "ST_PointM", "A point with a measure.", "1, 2, 3", with_m).alias("ST_MakePointM");
    let with_both = overloads!(|x: Float, y: Float, z: Float, m: Float, srid: Int = 0| -> Encoded {
        point(x, y, Some(z), Some(m), srid)?
    });
    function(catalog, "ST_PointZM", "A point with a height and a measure.", "1, 2, 3, 4", with_both);

    let from_edges = overloads!(|xmin: Float, ymin: Float, xmax: Float, ymax: Float, srid: Int = 0| -> Geometry {
        envelope([xmin, ymin, xmax, ymax], to_srid(srid)?)
    });
    function(catalog, "ST_MakeEnvelope", "The rectangle with these edges.", "0, 0, 2, 1", from_edges);
    let from_corners = overloads!(|low: PointGeometry, high: PointGeometry| -> Geometry {
        envelope([low.0.x, low.0.y, high.0.x, high.0.y], common_srid(low.1, high.1)?)
    });
    let description = "The rectangle with these corners.";
    function(catalog, "ST_MakeBox2D", description, "ST_Point(0, 0), ST_Point(2, 1)", from_corners);

    macro_rules! ordinate {
        ($name:literal, $axis:literal) => {
            let description = concat!("A point's ", $axis, ", or NULL if it has none.");
            let overloads = overloads!(|point: Encoded| -> Float { ordinate(point, $axis)? });
            function(catalog, $name, description, "ST_PointZM(1, 2, 3, 4)", overloads);
        };
    }
    ordinate!("ST_X", 'x');
    ordinate!("ST_Y", 'y');
    ordinate!("ST_Z", 'z');
    ordinate!("ST_M", 'm');

    let srid = overloads!(|geometry: Encoded| -> Int { wkb::check(geometry).map(|_| i64::from(wkb::srid(geometry)))? });
    function(catalog, "ST_SRID", "The SRID, or 0 for none.", "ST_Point(1, 2, 4326)", srid);
    let set_srid =
        overloads!(|geometry: Encoded, srid: Int| -> Encoded { wkb::write(&wkb::check(geometry)?, to_srid(srid)?) });
    function(catalog, "ST_SetSRID", "The same coordinates with another SRID.", &format!("{SQUARE}, 4326"), set_srid);
    let dump =
        overloads!(|geometry: Encoded| -> List<Part> { parts(&wkb::check(geometry)?, wkb::srid(geometry), &[]) });
    let description = "The points, lines and polygons of a collection, each after its path of positions.";
    function(catalog, "ST_Dump", description, "'MULTIPOINT(1 2, 3 4)'", dump);
}

/// The rectangle of west, south, east and north, with its corners in PostGIS's order.
pub(super) fn envelope([west, south, east, north]: [f64; 4], srid: i32) -> Shape {
    let ring = LineString::from(vec![(west, south), (west, north), (east, north), (east, south), (west, south)]);
    Shape { geometry: Polygon::new(ring, vec![]).into(), srid }
}

fn points(arguments: &[ArrayRef]) -> Result<ArrayRef> {
    let [x, y] = [0, 1].map(|index| arguments[index].as_primitive::<Float64Type>().values());
    let points: Vec<_> = x.iter().zip(y).map(|(&x, &y)| wkb::point(x, y)).collect();
    let offsets = OffsetBuffer::from_lengths(points.iter().map(|point| point.len()));
    let nulls = NullBuffer::union(arguments[0].nulls(), arguments[1].nulls());
    Ok(Arc::new(BinaryArray::new(offsets, points.into_flattened().into(), nulls)))
}

fn point(x: f64, y: f64, z: Option<f64>, m: Option<f64>, srid: i64) -> Result<Vec<u8>> {
    Ok(wkb::write(&wkt::types::Point::from_coord(wkt::types::Coord { x, y, z, m }), to_srid(srid)?))
}

fn ordinate(bytes: &[u8], axis: char) -> Result<Option<f64>> {
    let geometry = wkb::check(bytes)?;
    let GeometryType::Point(point) = geometry.as_type() else {
        refuse!("the geometry is a {:?}, not a point: take ST_Centroid of it first", geometry.geometry_type());
    };
    let axes = match point.dim() {
        Dimensions::Xyz => "xyz",
        Dimensions::Xym => "xym",
        Dimensions::Xyzm => "xyzm",
        _ => "xy",
    };
    Ok(axes.find(axis).and_then(|index| point.coord()?.nth(index)))
}

/// The marker of one row of `ST_Dump`.
struct Part;

impl SqlType for Part {
    const TYPE: Type = Type::Record(&[("path", Type::List(&Type::Int)), ("geom", Type::Geometry)]);
}

impl Ret for Part {
    type Value = (Vec<i64>, Vec<u8>);

    fn array(parts: Vec<Option<Self::Value>>) -> ArrayRef {
        let (paths, geometries) = parts.into_iter().map(Option::unzip).unzip();
        record_array(Self::TYPE, vec![List::<Int>::array(paths), Encoded::array(geometries)])
    }
}

fn parts(geometry: &impl GeometryTrait<T = f64>, srid: i32, path: &[i64]) -> Vec<<Part as Ret>::Value> {
    let below = |position: i64| [path, &[position]].concat();
    match geometry.as_type() {
        GeometryType::MultiPoint(all) => {
            all.points().zip(1..).map(|(one, n)| (below(n), wkb::write(&one, srid))).collect()
        }
        GeometryType::MultiLineString(all) => {
            all.line_strings().zip(1..).map(|(one, n)| (below(n), wkb::write(&one, srid))).collect()
        }
        GeometryType::MultiPolygon(all) => {
            all.polygons().zip(1..).map(|(one, n)| (below(n), wkb::write(&one, srid))).collect()
        }
        GeometryType::GeometryCollection(all) => {
            all.geometries().zip(1..).flat_map(|(one, n)| parts(&one, srid, &below(n))).collect()
        }
        _ => vec![(path.to_vec(), wkb::write(geometry, srid))],
    }
}
