//! The direction from one point to another, in radians clockwise from north.
//!
//! A bearing is not continuous. It jumps by a full turn where it passes north, and by half a turn where one point passes
//! through the other. A value that ran straight across such a jump would point the wrong way, so a sequence ends there.

use std::f64::consts::{PI, TAU};

use super::Pair;
use super::closest_approach::{closest, simple_parts};
use super::space::{Space, Stroke, unit};
use crate::geodesy::{EARTH_RADIUS, positive_angle, wrap_longitude};
use crate::temporal::lift::combined_form;
use crate::temporal::{Builder, Frame, Interp, Point, TemporalBuf, Time};

/// The bearing of `to` from `from`; 0 when they are the same. On the globe it is the great circle's, as in MEOS.
///
/// ```
/// # use wakeline_kernels::spatial::bearing_between;
/// assert_eq!(bearing_between((0.0, 0.0).into(), (-1.0, 0.0).into(), false).to_degrees(), 270.0);
/// ```
pub fn bearing_between(from: Point, to: Point, geodetic: bool) -> f64 {
    let (east, north) = direction(from, to, geodetic);
    positive_angle(east.atan2(north))
}

/// The east and north parts of a vector that points from `from` to `to`.
fn direction(from: Point, to: Point, geodetic: bool) -> (f64, f64) {
    if !geodetic {
        return (to - from).x_y();
    }
    let (run, start, end) = (wrap_longitude(to.x - from.x).to_radians(), from.y.to_radians(), to.y.to_radians());
    (run.sin() * end.cos(), (end - start).sin() + 2.0 * start.sin() * end.cos() * (run / 2.0).sin().powi(2))
}

impl Pair<'_> {
    /// The bearing of the second point from the first at every instant of either, and on both sides of every jump.
    pub fn bearing(&self) -> Option<TemporalBuf<f64>> {
        let (subtype, interp) = combined_form(&self.a, &self.b);
        let mut out = Writer { builder: Builder::new(interp, Frame::PLANE), lower_inc: true, last: 0.0 };
        for shared in self.overlaps() {
            let mut instants = shared.instants();
            let mut start = instants.next()?;
            out.lower_inc = shared.period.lower_inc;
            out.push(start.0, compass(self.space, start.1, start.2));
            for end in instants {
                let at_end = compass(self.space, end.1, end.2);
                if interp == Interp::Linear {
                    let (a_to, b_to) = shared.limits(&start, &end);
                    let stroke = |from, to| Stroke { from, to, space: self.space };
                    let passage =
                        Passage { a: stroke(start.1, a_to), b: stroke(start.2, b_to), start: start.0, end: end.0 };
                    passage.write(at_end, &mut out);
                } else {
                    out.push(end.0, at_end);
                }
                start = end;
            }
            out.builder.close(out.lower_inc, shared.period.upper_inc);
        }
        out.builder.finish(subtype)
    }
}

/// Rounding would make north a full turn, and give equal points any bearing. This is the bearing with both as 0.
fn compass(space: Space, from: Point, to: Point) -> f64 {
    let angle = bearing_between(from, to, space == Space::Globe);
    if angle > TAU - 1e-6 || are_together(space, from, to) { 0.0 } else { angle }
}

fn are_together(space: Space, a: Point, b: Point) -> bool {
    match space {
        // Large coordinates round by more than the slack.
        Space::Plane => space.distance(a, b) <= space.slack() + (a.x.abs() + a.y.abs()) * 1e-15,
        Space::Globe => (unit(a) - unit(b)).norm() * EARTH_RADIUS <= space.slack(),
    }
}

/// Builds a value that may jump.
struct Writer {
    builder: Builder<f64>,
    /// Whether the open sequence includes its start.
    lower_inc: bool,
    last: f64,
}

impl Writer {
    fn push(&mut self, time: Time, angle: f64) {
        self.builder.push(time, angle);
        self.last = angle;
    }

    /// Goes on from `angle` at the time of the last instant. That time itself has the earlier value if `keeps_last`.
    fn jump(&mut self, time: Time, angle: f64, keeps_last: bool) {
        if angle != self.last {
            self.builder.close(self.lower_inc, keeps_last);
            self.lower_inc = !keeps_last;
            self.push(time, angle);
        }
    }
}

/// Two points that travel their strokes together.
struct Passage {
    a: Stroke,
    b: Stroke,
    start: Time,
    end: Time,
}

/// A time at which a stretch of smooth change ends, with the bearings that are reached just before and after it.
#[derive(Clone, Copy)]
struct Cut {
    time: Time,
    before: f64,
    after: f64,
}

impl Passage {
    /// Writes what follows the start, up to and including the end, where the bearing is `at_end`.
    fn write(&self, at_end: f64, out: &mut Writer) {
        let mut cuts = self.reversals();
        // Points that miss each other only by rounding also seem to pass north of one another.
        let is_apart = |&time: &Time| {
            cuts.iter().all(|cut| (self.fraction(cut.time) - self.fraction(time)).abs() > self.close_by())
        };
        let crossings: Vec<_> = self.north_crossings().filter(is_apart).collect();
        cuts.extend(crossings.into_iter().map(|time| Cut { time, before: 0.0, after: 0.0 }));
        let plain = |time, angle| Cut { time, before: angle, after: angle };
        cuts.extend([plain(self.start, self.angle(0.0)), plain(self.end, self.angle(1.0))]);
        cuts.sort_by_key(|cut| cut.time);
        cuts.dedup_by_key(|cut| cut.time);
        for (from, to) in cuts.iter().zip(&cuts[1..]) {
            let (mut first, mut last) = (from.after, to.before);
            if first == 0.0 || last == 0.0 {
                // North is a full turn for a bearing that comes from the west or leaves for it.
                let middle = self.angle(self.fraction(from.time).midpoint(self.fraction(to.time)));
                if middle > PI || (middle < 1e-6 && first.max(last) > PI) {
                    [first, last] = [first, last].map(|angle| if angle == 0.0 { TAU } else { angle });
                }
            }
            out.jump(from.time, first, true);
            out.push(to.time, last);
            out.jump(to.time, if to.time == self.end { at_end } else { self.at_cut(to) }, false);
        }
    }

    /// The bearing at the very time of a cut: 0 for north and for points that are together.
    fn at_cut(&self, cut: &Cut) -> f64 {
        if cut.before == cut.after { cut.before } else { self.angle(self.fraction(cut.time)) }
    }

    fn fraction(&self, time: Time) -> f64 {
        (time - self.start) as f64 / (self.end - self.start) as f64
    }

    fn time(&self, fraction: f64) -> Time {
        self.start + ((self.end - self.start) as f64 * fraction).round() as Time
    }

    fn places(&self, fraction: f64) -> (Point, Point) {
        if fraction == 0.0 { (self.a.from, self.b.from) } else { (self.a.at(fraction), self.b.at(fraction)) }
    }

    fn angle(&self, fraction: f64) -> f64 {
        let (from, to) = self.places(fraction);
        compass(self.a.space, from, to)
    }

    fn arc(&self) -> f64 {
        self.a.angle().max(self.b.angle())
    }

    /// A reversal has no bearing itself, so those before and after it are read this fraction away: under a metre on the
    /// globe. On the plane they are constant, and this is infinite.
    fn close_by(&self) -> f64 {
        1e-7 / self.arc()
    }

    /// Where the bearing turns about at once: the points meet, or on the globe the first passes over a pole or
    /// opposite the second.
    fn reversals(&self) -> Vec<Cut> {
        let space = self.a.space;
        let mut others = vec![self.b];
        if space == Space::Globe {
            let opposite = |point: Point| Point { x: wrap_longitude(point.x + 180.0), y: -point.y };
            let resting = |y| Stroke { from: Point { x: 0.0, y }, to: Point { x: 0.0, y }, space };
            others.push(Stroke { from: opposite(self.b.from), to: opposite(self.b.to), space });
            others.extend([90.0, -90.0].map(resting).into_iter().filter(|_| !self.a.is_point()));
            // Most strokes are short and far from all of these, and their starts are enough to show it.
            others
                .retain(|other| (unit(self.a.from) - unit(other.from)).norm() <= self.a.angle() + other.angle() + 1e-9);
        }
        let meetings = others.iter().filter_map(|other| {
            let fraction = match (self.a.is_point(), other.is_point()) {
                (true, _) => other.project(self.a.from),
                (_, true) => self.a.project(other.from),
                _ => closest(&self.a, other),
            };
            are_together(space, self.a.at(fraction), other.at(fraction)).then_some(fraction)
        });
        let cut = |fraction: f64| {
            let near = self.close_by();
            let before = self.angle((fraction - near).max(0.0));
            Cut { time: self.time(fraction), before, after: self.angle((fraction + near).min(1.0)) }
        };
        meetings.map(cut).collect()
    }

    /// The times at which the second point passes to the north of the first.
    fn north_crossings(&self) -> impl Iterator<Item = Time> {
        let towards = |fraction| {
            let (from, to) = self.places(fraction);
            direction(from, to, self.a.space == Space::Globe)
        };
        simple_parts(self.arc()).filter_map(move |(mut before, mut after)| {
            let starts_west = towards(before).0 < 0.0;
            if starts_west == (towards(after).0 < 0.0) {
                return None;
            }
            while after - before > f64::EPSILON {
                let middle = before.midpoint(after);
                *if (towards(middle).0 < 0.0) == starts_west { &mut before } else { &mut after } = middle;
            }
            (towards(after).1 > 0.0).then(|| self.time(after))
        })
    }
}
