//! MobilityDB's `twCentroid`, by the trapezoidal rule.

use super::Trip;
use crate::geodesy;
use crate::temporal::{Interp, Point};

/// The mean of each coordinate over time, or over the instants if no time passes.
/// Longitudes are followed across the antimeridian.
///
/// ```
/// # use wakeline_kernels::{examples::trip, spatial::tw_centroid};
/// let centre = tw_centroid(trip(&[(0, 0), (4, 0), (4, 0)]).view());
/// assert_eq!(centre.x, 3.0); // It averages 2 in the first second, and 4 in the next.
/// ```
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
