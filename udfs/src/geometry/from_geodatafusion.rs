//! geodatafusion's functions of one geometry, made to work on WKB alone.
//!
//! They find their types in field metadata, which a serialized plan has lost, so each call works the fields out again.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray};
use datafusion::arrow::compute::{cast, concat};
use datafusion::arrow::datatypes::{Field, FieldRef};
use datafusion::logical_expr::{ReturnFieldArgs, ScalarFunctionArgs, ScalarUDFImpl};
use geo::{BoundingRect, Simplify, SimplifyVw, SimplifyVwPreserve};
use geoarrow_array::GeoArrowArray;
use geoarrow_array::builder::PointBuilder;
use geoarrow_schema::{Dimension, PointType};
use geodatafusion::udf::geo::{measurement, processing};
use geodatafusion::udf::geohash;
use geodatafusion::udf::native::{accessors, bounding_box};
use wakeline_kernels::stop::checkpoint;
use wakeline_kernels::{Error, Result, geodesy, refuse};

use super::construct::envelope;
use super::validity::{is_finite, require_finite};
use super::{SQUARE, function};
use crate::declare::{Catalog, Overload, overloads};
use crate::types::wkb::{self, Shape};
use crate::types::{Column, Encoded, Float, Geometry, Int, PointGeometry, Ret, Text, Type, convert};

pub(super) fn declare(catalog: &mut Catalog) {
    const LINE: &str = "'LINESTRING Z(0 0 5, 3 4 6)'";
    macro_rules! borrow {
        ($($name:literal, $udf:expr, $returns:ident, $example:expr, $description:literal;)+) => {$(
            let kernel = |arguments: &[ArrayRef]| of_geometry(&$udf, &arguments[0], Type::$returns);
            let overload = Overload::columnar(&[("geometry", Type::Geometry)], Type::$returns, kernel);
            function(catalog, $name, $description, $example, [overload]);
        )+};
    }
    borrow! {
        "ST_Area", measurement::Area, Float, SQUARE, "The area, in the units of the coordinates.";
        "ST_Length", measurement::Length, Float, LINE, "The length of the lines, in the units of the coordinates.";
        "ST_Centroid", processing::Centroid::default(), Geometry, SQUARE, "The centre of mass.";
        "ST_ConvexHull", processing::ConvexHull::default(), Geometry, SQUARE, "The least convex polygon around it.";
        "ST_OrientedEnvelope", processing::OrientedEnvelope::default(), Geometry, SQUARE,
            "The least rectangle around it, at any angle.";
        "ST_PointOnSurface", processing::PointOnSurface::default(), Geometry, SQUARE, "A point that lies in it.";
        "ST_CoordDim", accessors::CoordDim, Int, LINE, "How many coordinates each point has.";
        "ST_NDims", accessors::NDims, Int, LINE, "The same as `ST_CoordDim`.";
        "GeometryType", accessors::GeometryType, Text, SQUARE, "The kind of geometry, such as `POLYGON`.";
        "ST_GeometryType", accessors::ST_GeometryType, Text, SQUARE, "The kind of geometry, such as `ST_Polygon`.";
        "ST_IsClosed", accessors::IsClosed, Bool, LINE, "Whether its lines end where they start.";
        "ST_IsEmpty", accessors::IsEmpty, Bool, SQUARE, "Whether it has no point.";
        "ST_StartPoint", accessors::StartPoint::default(), Geometry, LINE, "The first point of a line.";
        "ST_EndPoint", accessors::EndPoint::default(), Geometry, LINE, "The last point of a line.";
        "ST_NPoints", accessors::NPoints, Int, LINE, "How many vertices it has.";
        "ST_NumInteriorRings", accessors::NumInteriorRings, Int, SQUARE, "How many holes a polygon has.";
        "ST_XMin", bounding_box::XMin, Float, LINE, "The least x.";
        "ST_XMax", bounding_box::XMax, Float, LINE, "The greatest x.";
        "ST_YMin", bounding_box::YMin, Float, LINE, "The least y.";
        "ST_YMax", bounding_box::YMax, Float, LINE, "The greatest y.";
        "ST_ZMin", bounding_box::ZMin, Float, LINE, "The least z.";
        "ST_ZMax", bounding_box::ZMax, Float, LINE, "The greatest z.";
    }
    let bounds = overloads!(|geometry: Geometry| -> Geometry {
        let bounds = geometry.geometry.bounding_rect();
        bounds.map(|rect| envelope([rect.min().x, rect.min().y, rect.max().x, rect.max().y], geometry.srid))
    });
    function(catalog, "ST_Envelope", "The least upright rectangle around it.", LINE, bounds).alias("Box2D");

    macro_rules! decoder {
        ($name:literal, $udf:expr, $description:literal) => {
            let kernel =
                |arguments: &[ArrayRef]| call(&$udf, plain_field(&arguments[0]), &arguments[0], Type::Geometry);
            let overload = Overload::columnar(&[("geohash", Type::Text)], Type::Geometry, kernel);
            function(catalog, $name, $description, "'u3buz'", [overload]);
        };
    }
    decoder!("ST_PointFromGeoHash", geohash::PointFromGeoHash::default(), "The centre of a geohash's cell.");
    decoder!("ST_Box2DFromGeoHash", geohash::Box2DFromGeoHash, "The cell of a geohash.");
    let parameters = [("point", Type::Geometry), ("length", Type::Int)];
    let encoders = [1, 2].map(|count| Overload::columnar(&parameters[..count], Type::Text, geohashes));
    let description = "The geohash of a point, of up to 12 characters.";
    function(catalog, "ST_GeoHash", description, "ST_Point(12.6, 55.7), 5", encoders);

    // geodatafusion's simplifiers take only a constant tolerance, and do no more than this.
    macro_rules! simplifier {
        ($name:literal, $method:ident, $description:literal) => {
            let overloads = overloads!(|shape: Geometry, tolerance: Float| -> Geometry {
                let geometry = match &shape.geometry {
                    other if !is_finite(other) => return Ok(None),
                    geo::Geometry::LineString(line) => line.$method(tolerance).into(),
                    geo::Geometry::MultiLineString(lines) => lines.$method(tolerance).into(),
                    geo::Geometry::Polygon(area) => area.$method(tolerance).into(),
                    geo::Geometry::MultiPolygon(areas) => areas.$method(tolerance).into(),
                    other => other.clone(),
                };
                Shape { geometry, srid: shape.srid }
            });
            function(catalog, $name, $description, "'LINESTRING(0 0, 1 0.1, 2 0)', 0.5", overloads);
        };
    }
    simplifier!("ST_Simplify", simplify, "Drops vertices within a distance, by Douglas and Peucker's method.");
    simplifier!("ST_SimplifyVW", simplify_vw, "Drops vertices that add less than an area, by Visvalingam's method.");
    simplifier!(
        "ST_SimplifyPreserveTopology",
        simplify_vw_preserve,
        "`ST_SimplifyVW`, but making no line cross itself."
    );
}

fn plain_field(array: &ArrayRef) -> Field {
    Field::new("", array.data_type().clone(), true)
}

/// Calls a function of one geometry. It cannot be cancelled, so it is given a few rows at a time.
fn of_geometry(udf: &dyn ScalarUDFImpl, geometries: &ArrayRef, returns: Type) -> Result<ArrayRef> {
    const BYTES_A_CALL: i32 = 1 << 20;
    let (rows, offsets) = (geometries.len(), geometries.as_binary::<i32>().offsets());
    if rows <= 1 || offsets[rows] - offsets[0] <= BYTES_A_CALL {
        checkpoint();
        return of_few_geometries(udf, geometries, returns);
    }
    let first = of_geometry(udf, &geometries.slice(0, rows / 2), returns)?;
    let second = of_geometry(udf, &geometries.slice(rows / 2, rows - rows / 2), returns)?;
    concat(&[first.as_ref(), second.as_ref()]).map_err(|error| Error(error.to_string()))
}

/// A geometry that the function gives keeps the argument's SRID.
fn of_few_geometries(udf: &dyn ScalarUDFImpl, geometries: &ArrayRef, returns: Type) -> Result<ArrayRef> {
    let encoded = geometries.as_binary::<i32>();
    for bytes in encoded.iter().flatten() {
        require_finite(&wkb::read(bytes)?.geometry)?;
    }
    let results = call(udf, plain_field(geometries), geometries, returns)?;
    if returns != Type::Geometry || encoded.iter().flatten().all(|bytes| wkb::srid(bytes) == 0) {
        return Ok(results);
    }
    let with_srid = |(result, argument)| Ok(wkb::write(&wkb::check(result)?, wkb::srid(argument)));
    let rows = results.as_binary::<i32>().iter().zip(encoded);
    rows.map(|(result, argument)| result.zip(argument).map(with_srid).transpose())
        .collect::<Result<_>>()
        .map(Encoded::array)
}

fn call(udf: &dyn ScalarUDFImpl, field: Field, argument: &ArrayRef, returns: Type) -> Result<ArrayRef> {
    let invoke = || {
        let arg_fields: Vec<FieldRef> = vec![Arc::new(field)];
        let return_field =
            udf.return_field_from_args(ReturnFieldArgs { arg_fields: &arg_fields, scalar_arguments: &[None] })?;
        let result = udf.invoke_with_args(ScalarFunctionArgs {
            args: vec![Arc::clone(argument).into()],
            arg_fields,
            number_rows: argument.len(),
            return_field: Arc::clone(&return_field),
            config_options: Arc::default(),
        })?;
        datafusion::common::Result::Ok((return_field, result.into_array(argument.len())?))
    };
    let (field, result) =
        invoke().map_err(|error: datafusion::common::DataFusionError| Error(error.message().into()))?;
    if returns == Type::Geometry {
        return convert(&field, &result, returns);
    }
    cast(&result, &returns.data_type()).map_err(|error| Error(error.to_string()))
}

fn geohashes(arguments: &[ArrayRef]) -> Result<ArrayRef> {
    let (positions, rows) = (Column::<PointGeometry>::new(&arguments[0])?, arguments[0].len());
    let mut points = PointBuilder::with_capacity(PointType::new(Dimension::XY, Arc::default()), rows);
    for row in 0..rows {
        let position = positions.get(row)?.map(|(position, _)| position);
        position.map(|position| geodesy::check_position(position.x, position.y)).transpose()?;
        points.push_coord(position.as_ref());
    }
    let points = points.finish();
    let hashes = call(&geohash::GeoHash, points.data_type().to_field("", true), &points.to_array_ref(), Type::Text)?;
    let Some(lengths) = arguments.get(1) else { return Ok(hashes) };
    let (hashes, lengths) = (Column::<Text>::new(&hashes)?, Column::<Int>::new(lengths)?);
    let shorten = |row| match hashes.get(row)?.zip(lengths.get(row)?) {
        Some((hash, length @ 1..=12)) => Ok(Some(hash[..length as usize].to_string())),
        Some((_, length)) => refuse!("a geohash has 1 to 12 characters, not {length}"),
        None => Ok(None),
    };
    (0..rows).map(shorten).collect::<Result<_>>().map(Text::array)
}
