//! How far, how fast and which way a point moves.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, Float64Array};
use datafusion::arrow::buffer::{BooleanBuffer, NullBuffer};
use datafusion::arrow::datatypes::Float64Type;
use wakeline_kernels::spatial::{self, Pair, Trip};
use wakeline_kernels::temporal::{Point, TemporalBuf, lift};
use wakeline_kernels::{Result, geodesy};

use super::{TRIP, VOYAGE};
use crate::declare::{Catalog, Overload, Section, overloads};
use crate::types::wkb::{Shape, common_srid};
use crate::types::{Float, Geometry, PointGeometry, TFloat, TGeogPoint, Type};

pub(super) fn declare(catalog: &mut Catalog) {
    let mut function = |name: &str, description: &str, arguments: &str, overloads: Vec<Overload>| {
        catalog.function(Section::Motion, name, description, &format!("SELECT {name}({arguments})")).with(overloads);
    };
    let coordinates = ["lat1", "lon1", "lat2", "lon2"].map(|name| (name, Type::Float));
    function(
        "haversine",
        "Metres between two positions, latitude first, on a sphere of radius 6,371,000 m. NULL if a coordinate is not \
         finite or a latitude is beyond 90, as AIS's \"not available\" is.",
        "55.68, 12.57, 59.91, 10.75",
        vec![Overload::columnar(&coordinates, Type::Float, haversine)],
    );
    function(
        "haversine_length",
        "The metres travelled, on a sphere of radius 6,371,000 m.",
        VOYAGE,
        overloads!(|trip: TGeogPoint| -> Float { spatial::haversine_length(trip) }),
    );
    function(
        "length",
        "The distance travelled: for a tgeogpoint, metres on WGS 84. For text, the number of characters.",
        VOYAGE,
        overloads!(T in points, |trip: T| -> Float { spatial::length(trip) }),
    );
    function(
        "cumulativeLength",
        "The distance travelled so far.",
        TRIP,
        overloads!(T in points, |trip: T| -> TFloat { spatial::cumulative_length(trip) }),
    );
    function(
        "speed",
        "The distance a second on each segment.",
        VOYAGE,
        overloads!(T in points, |trip: T| -> TFloat { spatial::speed(trip)? }),
    );
    function(
        "azimuth",
        "The direction of travel in radians clockwise from north, undefined while the point rests.",
        TRIP,
        overloads!(T in points, |trip: T| -> TFloat { spatial::azimuth(trip) }),
    );
    function(
        "bearing",
        "The direction from the first point to the second, in radians clockwise from north. A sequence ends where it \
         jumps: as it passes north, or as the points pass through each other.",
        &format!("{TRIP}, ST_Point(3, 4)"),
        [
            overloads!(T in points, |from: T, to: T| -> TFloat { Pair::new(from, to)?.bearing() }),
            overloads!(T in points, |from: T, to: PointGeometry| -> TFloat {
                Pair::new(from, resting(from, to)?.view())?.bearing()
            }),
            overloads!(T in points, |from: PointGeometry, to: T| -> TFloat {
                Pair::new(resting(to, from)?.view(), to)?.bearing()
            }),
            overloads!(|from: PointGeometry, to: PointGeometry| -> Float {
                common_srid(from.1, to.1)?;
                spatial::bearing_between(from.0, to.0, false)
            }),
        ]
        .concat(),
    );
    function(
        "trajectory",
        "The places visited: lines where the point moves, and points elsewhere.",
        TRIP,
        overloads!(T in points, |trip: T| -> Geometry {
            Shape { geometry: spatial::trajectory(trip), srid: trip.form.frame.srid }
        }),
    );
    function(
        "twCentroid",
        "The mean position, weighted by time.",
        TRIP,
        overloads!(T in points, |trip: T| -> PointGeometry { (spatial::tw_centroid(trip), trip.form.frame.srid) }),
    );
}

/// A point that stays where it is for as long as `trip` lasts.
pub(super) fn resting(trip: Trip, (point, srid): (Point, i32)) -> Result<TemporalBuf<Point>> {
    let frame = trip.form.frame;
    frame.require_srid(srid)?;
    if frame.geodetic {
        geodesy::check_position(point.x, point.y)?;
    }
    Ok(lift::constant(&trip, point))
}

fn haversine(arguments: &[ArrayRef]) -> Result<ArrayRef> {
    let [lat1, lon1, lat2, lon2] = [0, 1, 2, 3].map(|index| arguments[index].as_primitive::<Float64Type>().values());
    let metres = geodesy::haversine_pairs(lon1, lat1, lon2, lat2);
    let is_valid = |row: usize| (lat1[row].abs() <= 90.0) & (lat2[row].abs() <= 90.0) & metres[row].is_finite();
    let valid = NullBuffer::new(BooleanBuffer::collect_bool(metres.len(), is_valid));
    let nulls = NullBuffer::union_many(arguments.iter().map(|array| array.nulls()).chain([Some(&valid)]));
    Ok(Arc::new(Float64Array::new(metres.into(), nulls.filter(|nulls| nulls.null_count() > 0))))
}
