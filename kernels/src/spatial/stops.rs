//! The stretches in which a value stays in a small area, by MovingPandas's method, which MEOS follows.

use std::ops::Range;

use geo::{ConvexHull, LineString};

use super::Measured;
use super::space::Space;
use crate::geodesy::wrap_longitude;
use crate::stop::checkpoint;
use crate::temporal::{Builder, Interp, Point, Sequence, Subtype, Temporal, TemporalBuf, Time};
use crate::{Result, refuse};

/// The runs of instants that last `duration` at least, and whose narrowest rectangle has a diagonal of at most `size`.
///
/// ```
/// # use wakeline_kernels::{examples::number, spatial::stops};
/// let found = stops(number(&[0.0, 10.0, 10.5, 10.0, 20.0]).view(), 1.0, 2_000_000).unwrap();
/// assert_eq!(found.unwrap().values, [10.0, 10.5, 10.0]);
/// ```
pub fn stops<B: Measured>(value: Temporal<B>, size: f64, duration: Time) -> Result<Option<TemporalBuf<B>>> {
    if value.form.interp != Interp::Linear {
        refuse!("the value must have linear interpolation: give it one with setInterp(value, 'linear')");
    }
    if size.is_nan() || size < 0.0 || duration < 0 {
        refuse!("the distance and the interval must be 0 or more");
    }
    let mut out = Builder::verbatim(Interp::Linear, value.form.frame);
    for sequence in value.sequences() {
        for stop in find(&sequence, size, duration) {
            stop.for_each(|index| out.push(sequence.times[index], sequence.value(index)));
            out.close(true, true);
        }
    }
    Ok(out.finish(Subtype::SequenceSet))
}

fn find<B: Measured>(sequence: &Sequence<B>, size: f64, duration: Time) -> Vec<Range<usize>> {
    let lasts = |first: usize, last: usize| sequence.times[last] - sequence.times[first] >= duration;
    let point = |index| sequence.value(index).to_point();
    let (mut found, mut start, mut stopped) = (Vec::new(), 0, false);
    let mut window = Window { points: vec![point(0)], space: sequence.frame.into() };
    for end in 1..sequence.times.len() {
        checkpoint();
        if stopped {
            window.add(point(end));
        } else {
            while end - start > 1 && lasts(start, end) {
                start += 1;
            }
            window.points.clear();
            (start..=end).for_each(|index| window.add(point(index)));
        }
        let was_stopped = std::mem::replace(&mut stopped, window.fits(size));
        if was_stopped && !stopped && lasts(start, end - 1) {
            found.push(start..end);
            start = end;
        }
    }
    found.extend((stopped && lasts(start, sequence.times.len() - 1)).then_some(start..sequence.times.len()));
    found
}

/// The instants of a possible stop. Only their convex hull matters, so those inside it are dropped.
struct Window {
    points: Vec<Point>,
    space: Space,
}

impl Window {
    fn add(&mut self, mut point: Point) {
        if let Some(first) = self.points.first().filter(|first| (point.x - first.x).abs() > 180.0)
            && self.space == Space::Globe
        {
            point.x = first.x + wrap_longitude(point.x - first.x);
        }
        self.points.push(point);
    }

    fn fits(&mut self, size: f64) -> bool {
        // Most windows are of a point under way, and their ends settle it.
        if self.space.distance(self.points[0], self.points[self.points.len() - 1]) > 2.0 * size {
            return false;
        }
        let hull = LineString(std::mem::take(&mut self.points)).convex_hull().into_inner().0;
        let corners = narrowest_rectangle(&hull).filter(|_| hull.0.len() > 3);
        self.points = hull.0;
        let diagonal = match corners {
            Some([corner, opposite]) => self.space.distance(corner, opposite),
            None => self.points.iter().map(|&point| self.space.distance(self.points[0], point)).fold(0.0, f64::max),
        };
        diagonal <= size
    }
}

/// Opposite corners of the narrowest rectangle around a convex ring, which is the one that MEOS takes. That of least
/// area would be ambiguous: an acute triangle has three. On the globe its two diagonals differ, and this is MEOS's.
fn narrowest_rectangle(hull: &LineString) -> Option<[Point; 2]> {
    let rectangles = hull.lines().filter(|edge| edge.start != edge.end).map(|edge| {
        checkpoint();
        let along = edge.delta() / edge.dx().hypot(edge.dy());
        let across = Point { x: -along.y, y: along.x };
        let range = |axis: Point| {
            let offsets = hull.coords().map(|&point| point - edge.start).map(|to| to.x * axis.x + to.y * axis.y);
            offsets.fold((0.0_f64, 0.0_f64), |(low, high), offset| (low.min(offset), high.max(offset)))
        };
        let ((first, last), (low, high)) = (range(along), range(across));
        (high - low, [edge.start + along * last + across * low, edge.start + along * first + across * high])
    });
    rectangles.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, corners)| corners)
}
