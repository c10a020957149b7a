//! Applies a function of plain values to temporal values at every moment, which MobilityDB calls lifting.

use super::{Base, Builder, Frame, Interp, Period, Sequence, Subtype, Temporal, TemporalBuf, Time, time};
use crate::stop::checkpoint;

/// A stretch of time over which two values are both defined without a break.
#[derive(Debug, Clone)]
pub struct Overlap<'a, 'b, A: Base, B: Base> {
    /// The piece of the first value.
    pub a: Sequence<'a, A>,
    /// The piece of the second value.
    pub b: Sequence<'b, B>,
    /// The time that they share.
    pub period: Period,
}

/// Two values at one time.
pub type Pair<A, B> = (Time, A, B);

impl<A: Base, B: Base> Overlap<'_, '_, A, B> {
    /// Both values at the two ends of the period, and at each instant that either has between them.
    pub fn instants(&self) -> impl Iterator<Item = Pair<A, B>> {
        let Period { lower, upper, .. } = self.period;
        let last_until = |times: &[Time]| times.partition_point(|&time| time <= lower).saturating_sub(1);
        let (mut i, mut j) = (last_until(self.a.times), last_until(self.b.times));
        let mut next = Some(lower);
        std::iter::from_fn(move || {
            checkpoint();
            let time = next?;
            let pair = (time, self.a.value_after(i, time), self.b.value_after(j, time));
            let upcoming = self.a.times.get(i + 1).zip(self.b.times.get(j + 1)).filter(|_| time < upper);
            next = upcoming.map(|(&a, &b)| {
                i += usize::from(a <= b);
                j += usize::from(b <= a);
                a.min(b)
            });
            Some(pair)
        })
    }

    /// The values that the two reach just before `end`, on the segment from `start`. A step value has not jumped yet.
    pub fn limits(&self, start: &Pair<A, B>, end: &Pair<A, B>) -> (A, B) {
        let a = if self.a.interp == Interp::Linear { &end.1 } else { &start.1 };
        let b = if self.b.interp == Interp::Linear { &end.2 } else { &start.2 };
        (a.clone(), b.clone())
    }
}

/// The stretches over which both values are defined, in order.
pub fn synchronize<'a, 'b, A: Base, B: Base>(
    a: &Temporal<'a, A>,
    b: &Temporal<'b, B>,
) -> impl Iterator<Item = Overlap<'a, 'b, A, B>> + use<'a, 'b, A, B> {
    let (mut left, mut right) = (a.pieces_from(b.start()).peekable(), b.pieces_from(a.start()).peekable());
    std::iter::from_fn(move || {
        loop {
            let (a, b) = (left.peek()?.clone(), right.peek()?.clone());
            if a.period().compare_upper(&b.period()).is_le() {
                left.next();
            } else {
                right.next();
            }
            if let Some(period) = a.period().intersection(&b.period()) {
                return Some(Overlap { a, b, period });
            }
        }
    })
}

/// The subtype and interpolation of a continuous function of two values.
pub fn combined_form<A: Base, B: Base>(a: &Temporal<A>, b: &Temporal<B>) -> (Subtype, Interp) {
    let (a, b) = (a.form, b.form);
    if a.interp == Interp::Discrete || b.interp == Interp::Discrete {
        (a.subtype.min(b.subtype), Interp::Discrete)
    } else {
        (a.subtype.max(b.subtype), if a.interp == b.interp { a.interp } else { Interp::Linear })
    }
}

/// Applies `function` to each instant. The result is in `frame`, and has steps if its type cannot be linear.
pub fn map<A: Base, R: Base>(value: &Temporal<A>, frame: Frame, mut function: impl FnMut(A) -> R) -> TemporalBuf<R> {
    let interp = if value.form.interp == Interp::Linear { Interp::default_for::<R>() } else { value.form.interp };
    let mut builder = Builder::new(interp, frame);
    for sequence in value.sequences() {
        for (time, value) in sequence.instants() {
            builder.push(time, function(value));
        }
        builder.close(sequence.lower_inc, sequence.upper_inc);
    }
    // Only a column that was not written by us can hold a value with no valid sequence.
    let first_instant = || TemporalBuf::instant(function(value.value(0)), value.start(), frame);
    builder.finish(value.form.subtype).unwrap_or_else(first_instant)
}

/// Applies a continuous `function` to two values over the time that they share.
///
/// The result has an instant wherever either value has one, and where `turning_point` says that it has an extreme.
/// That is given the two values at the start of a segment and at its end, and answers with a share of the segment.
pub fn combine<A: Base, B: Base, R: Base>(
    a: &Temporal<A>,
    b: &Temporal<B>,
    function: impl Fn(&A, &B) -> R,
    turning_point: impl Fn((&A, &B), (&A, &B)) -> Option<f64>,
) -> Option<TemporalBuf<R>> {
    let (subtype, interp) = combined_form(a, b);
    let mut builder = Builder::new(interp, Frame::PLANE);
    for overlap in synchronize(a, b) {
        let mut lower_inc = overlap.period.lower_inc;
        let mut previous: Option<Pair<A, B>> = None;
        for end in overlap.instants() {
            if let Some(start) = previous.filter(|_| interp == Interp::Linear) {
                let (a_limit, b_limit) = overlap.limits(&start, &end);
                let turn = turning_point((&start.1, &start.2), (&a_limit, &b_limit));
                let turn = turn.map(|ratio| time::between(start.0, end.0, ratio.clamp(0.0, 1.0)));
                if let Some(time) = turn.filter(|&time| start.0 < time && time < end.0) {
                    builder.push(time, function(&overlap.a.value_at(time), &overlap.b.value_at(time)));
                }
                if a_limit != end.1 || b_limit != end.2 {
                    builder.push(end.0, function(&a_limit, &b_limit));
                    builder.close(lower_inc, false);
                    lower_inc = true;
                }
            }
            builder.push(end.0, function(&end.1, &end.2));
            previous = Some(end);
        }
        builder.close(lower_inc, overlap.period.upper_inc);
    }
    builder.finish(subtype)
}

/// A value that is `constant` throughout the time of `like`, for use as the other operand of a lifted function.
pub fn constant<A: Base, B: Base>(like: &Temporal<A>, constant: B) -> TemporalBuf<B> {
    let continuous = like.form.interp == Interp::Linear;
    let mut builder = Builder::new(if continuous { Interp::default_for::<B>() } else { Interp::Step }, like.form.frame);
    builder.push(like.start(), constant.clone());
    builder.push(like.end(), constant.clone());
    builder.finish(Subtype::Sequence).unwrap_or_else(|| TemporalBuf::instant(constant, like.start(), like.form.frame))
}
