//! The direction from one point to another, in radians clockwise from north.

use super::Pair;
use super::space::{Space, Stroke};
use crate::geodesy::{positive_angle, wrap_longitude};
use crate::temporal::{Point, TemporalBuf};

/// The bearing of `to` from `from`; 0 when they are the same. On the globe it is the great circle's, as in MEOS.
pub fn bearing_between(from: Point, to: Point, geodetic: bool) -> f64 {
    if !geodetic {
        return positive_angle((to.x - from.x).atan2(to.y - from.y));
    }
    let (run, start, end) = ((to.x - from.x).to_radians(), from.y.to_radians(), to.y.to_radians());
    let north = (end - start).sin() + 2.0 * start.sin() * end.cos() * (run / 2.0).sin().powi(2);
    positive_angle((run.sin() * end.cos()).atan2(north))
}

impl Pair<'_> {
    /// The bearing of the second point from the first at every instant of either.
    ///
    /// With `marks_north` it has an instant whenever it passes through north, as in MEOS if one point is fixed.
    pub fn bearing(&self, marks_north: bool) -> Option<TemporalBuf<f64>> {
        // A passage is timed to the microsecond before it, when the bearing may be just short of a full turn.
        let north_as_zero = |angle| if angle > std::f64::consts::TAU - 1e-6 { 0.0 } else { angle };
        let turn = |a: &Stroke, b: &Stroke| marks_north.then(|| due_north(a, b)).flatten();
        self.measure(|from, to| north_as_zero(bearing_between(from, to, self.space == Space::Globe)), turn)
    }
}

/// The fraction at which `b` passes to the north of `a`.
fn due_north(a: &Stroke, b: &Stroke) -> Option<f64> {
    let east = |fraction| {
        let run = b.at(fraction).x - a.at(fraction).x;
        if a.space == Space::Globe { wrap_longitude(run) } else { run }
    };
    let (start, end) = (east(0.0), east(1.0));
    if start * end >= 0.0 || (a.space == Space::Globe && (end - start).abs() > 180.0) {
        return None;
    }
    let (mut before, mut after) = (0.0, 1.0);
    while after - before > f64::EPSILON {
        let middle = (before + after) / 2.0;
        *if east(middle) * start > 0.0 { &mut before } else { &mut after } = middle;
    }
    (b.at(after).y > a.at(after).y).then_some(after)
}
