//! Arithmetic and calculus on temporal numbers.

use std::cell::Cell;
use std::cmp::Ordering;

use super::compare::{Compared, Test, compare_to};
use super::lift::{combine, constant, map};
use super::time::SECOND;
use super::{Base, Builder, FloatSpan, Frame, Interp, Sequence, Span, TBox, Temporal, TemporalBuf};
use crate::{Result, refuse};

/// One of the four operations.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
}

/// `i64` or `f64`.
pub trait Number: Compared + Copy + PartialOrd + Default {
    /// The number as a float.
    fn to_f64(self) -> f64;

    /// The result of an operation, unless it is out of range.
    fn apply(self, operation: Operation, other: Self) -> Option<Self>;
}

impl Number for i64 {
    fn to_f64(self) -> f64 {
        self as f64
    }

    fn apply(self, operation: Operation, other: Self) -> Option<Self> {
        match operation {
            Operation::Add => self.checked_add(other),
            Operation::Subtract => self.checked_sub(other),
            Operation::Multiply => self.checked_mul(other),
            Operation::Divide => self.checked_div(other),
        }
    }
}

impl Number for f64 {
    fn to_f64(self) -> f64 {
        self
    }

    fn apply(self, operation: Operation, other: Self) -> Option<Self> {
        let result = match operation {
            Operation::Add => self + other,
            Operation::Subtract => self - other,
            Operation::Multiply => self * other,
            Operation::Divide => self / other,
        };
        result.is_finite().then_some(result)
    }
}

/// `a` and `b` combined by `operation`, over the time that they share. The result is exact at the instants of both.
pub fn arithmetic<B: Number>(a: &Temporal<B>, operation: Operation, b: &Temporal<B>) -> Result<Option<TemporalBuf<B>>> {
    if operation == Operation::Divide
        && let Some(divisor) = b.at_periods(&a.time())
        && (divisor.view().sequences().any(|sequence| sequence.instants().any(|(_, value)| value == B::default()))
            || compare_to(&divisor.view(), B::default(), Test { passes: &Ordering::is_eq, meets_at_crossings: true })
                .is_some_and(|zero| zero.values.contains(&true)))
    {
        refuse!("division by zero: leave out the times when the divisor is near 0, with minusValues");
    }
    let overflowed = Cell::new(false);
    let apply = |a: &B, b: &B| {
        let result = a.apply(operation, *b);
        overflowed.set(overflowed.get() || result.is_none());
        result.unwrap_or_default()
    };
    // The product of two ramps is a parabola, which turns halfway between the zeros of the ramps.
    let turning_point = |start: (&B, &B), end: (&B, &B)| {
        let zero = |from: &B, to: &B| from.to_f64() / (from.to_f64() - to.to_f64());
        let ratio = (zero(start.0, end.0) + zero(start.1, end.1)) / 2.0;
        (operation == Operation::Multiply && ratio.is_finite()).then_some(ratio)
    };
    let result = combine(a, b, apply, turning_point);
    if overflowed.get() {
        refuse!("the result is out of range");
    }
    Ok(result)
}

impl<B: Number> Temporal<'_, B> {
    /// The absolute value, with an instant wherever the value passes zero.
    pub fn abs(&self) -> Option<TemporalBuf<B>> {
        let larger = |value: &B, zero: &B| match zero.apply(Operation::Subtract, *value) {
            Some(negated) if value < zero => negated,
            _ => *value,
        };
        combine(self, &constant(self, B::default()).view(), larger, |start, end| B::crossing(start, end, false))
    }

    /// The area under the value, in value times microseconds.
    pub fn integral(&self) -> f64 {
        let mut area = 0.0;
        for piece in self.pieces() {
            for (index, times) in piece.times.windows(2).enumerate() {
                let end = if piece.interp == Interp::Linear { index + 1 } else { index };
                area += piece.value(index).to_f64().midpoint(piece.value(end).to_f64()) * (times[1] - times[0]) as f64;
            }
        }
        area
    }

    /// The average weighted by time, or that of the instants if they cover no time.
    ///
    /// ```
    /// # use wakeline_kernels::examples::number;
    /// assert_eq!(number(&[0.0, 4.0, 4.0]).view().time_weighted_average(), (2.0 + 4.0) / 2.0);
    /// ```
    pub fn time_weighted_average(&self) -> f64 {
        match self.duration() {
            0 => (0..self.times.len()).map(|index| self.value(index).to_f64()).sum::<f64>() / self.times.len() as f64,
            duration => self.integral() / duration as f64,
        }
    }

    /// The span from the least value to the greatest. A bound that is only approached is left open.
    pub fn value_span(&self) -> FloatSpan {
        let (least, greatest) = (self.min_value(), self.max_value());
        let reaches = |value| self.form.interp != Interp::Linear || self.at_values(&[value]).is_some();
        Span {
            lower: least.to_f64(),
            upper: greatest.to_f64(),
            lower_inc: reaches(least),
            upper_inc: reaches(greatest),
        }
    }

    /// The box around the values and the time.
    pub fn tbox(&self) -> TBox {
        let (values, period) = (self.value_span(), Some(self.period()));
        if B::CONTINUOUS {
            TBox { values: Some(values), period, integer: false }
        } else {
            TBox::of_integers(values.lower, values.upper, period)
        }
    }
}

impl Temporal<'_, f64> {
    /// The change per second on each segment.
    pub fn derivative(&self) -> Result<Option<TemporalBuf<f64>>> {
        if self.form.interp != Interp::Linear {
            refuse!("the value must have linear interpolation");
        }
        Ok(rate(self, |sequence| sequence.values.windows(2).map(|values| values[1] - values[0])))
    }

    /// The whole part of each value, which must not change linearly.
    pub fn to_integers(&self) -> Result<TemporalBuf<i64>> {
        if self.form.interp == Interp::Linear {
            refuse!("a tfloat with linear interpolation has no tint form: sample it with tsample first");
        }
        if self.values.iter().any(|value| value.abs() >= i64::MAX as f64) {
            refuse!("a value is too large for a tint");
        }
        Ok(map(self, Frame::PLANE, |value| value as i64))
    }
}

/// The change per second on each segment, where `changes` gives the whole change on each segment of a sequence.
pub(crate) fn rate<'a, B: Base, I: IntoIterator<Item = f64>>(
    value: &Temporal<'a, B>,
    changes: impl Fn(&Sequence<'a, B>) -> I,
) -> Option<TemporalBuf<f64>> {
    let mut builder = Builder::new(Interp::Step, Frame::PLANE);
    for sequence in value.sequences().filter(|sequence| sequence.times.len() > 1) {
        let mut rate = 0.0;
        for (times, change) in sequence.times.windows(2).zip(changes(&sequence)) {
            rate = change / ((times[1] - times[0]) as f64 / SECOND as f64);
            builder.push(times[0], rate);
        }
        builder.push(sequence.period().upper, rate);
        builder.close(sequence.lower_inc, sequence.upper_inc);
    }
    builder.finish(value.form.subtype)
}
