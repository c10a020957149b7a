//! Comparisons over time, whose answer changes at the moment when two values cross.

use std::cmp::Ordering;

use super::lift::{combined_form, constant, synchronize};
use super::{Base, Builder, Frame, Interp, Period, Point, Sequence, Subtype, Temporal, TemporalBuf, Time, time};

/// A base type whose values can be compared.
pub trait Compared: Base {
    /// The order of two values. Points that differ count as greater.
    fn order(&self, other: &Self) -> Ordering;

    /// The share of a segment after which two linear values meet, if they do so strictly inside it.
    fn crossing(_start: (&Self, &Self), _end: (&Self, &Self), _geodetic: bool) -> Option<f64> {
        None
    }

    /// Whether two sequences are equal at a time, where interpolating may round them apart.
    fn meet_at(_a: &Sequence<Self>, _b: &Sequence<Self>, _time: Time) -> bool {
        false
    }
}

macro_rules! totally_ordered {
    ($($base:ty),+) => {$(
        impl Compared for $base {
            fn order(&self, other: &Self) -> Ordering {
                self.cmp(other)
            }
        }
    )+};
}

totally_ordered!(bool, i64, String);

impl Compared for f64 {
    fn order(&self, other: &Self) -> Ordering {
        self.partial_cmp(other).unwrap_or(Ordering::Greater)
    }

    fn crossing(start: (&Self, &Self), end: (&Self, &Self), _geodetic: bool) -> Option<f64> {
        match (start.0 == end.0, start.1 == end.1) {
            (_, true) => start.0.locate(end.0, start.1, false),
            (true, _) => start.1.locate(end.1, start.0, false),
            _ => {
                let crosses = (start.0 - start.1) * (end.0 - end.1) < 0.0;
                crosses.then(|| ((start.1 - start.0) / (end.0 - start.0 - end.1 + start.1)).clamp(0.0, 1.0))
            }
        }
    }

    fn meet_at(a: &Sequence<Self>, b: &Sequence<Self>, time: Time) -> bool {
        rounded_once(a, time).is_some_and(|value| rounded_once(b, time) == Some(value))
    }
}

/// Interpolating rounds several times, which can part equal values. This is the value if one rounding gives it.
fn rounded_once(sequence: &Sequence<f64>, time: Time) -> Option<f64> {
    let index = sequence.times.partition_point(|&t| t <= time).checked_sub(1)?;
    let (from, start) = (sequence.value(index), sequence.times[index]);
    let Some(&end) = sequence.times.get(index + 1).filter(|_| sequence.interp == Interp::Linear) else {
        return Some(from);
    };
    let to = sequence.value(index + 1);
    if from == to {
        return Some(from);
    }
    let times = |value: f64, micros: Time| {
        let product = value * micros as f64;
        (value.mul_add(micros as f64, -product) == 0.0).then_some(product)
    };
    let (first, second) = (times(from, end - time)?, times(to, time - start)?);
    let sum = first + second;
    (sum - first == second && sum - second == first).then(|| sum / (end - start) as f64)
}

impl Compared for Point {
    fn order(&self, other: &Self) -> Ordering {
        if self == other { Ordering::Equal } else { Ordering::Greater }
    }

    fn crossing(start: (&Self, &Self), end: (&Self, &Self), geodetic: bool) -> Option<f64> {
        if !geodetic {
            return (*start.0 - *start.1).locate(&(*end.0 - *end.1), &Self::zero(), false);
        }
        if start.0 == end.0 {
            return start.1.locate(end.1, start.0, true);
        }
        if start.1 == end.1 {
            return start.0.locate(end.0, start.1, true);
        }
        // Two points that meet close in on each other, and then part, at a nearly even pace.
        let apart = |(a, b): (&Self, &Self)| crate::geodesy::haversine(a.x, a.y, b.x, b.y);
        let ratio = apart(start) / (apart(start) + apart(end));
        let meet = || start.0.interpolate(end.0, ratio, true).is_near(&start.1.interpolate(end.1, ratio, true));
        (0.0 < ratio && ratio < 1.0 && meet()).then_some(ratio)
    }
}

/// What is asked of the order of two values.
#[derive(Clone, Copy)]
pub struct Test<'a> {
    /// Whether an order passes.
    pub passes: &'a dyn Fn(Ordering) -> bool,
    /// Whether values that cross between two microseconds count as equal at the first of them.
    ///
    /// Questions of "ever" and "always" need this. MEOS's temporal comparisons of numbers go without it.
    pub meets_at_crossings: bool,
}

/// Whether the order of `a` and `b` passes `test`, over the time that they share.
pub fn compare<B: Compared>(a: &Temporal<B>, b: &Temporal<B>, test: Test) -> Option<TemporalBuf<bool>> {
    let (subtype, interp) = combined_form(a, b);
    let mut builder = Builder::new(if interp == Interp::Discrete { interp } else { Interp::Step }, Frame::PLANE);
    for overlap in synchronize(a, b) {
        let mut hold = |period: Option<Period>, order| {
            if let Some(period) = period.and_then(|period| period.intersection(&overlap.period)) {
                builder.push(period.lower, (test.passes)(order));
                builder.push(period.upper, (test.passes)(order));
                builder.close(period.lower_inc, period.upper_inc);
            }
        };
        let mut previous = None;
        for end in overlap.instants() {
            if let Some(start) = &previous {
                let limits = overlap.limits(start, &end);
                let (leaving, arriving) = (start.1.order(&start.2), limits.0.order(&limits.1));
                let crossing = B::crossing((&start.1, &start.2), (&limits.0, &limits.1), a.form.frame.geodetic);
                let mut since = start.0;
                if let Some(at) = crossing.map(|ratio| time::between(start.0, end.0, ratio)) {
                    // Rounding down may have fallen just short of a meeting on a whole microsecond.
                    let meets = |&time: &Time| time < end.0 && B::meet_at(&overlap.a, &overlap.b, time);
                    let meeting = [at, at + 1].into_iter().find(meets);
                    since = meeting.unwrap_or(at).min(end.0 - 1);
                    hold(Period::non_empty(start.0, since, false, false), leaving);
                    let then = overlap.a.value_at(since).order(&overlap.b.value_at(since));
                    let then = if test.meets_at_crossings || meeting.is_some() { Ordering::Equal } else { then };
                    hold((since > start.0).then(|| Period::at(since)), then);
                }
                hold(Period::non_empty(since, end.0, false, false), if arriving.is_eq() { leaving } else { arriving });
            }
            hold(Some(Period::at(end.0)), end.1.order(&end.2));
            previous = Some(end);
        }
    }
    builder.finish(subtype)
}

/// Whether the order of `value` and a `fixed` value passes `test`.
pub fn compare_to<B: Compared>(value: &Temporal<B>, fixed: B, test: Test) -> Option<TemporalBuf<bool>> {
    let mut answer = compare(value, &constant(value, fixed).view(), test)?;
    if value.form.interp == Interp::Linear {
        answer.form.subtype = Subtype::SequenceSet;
    }
    Some(answer)
}

impl Temporal<'_, bool> {
    /// The span set over which the value is true.
    pub fn when_true(&self) -> Vec<Period> {
        self.at_values(&[true]).map_or_else(Vec::new, |part| part.view().time())
    }
}
