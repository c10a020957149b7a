//! How far and how fast a point moves.

use super::Trip;
use crate::temporal::{Builder, Frame, Interp, Point, Sequence, TemporalBuf, numbers};
use crate::{Result, geodesy, refuse};

/// The distance travelled. Only a point with linear interpolation travels, and not in the gaps between sequences.
///
/// ```
/// # use wakeline_kernels::{examples::trip, spatial::length};
/// assert_eq!(length(trip(&[(0, 0), (3, 4), (3, 5)]).view()), 5.0 + 1.0);
/// ```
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
    Ok(numbers::rate(&trip, distances))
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
