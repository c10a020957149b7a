//! How far, how fast and which way a point moves.

use geo::{Geometry, GeometryCollection, LineString, MultiLineString, MultiPoint};

use super::{Trip, bearing_between};
use crate::temporal::{Builder, Frame, Interp, Point, Sequence, Subtype, TemporalBuf};
use crate::{Result, geodesy, refuse};

/// The distance travelled. Only a point with linear interpolation travels, and not in the gaps between sequences.
pub fn length(trip: Trip) -> f64 {
    if trip.form.frame.geodetic {
        total(trip, geodesy::length)
    } else {
        total(trip, |x, y| planar_distances(x, y).sum())
    }
}

/// The [`length`] on a sphere of [`geodesy::EARTH_RADIUS`].
pub fn haversine_length(trip: Trip) -> f64 {
    total(trip, geodesy::haversine_length)
}

/// The distance travelled so far.
pub fn cumulative_length(trip: Trip) -> Option<TemporalBuf<f64>> {
    let linear = trip.form.interp == Interp::Linear;
    let interp = if trip.form.interp == Interp::Discrete { Interp::Discrete } else { Interp::Linear };
    let mut out = Builder::new(interp, Frame::PLANE);
    let mut travelled = 0.0;
    for sequence in trip.sequences() {
        out.push(sequence.times[0], travelled);
        for (&time, distance) in sequence.times[1..].iter().zip(distances(&sequence)) {
            travelled += if linear { distance } else { 0.0 };
            out.push(time, travelled);
        }
        out.close(sequence.lower_inc, sequence.upper_inc);
    }
    out.finish(trip.form.subtype)
}

/// The distance a second on each segment. `None` if there is no segment.
pub fn speed(trip: Trip) -> Result<Option<TemporalBuf<f64>>> {
    if trip.form.interp != Interp::Linear {
        refuse!("the point must have linear interpolation: give it one with setInterp(point, 'linear')");
    }
    let mut out = Builder::new(Interp::Step, Frame::PLANE);
    for sequence in trip.sequences().filter(|sequence| sequence.times.len() > 1) {
        let mut speed = 0.0;
        for (times, distance) in sequence.times.windows(2).zip(distances(&sequence)) {
            speed = distance / ((times[1] - times[0]) as f64 / 1e6);
            out.push(times[0], speed);
        }
        out.push(sequence.period().upper, speed);
        out.close(sequence.lower_inc, sequence.upper_inc);
    }
    Ok(out.finish(trip.form.subtype))
}

/// The direction in which each segment starts, in radians clockwise from north. It is undefined while the point rests.
pub fn azimuth(trip: Trip) -> Option<TemporalBuf<f64>> {
    let mut out = Builder::new(Interp::Step, Frame::PLANE);
    for sequence in trip.sequences().filter(|sequence| sequence.interp == Interp::Linear) {
        let last = sequence.times.len() - 1;
        let moves = |segment: usize| segment < last && sequence.value(segment) != sequence.value(segment + 1);
        let mut first = None;
        for segment in (0..last).filter(|&segment| moves(segment)) {
            let (from, to) = (sequence.value(segment), sequence.value(segment + 1));
            let direction = if sequence.frame.geodetic {
                geodesy::azimuth(from.x, from.y, to.x, to.y)
            } else {
                bearing_between(from, to, false)
            };
            let start = *first.get_or_insert(segment);
            out.push(sequence.times[segment], direction);
            if !moves(segment + 1) {
                out.push(sequence.times[segment + 1], direction);
                out.close(start > 0 || sequence.lower_inc, segment + 1 < last || sequence.upper_inc);
                first = None;
            }
        }
    }
    out.finish(Subtype::SequenceSet)
}

/// The places that the point visits: lines where it moves, and points elsewhere.
pub fn trajectory(trip: Trip) -> Geometry {
    let (mut points, mut lines) = (Vec::new(), Vec::new());
    for sequence in trip.sequences() {
        let mut path: Vec<Point> = sequence.instants().map(|(_, point)| point).collect();
        path.dedup();
        if sequence.interp == Interp::Linear && path.len() > 1 {
            lines.push(LineString(path));
        } else {
            points.append(&mut path);
        }
    }
    if trip.form.interp != Interp::Linear {
        points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
        points.dedup();
    }
    let points = match points.len() {
        0 => None,
        1 => Some(Geometry::Point(points[0].into())),
        _ => Some(MultiPoint::from(points).into()),
    };
    let lines = if lines.len() > 1 { Some(MultiLineString(lines).into()) } else { lines.pop().map(Geometry::from) };
    match (points, lines) {
        (Some(only), None) | (None, Some(only)) => only,
        (points, lines) => Geometry::GeometryCollection(GeometryCollection(points.into_iter().chain(lines).collect())),
    }
}

/// The mean of each coordinate over time, or over the instants if no time passes.
/// Longitudes are followed across the antimeridian.
pub fn tw_centroid(trip: Trip) -> Point {
    let geodetic = trip.form.frame.geodetic;
    let (mut integral, mut duration, mut sum) = (Point::zero(), 0.0, Point::zero());
    let mut last = trip.value(0);
    for piece in trip.pieces() {
        for (index, (time, mut point)) in piece.instants().enumerate() {
            if geodetic {
                point.x -= 360.0 * ((point.x - last.x) / 360.0).round();
            }
            if index > 0 {
                let elapsed = (time - piece.times[index - 1]) as f64;
                integral =
                    integral + if piece.interp == Interp::Linear { (last + point) / 2.0 } else { last } * elapsed;
                duration += elapsed;
            }
            (sum, last) = (sum + point, point);
        }
    }
    let mean = if duration > 0.0 { integral / duration } else { sum / trip.times.len() as f64 };
    Point { x: if geodetic { geodesy::wrap_longitude(mean.x) } else { mean.x }, y: mean.y }
}

fn total(trip: Trip, length: fn(&[f64], &[f64]) -> f64) -> f64 {
    let moving = trip.sequences().filter(|sequence| sequence.interp == Interp::Linear);
    moving.fold(0.0, |sum, sequence| sum + length(sequence.x(), sequence.y()))
}

fn planar_distances(x: &[f64], y: &[f64]) -> impl Iterator<Item = f64> {
    x.windows(2).zip(y.windows(2)).map(|(x, y)| ((x[1] - x[0]).powi(2) + (y[1] - y[0]).powi(2)).sqrt())
}

fn distances(sequence: &Sequence<Point>) -> Vec<f64> {
    let mut distances = Vec::new();
    if sequence.frame.geodetic {
        geodesy::distances(sequence.x(), sequence.y(), &mut distances);
    } else {
        distances.extend(planar_distances(sequence.x(), sequence.y()));
    }
    distances
}
