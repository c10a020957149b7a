//! Geometries, which are WKB in a binary column. Arguments may also be GeoArrow or text.

use datafusion::arrow::array::{ArrayRef, AsArray, BinaryArray};
use datafusion::arrow::datatypes::Field;
use foldhash::HashMap;
use geoarrow_array::GeoArrowArray;
use geoarrow_schema::GeoArrowType;
use wakeline_kernels::temporal::Point;
use wakeline_kernels::temporal::wkb::{FLAT_ONLY, read_point};
use wakeline_kernels::{Error, Result};

use super::{Arg, Bytes, Ret, sql_type};
use crate::spatial::wkb::{self, Shape};

sql_type!(
    /// Any geometry: `&Shape` in, `Shape` out.
    Geometry
);
sql_type!(
    /// A geometry that must have two dimensions, as those that meet moving points and boxes must.
    FlatGeometry as Geometry
);
sql_type!(
    /// A geometry that must be a point in two dimensions, as the point and its SRID.
    PointGeometry as Geometry
);

/// The size of the EWKB of a point, which is quicker to decode again than to look up.
const POINT_BYTES: usize = 25;

impl Arg for Geometry {
    /// The shapes, and which of them each row holds. A join repeats a polygon, and it is decoded once.
    type Decoded = (Vec<Shape>, Vec<usize>);
    type Item<'a> = &'a Shape;

    fn decode(array: &ArrayRef) -> Result<Self::Decoded> {
        let (mut shapes, mut indexes) = (Vec::new(), Vec::with_capacity(array.len()));
        let mut seen = HashMap::default();
        for bytes in array.as_binary::<i32>() {
            let mut index = shapes.len();
            if let Some(bytes) = bytes {
                if bytes.len() > POINT_BYTES {
                    index = *seen.entry(bytes).or_insert(index);
                }
                if index == shapes.len() {
                    shapes.push(wkb::read(bytes)?);
                }
            }
            indexes.push(index);
        }
        Ok((shapes, indexes))
    }

    fn item((shapes, indexes): &Self::Decoded, row: usize) -> Result<&Shape> {
        Ok(&shapes[indexes[row]])
    }
}

impl Arg for FlatGeometry {
    type Decoded = <Geometry as Arg>::Decoded;
    type Item<'a> = &'a Shape;

    fn decode(array: &ArrayRef) -> Result<Self::Decoded> {
        let decoded = Geometry::decode(array)?;
        if !array.as_binary::<i32>().iter().flatten().all(wkb::is_flat) {
            return Err(Error(FLAT_ONLY.into()));
        }
        Ok(decoded)
    }

    fn item(decoded: &Self::Decoded, row: usize) -> Result<&Shape> {
        Geometry::item(decoded, row)
    }
}

impl Ret for Geometry {
    type Value = Shape;

    fn array(shapes: Vec<Option<Shape>>) -> ArrayRef {
        Bytes::array(
            shapes.into_iter().map(|shape| shape.map(|shape| wkb::write(&shape.geometry, shape.srid))).collect(),
        )
    }
}

impl Arg for PointGeometry {
    type Decoded = BinaryArray;
    type Item<'a> = (Point, i32);

    fn decode(array: &ArrayRef) -> Result<BinaryArray> {
        Bytes::decode(array)
    }

    fn item(points: &BinaryArray, row: usize) -> Result<(Point, i32)> {
        read_point(points.value(row)).map_err(|error| Error(format!("expected a point, but in its WKB {error}")))
    }
}

impl Ret for PointGeometry {
    type Value = (Point, i32);

    fn array(points: Vec<Option<(Point, i32)>>) -> ArrayRef {
        let encode = |(point, srid)| wkb::write(&geo::Point(point), srid);
        Bytes::array(points.into_iter().map(|point| point.map(encode)).collect())
    }
}

pub(super) fn is_geoarrow(field: &Field) -> bool {
    GeoArrowType::from_arrow_field(field).is_ok()
}

pub(super) fn geoarrow_to_wkb(field: &Field, array: &ArrayRef) -> Result<ArrayRef> {
    let geometries = geoarrow_array::array::from_arrow_array(array, field);
    let encoded = geometries.and_then(|geometries| geoarrow_array::cast::to_wkb::<i32>(geometries.as_ref()));
    encoded.map(|encoded| encoded.to_array_ref()).map_err(|error| Error(format!("cannot read a geometry: {error}")))
}
