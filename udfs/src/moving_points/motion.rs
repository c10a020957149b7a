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
    let coordinates = ["lat1", "lon1", "lat2", "lon2"].map(|name| (name, Type::Float));
    let of_columns = [Overload::columnar(&coordinates, Type::Float, haversine)];
    let description = "Metres between two positions, latitude first, on a sphere of radius 6,371,000 m. NULL if a \
         coordinate is not finite or a latitude is beyond 90, as AIS's \"not available\" is.";
    catalog.call(Section::Motion, "haversine", description, "55.68, 12.57, 59.91, 10.75").with(of_columns);
    catalog
        .call(Section::Motion, "haversine_length", "The metres travelled, on a sphere of radius 6,371,000 m.", VOYAGE)
        .with(overloads!(|trip: TGeogPoint| -> Float { spatial::haversine_length(trip) }));
    let description = "The distance travelled: for a tgeogpoint, metres on WGS 84. For text, the number of characters.";
    catalog
        .call(Section::Motion, "length", description, VOYAGE)
        .with(overloads!(T in points, |trip: T| -> Float { spatial::length(trip) }));
    catalog
        .call(Section::Motion, "cumulativeLength", "The distance travelled so far.", TRIP)
        .with(overloads!(T in points, |trip: T| -> TFloat { spatial::cumulative_length(trip) }));
    catalog
        .call(Section::Motion, "speed", "The distance a second on each segment.", VOYAGE)
        .with(overloads!(T in points, |trip: T| -> TFloat { spatial::speed(trip)? }));
    let description = "The direction of travel in radians clockwise from north, undefined while the point rests.";
    catalog
        .call(Section::Motion, "azimuth", description, TRIP)
        .with(overloads!(T in points, |trip: T| -> TFloat { spatial::azimuth(trip) }));
    let description = "The direction from the first point to the second, in radians clockwise from north. A sequence \
         ends where it jumps: as it passes north, or as the points pass through each other.";
    catalog
        .call(Section::Motion, "bearing", description, &format!("{TRIP}, ST_Point(3, 4)"))
        .with(overloads!(T in points, |from: T, to: T| -> TFloat { Pair::new(from, to)?.bearing() }))
        .with(overloads!(T in points, |from: T, to: PointGeometry| -> TFloat {
            Pair::new(from, resting(from, to)?.view())?.bearing()
        }))
        .with(overloads!(T in points, |from: PointGeometry, to: T| -> TFloat {
            Pair::new(resting(to, from)?.view(), to)?.bearing()
        }))
        .with(overloads!(|from: PointGeometry, to: PointGeometry| -> Float {
            common_srid(from.1, to.1)?;
            spatial::bearing_between(from.0, to.0, false)
        }));
    let description = "The places visited: lines where the point moves, and points elsewhere.";
    catalog.call(Section::Motion, "trajectory", description, TRIP).with(
        overloads!(T in points, |trip: T| -> Geometry {
            Shape { geometry: spatial::trajectory(trip), srid: trip.form.frame.srid }
        }),
    );
    catalog.call(Section::Motion, "twCentroid", "The mean position, weighted by time.", TRIP).with(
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
