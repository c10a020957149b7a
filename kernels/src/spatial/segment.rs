//! A moving point taken apart into the strokes between its instants.

use super::Trip;
use super::space::Stroke;
use crate::stop::checkpoint;
use crate::temporal::{FloatSpan, Interp, Period, Point, Sequence, Time};

/// The fractions of a whole stroke.
pub(super) const WHOLE: FloatSpan = FloatSpan { lower: 0.0, upper: 1.0, lower_inc: true, upper_inc: true };

/// A stroke and its time. No moment may count twice, so a segment excludes its end, where the next one starts. The last
/// instant of a sequence, if it is included, is then a segment of its own.
#[derive(Debug, Clone, Copy)]
pub(super) struct Segment {
    pub stroke: Stroke,
    pub period: Period,
}

impl Segment {
    /// The part of `sequence` in `period`, which lies between the instant at `index` and the next.
    pub fn of(sequence: &Sequence<Point>, index: usize, period: Period) -> Self {
        let arrives = sequence.interp == Interp::Linear && sequence.times.get(index + 1) == Some(&period.upper);
        let to = if arrives { sequence.value(index + 1) } else { sequence.value_after(index, period.upper) };
        let from = sequence.value_after(index, period.lower);
        Self { stroke: Stroke { from, to, space: sequence.frame.into() }, period }
    }

    /// The time at a fraction, rounded down as MEOS does. The margin keeps 2.9999999 µs from becoming 2.
    pub fn time_at(&self, fraction: f64) -> Time {
        let elapsed = (self.period.upper - self.period.lower) as f64 * fraction;
        (self.period.lower + (elapsed * (1.0 + 1e-14) + 1e-3) as Time).min(self.period.upper)
    }

    /// The time that the segment spends between two fractions, both included.
    pub fn during(&self, fractions: &FloatSpan) -> Option<Period> {
        Period::closed(self.time_at(fractions.lower), self.time_at(fractions.upper)).intersection(&self.period)
    }
}

/// The period of the segment from `lower` to `upper` of a stretch that lasts for `whole`.
pub(super) fn segment_period(whole: &Period, lower: Time, upper: Time) -> Period {
    Period { lower, upper, lower_inc: whole.lower_inc || lower > whole.lower, upper_inc: lower == upper }
}

/// The segments in order of time.
pub(super) fn segments<'a>(trip: Trip<'a>) -> impl Iterator<Item = Segment> + 'a {
    trip.pieces().flat_map(|piece| {
        let (times, whole) = (piece.times, piece.period());
        (0..times.len() - usize::from(!piece.upper_inc)).map(move |index| {
            checkpoint();
            Segment::of(
                &piece,
                index,
                segment_period(&whole, times[index], *times.get(index + 1).unwrap_or(&whole.upper)),
            )
        })
    })
}
