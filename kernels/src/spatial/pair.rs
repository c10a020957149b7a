//! The distance between two moving points, over the time that they share.
//!
//! Straight lines between the points' places in three dimensions give a lower bound for every shared segment with no
//! trigonometry. Only the segments that the bound cannot rule out are measured on the spheroid.

use super::Trip;
use super::closest_approach::{Approach, closest, within, within_parts};
use super::segment::{Segment, WHOLE, segment_period};
use super::space::{Space, Stroke, nearest_to_origin};
use crate::Result;
use crate::geodesy::Vector;
use crate::stop::checkpoint;
use crate::temporal::lift::{Overlap, combine, synchronize};
use crate::temporal::{FloatSpan, Interp, Period, Point, Sequence, TemporalBuf, Time, span};

/// Two moving points of one frame. Each answer is `None`, or empty, when they share no time.
///
/// As in MEOS, the nearest approach and the ever and always forms count the position at an open bound.
#[derive(Debug, Clone, Copy)]
pub struct Pair<'a> {
    pub(super) a: Trip<'a>,
    pub(super) b: Trip<'a>,
    pub(super) space: Space,
}

/// A stretch in which neither point has an instant. `a` and `b` are the indexes of their last instants before it.
#[derive(Debug, Clone, Copy)]
struct Step {
    a: usize,
    b: usize,
    period: Period,
}

type Shared<'a> = Overlap<'a, 'a, Point, Point>;

impl<'a> Pair<'a> {
    /// Pairs the points, unless their frames differ.
    pub fn new(a: Trip<'a>, b: Trip<'a>) -> Result<Self> {
        a.form.frame.require_same(b.form.frame)?;
        Ok(Self { a, b, space: a.form.frame.into() })
    }

    /// The time that both are defined.
    pub fn time(&self) -> Vec<Period> {
        span::union(self.overlaps().map(|shared| shared.period).collect())
    }

    /// The distance at every instant of either, and wherever it is least between two.
    pub fn distance(&self) -> Option<TemporalBuf<f64>> {
        let stroke = |from: &Point, to: &Point| Stroke { from: *from, to: *to, space: self.space };
        let apart = |a: &Point, b: &Point| self.space.distance(*a, *b);
        combine(&self.a, &self.b, apart, |from, to| Some(closest(&stroke(from.0, to.0), &stroke(from.1, to.1))))
    }

    /// Where they are nearest.
    ///
    /// ```
    /// # use wakeline_kernels::{examples::trip, spatial::Pair};
    /// let (east, west) = (trip(&[(0, 0), (4, 0)]), trip(&[(4, 3), (0, 3)]));
    /// let passing = Pair::new(east.view(), west.view()).unwrap().nearest().unwrap();
    /// assert_eq!((passing.distance, passing.time), (3.0, 500_000));
    /// ```
    pub fn nearest(&self) -> Option<Approach> {
        let mut best: Option<Approach> = None;
        for shared in self.overlaps() {
            let bounded: Vec<_> = self.bounded_steps(&shared).collect();
            let likeliest = bounded.iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
            let known = approach(&shared, &likeliest.1).distance.min(best.map_or(f64::INFINITY, |best| best.distance));
            let limit = self.space.chord_limit(known);
            for (_, step) in bounded.iter().filter(|(bound, _)| *bound <= limit) {
                let found = approach(&shared, step);
                best = best.filter(|best| best.distance <= found.distance).or(Some(found));
            }
        }
        best
    }

    /// Whether they are ever at most `distance` apart.
    pub fn ever_within(&self, distance: f64) -> Option<bool> {
        let limit = self.space.chord_limit(distance);
        self.overlaps().next()?;
        Some(self.overlaps().any(|shared| {
            let mut near = self.bounded_steps(&shared).filter(|(bound, _)| *bound <= limit);
            near.any(|(_, step)| approach(&shared, &step).distance <= distance + self.space.slack())
        }))
    }

    /// Whether they are always at most `distance` apart.
    pub fn always_within(&self, distance: f64) -> Option<bool> {
        self.overlaps().next()?;
        Some(self.overlaps().all(|shared| {
            steps(&shared).all(|step| span::union(fractions_within(segments(&shared, &step), distance)) == [WHOLE])
        }))
    }

    /// When they are at most `distance` apart.
    pub fn when_within(&self, distance: f64) -> Vec<Period> {
        let limit = self.space.chord_limit(distance);
        let mut periods = Vec::new();
        for shared in self.overlaps() {
            for (_, step) in self.bounded_steps(&shared).filter(|(bound, _)| *bound <= limit) {
                let segments = segments(&shared, &step);
                periods.extend(fractions_within(segments, distance).iter().filter_map(|span| segments.0.during(span)));
            }
        }
        span::union(periods)
    }

    pub(super) fn overlaps(&self) -> impl Iterator<Item = Shared<'a>> {
        synchronize(&self.a, &self.b)
    }

    /// Each step with a lower bound of the straight distance between the two points during it.
    fn bounded_steps(&self, shared: &Shared<'a>) -> impl Iterator<Item = (f64, Step)> {
        let (a, b) = (Chords::new(shared.a, &shared.period), Chords::new(shared.b, &shared.period));
        steps(shared).map(move |step| {
            let ((a_from, a_to, a_sag), (b_from, b_to, b_sag)) = (a.part(step.a, &step), b.part(step.b, &step));
            let (from, to) = (a_from - b_from, a_to - b_to);
            ((from + (to - from) * nearest_to_origin(from, to)).norm() - a_sag - b_sag, step)
        })
    }
}

/// The instants of a sequence around a period, in three dimensions.
struct Chords<'a> {
    sequence: Sequence<'a, Point>,
    first: usize,
    places: Vec<Vector>,
}

impl<'a> Chords<'a> {
    fn new(sequence: Sequence<'a, Point>, period: &Period) -> Self {
        let first = instant_before(&sequence, period.lower);
        let range = first..sequence.times.len().min(instant_before(&sequence, period.upper) + 2);
        let places = Space::from(sequence.frame).embed_all(&sequence.x()[range.clone()], &sequence.y()[range]);
        Self { sequence, first, places }
    }

    /// The ends of the chord during a step, and how far the point may be from it.
    #[inline]
    fn part(&self, index: usize, step: &Step) -> (Vector, Vector, f64) {
        let from = self.places[index - self.first];
        match self.places.get(index - self.first + 1) {
            Some(&to) if self.sequence.interp == Interp::Linear => {
                let (start, chord) = (self.sequence.times[index], to - from);
                let rate = 1.0 / (self.sequence.times[index + 1] - start) as f64;
                let at = |time: Time| from + chord * ((time - start) as f64 * rate);
                // Large planar coordinates round by more than the slack.
                let rounding = (from.0.abs() + from.1.abs() + to.0.abs() + to.1.abs()) * 1e-15;
                (at(step.period.lower), at(step.period.upper), Space::from(self.sequence.frame).sag(chord) + rounding)
            }
            _ => (from, from, 0.0),
        }
    }
}

fn instant_before(sequence: &Sequence<Point>, time: Time) -> usize {
    sequence.times.partition_point(|&t| t <= time) - 1
}

fn steps<'a>(shared: &Shared<'a>) -> impl Iterator<Item = Step> + use<'a> {
    let (a_times, b_times, whole) = (shared.a.times, shared.b.times, shared.period);
    let (mut a, mut b) = (instant_before(&shared.a, whole.lower), instant_before(&shared.b, whole.lower));
    let mut next = Some(whole.lower);
    std::iter::from_fn(move || {
        checkpoint();
        let lower = next?;
        let (a_next, b_next) = (*a_times.get(a + 1).unwrap_or(&Time::MAX), *b_times.get(b + 1).unwrap_or(&Time::MAX));
        let upper = a_next.min(b_next).min(whole.upper);
        let step = Step { a, b, period: segment_period(&whole, lower, upper) };
        next = (upper < whole.upper || (lower < upper && whole.upper_inc)).then_some(upper);
        a += usize::from(a_next == upper);
        b += usize::from(b_next == upper);
        Some(step)
    })
}

fn segments(shared: &Shared, step: &Step) -> (Segment, Segment) {
    (Segment::of(&shared.a, step.a, step.period), Segment::of(&shared.b, step.b, step.period))
}

fn approach(shared: &Shared, step: &Step) -> Approach {
    checkpoint();
    let (a, b) = segments(shared, step);
    let fraction = closest(&a.stroke, &b.stroke);
    let at = |fraction| {
        let (position, target) = (a.stroke.at(fraction), b.stroke.at(fraction));
        Approach { distance: a.stroke.space.distance(position, target), time: a.time_at(fraction), position, target }
    };
    // The fraction comes from a sphere, so on the spheroid an end may be nearer by a hair.
    [0.0, 1.0].map(at).into_iter().fold(at(fraction), |best, end| if end.distance < best.distance { end } else { best })
}

fn fractions_within((a, b): (Segment, Segment), bound: f64) -> Vec<FloatSpan> {
    let in_part = |from, to| {
        let (a, b) = (a.stroke.part(from, to), b.stroke.part(from, to));
        within(a.space, |fraction| a.space.distance(a.at(fraction), b.at(fraction)), closest(&a, &b), bound)
    };
    within_parts(a.stroke.angle().max(b.stroke.angle()), in_part).collect()
}
