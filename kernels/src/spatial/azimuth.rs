//! The direction of travel, as MobilityDB's `azimuth` gives it.

use super::{Trip, bearing_between};
use crate::geodesy;
use crate::temporal::{Builder, Frame, Interp, Subtype, TemporalBuf};

/// The direction in which each segment starts, in radians clockwise from north. It is undefined while the point rests.
///
/// ```
/// # use wakeline_kernels::{examples::trip, spatial::azimuth};
/// let eastward = azimuth(trip(&[(0, 0), (7, 0)]).view()).unwrap();
/// assert_eq!(eastward.values[0].to_degrees(), 90.0);
/// ```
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
