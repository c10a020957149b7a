//! Geometries, which are WKB in a binary column. Arguments may also be GeoArrow or text.

use std::ops::Deref;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, BinaryArray};
use datafusion::arrow::datatypes::Field;
use foldhash::HashMap;
use geo::CoordsIter;
use geoarrow_array::GeoArrowArray;
use geoarrow_schema::GeoArrowType;
use wakeline_kernels::spatial::{Figure, Indexes};
use wakeline_kernels::stop::checkpoint;
use wakeline_kernels::temporal::Point;
use wakeline_kernels::temporal::wkb::{FLAT_ONLY, read_point};
use wakeline_kernels::{Error, Result};

use super::shape_cache::{Prepared, Sampled};
use super::wkb::{self, Shape};
use super::{Arg, Bytes, Ret, ShapeCache, sql_types};

sql_types! {
    /// Any geometry: `&Shape` in, `Shape` out.
    Geometry;
    /// Any geometry, as an [`Indexed`].
    IndexedGeometry as Geometry;
    /// An [`Indexed`] geometry that must have two dimensions, as those that meet moving points and boxes must.
    FlatGeometry as Geometry;
    /// A geometry that must be a point in two dimensions, as the point and its SRID.
    PointGeometry as Geometry;
}

/// The size of the EWKB of a point, which is quicker to decode again than to look up.
const POINT_BYTES: usize = 25;

/// A geometry with the indexes that earlier rows have built of it.
#[derive(Debug, Clone, Copy)]
pub struct Indexed<'a> {
    shape: &'a Shape,
    indexes: Option<&'a Arc<Indexes>>,
}

impl<'a> Indexed<'a> {
    /// The geometry as kernels take it.
    pub fn figure(self) -> Figure<'a> {
        Figure { geometry: &self.shape.geometry, indexes: self.indexes }
    }
}

impl Deref for Indexed<'_> {
    type Target = Shape;

    fn deref(&self) -> &Shape {
        self.shape
    }
}

/// The geometries of a column. A join repeats one polygon in many rows, so each distinct one is decoded only once.
pub struct Shapes {
    distinct: Vec<Distinct>,
    /// Which of them each row holds.
    places: Vec<usize>,
}

enum Distinct {
    Point(Shape),
    Other(Arc<Prepared>),
}

impl Shapes {
    fn new(array: &ArrayRef, cache: &ShapeCache, must_be_flat: bool) -> Result<Self> {
        match array.as_binary_view_opt() {
            Some(views) => Self::of_rows(views.iter(), cache, must_be_flat),
            None => Self::of_rows(array.as_binary::<i32>().iter(), cache, must_be_flat),
        }
    }

    fn of_rows<'a>(
        rows: impl ExactSizeIterator<Item = Option<&'a [u8]>>,
        cache: &ShapeCache,
        must_be_flat: bool,
    ) -> Result<Self> {
        let (mut distinct, mut places) = (Vec::new(), Vec::with_capacity(rows.len()));
        let mut seen = HashMap::default();
        for bytes in rows {
            let mut place = distinct.len();
            if let Some(bytes) = bytes {
                if bytes.len() <= POINT_BYTES {
                    distinct.push(Distinct::Point(wkb::read(bytes)?));
                } else {
                    checkpoint();
                    place = *seen.entry(Sampled(bytes)).or_insert(place);
                    if place == distinct.len() {
                        distinct.push(Distinct::Other(cache.read(bytes)?));
                    }
                }
                if must_be_flat && !wkb::is_flat(bytes) {
                    return Err(Error(FLAT_ONLY.into()));
                }
            }
            places.push(place);
        }
        Ok(Self { distinct, places })
    }

    #[inline]
    fn row(&self, row: usize) -> Indexed<'_> {
        match &self.distinct[self.places[row]] {
            Distinct::Point(shape) => Indexed { shape, indexes: None },
            Distinct::Other(prepared) => Indexed { shape: &prepared.shape, indexes: Some(&prepared.indexes) },
        }
    }
}

macro_rules! geometry_argument {
    ($marker:ty, must_be_flat = $must_be_flat:literal, |$indexed:ident| -> $item:ty $read:block) => {
        impl Arg for $marker {
            type Decoded = Shapes;
            type Item<'a> = $item;

            const READS_VIEWS: bool = true;

            fn decode(array: &ArrayRef) -> Result<Shapes> {
                Self::decode_with(array, &ShapeCache::default())
            }

            fn decode_with(array: &ArrayRef, cache: &ShapeCache) -> Result<Shapes> {
                Shapes::new(array, cache, $must_be_flat)
            }

            #[inline]
            fn item(shapes: &Shapes, row: usize) -> Result<Self::Item<'_>> {
                let $indexed = shapes.row(row);
                Ok($read)
            }
        }
    };
}

geometry_argument! { Geometry, must_be_flat = false, |indexed| -> &'a Shape { indexed.shape } }
geometry_argument! { IndexedGeometry, must_be_flat = false, |indexed| -> Indexed<'a> { indexed } }
geometry_argument! { FlatGeometry, must_be_flat = true, |indexed| -> Indexed<'a> { indexed } }

impl Ret for Geometry {
    type Value = Shape;

    fn bytes(shape: &Shape) -> usize {
        shape.geometry.coords_count() * size_of::<Point>()
    }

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
