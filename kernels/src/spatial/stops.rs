//! The stretches in which a value stays in a small area, by MovingPandas's method, which MEOS follows.

use std::ops::Range;

use geo::{ConvexHull, LineString, MinimumRotatedRect};

use super::Measured;
use super::space::Space;
use crate::geodesy::wrap_longitude;
use crate::temporal::{Builder, Interp, Point, Sequence, Subtype, Temporal, TemporalBuf, Time};
use crate::{Result, refuse};

/// The runs of instants that last `duration` at least, and fit a rectangle whose diagonal is at most `size`.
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

/// Points with the same convex hull as the instants in question.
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
        let corners = hull.minimum_rotated_rect().filter(|_| hull.0.len() > 3).map(|rect| rect.into_inner().0.0);
        self.points = hull.0;
        let diagonal = match corners {
            Some(corners) => self.space.distance(corners[0], corners[2]),
            None => self.points.iter().map(|&point| self.space.distance(self.points[0], point)).fold(0.0, f64::max),
        };
        diagonal <= size
    }
}
