//! Distances between numbers that change, and their boxes.

use super::Measured;
use crate::temporal::{FloatSpan, Frame, Interp, TBox, Temporal, TemporalBuf, lift};
use crate::{Error, Result};

/// A number whose distances are of its own type.
pub trait Number: Measured {
    /// The absolute difference.
    fn apart(self, other: Self) -> Self;
}

impl Number for f64 {
    fn apart(self, other: Self) -> Self {
        (self - other).abs()
    }
}

impl Number for i64 {
    fn apart(self, other: Self) -> Self {
        self.saturating_sub(other).saturating_abs()
    }
}

/// The absolute difference over the time that the numbers share, with an instant wherever they cross.
///
/// ```
/// # use wakeline_kernels::{examples::number, spatial::number_distance};
/// let apart = number_distance(number(&[0.0, 4.0]).view(), number(&[2.0, 2.0]).view()).unwrap();
/// assert_eq!(apart.values, [2.0, 0.0, 2.0]);
/// ```
pub fn number_distance<B: Number>(a: Temporal<B>, b: Temporal<B>) -> Option<TemporalBuf<B>> {
    lift::combine(&a, &b, |a, b| a.apart(*b), crossing)
}

/// The least of the [`number_distance`]. It is exactly 0 if they cross, although a crossing is between microseconds.
pub fn least_number_distance<B: Number>(a: Temporal<B>, b: Temporal<B>) -> Option<f64> {
    let signed = lift::combine(&a, &b, |a, b| a.distance(*b, Frame::PLANE).copysign(difference((a, b))), |_, _| None)?;
    least_gap(signed.view(), &FloatSpan::at(0.0))
}

/// The least distance from a number to the values of a box, during the box's period.
pub fn number_to_box<B: Number>(value: Temporal<B>, bounds: &TBox) -> Result<Option<f64>> {
    let numbers = numbers(bounds)?;
    Ok(value.at_period(&bounds.period.unwrap_or(value.period())).and_then(|during| least_gap(during.view(), &numbers)))
}

/// The distance between the values of two boxes, unless their periods are apart.
pub fn number_box_distance(a: &TBox, b: &TBox) -> Result<Option<f64>> {
    let distance = gap(&numbers(a)?, &numbers(b)?);
    Ok(a.period.zip(b.period).is_none_or(|(a, b)| a.overlaps(&b)).then_some(distance))
}

fn numbers(bounds: &TBox) -> Result<FloatSpan> {
    bounds.numbers().ok_or_else(|| Error("the box has only a period: give it values, as in TBOXFLOAT X([1, 2])".into()))
}

fn difference<B: Number>((a, b): (&B, &B)) -> f64 {
    a.to_point().x - b.to_point().x
}

fn crossing<B: Number>(start: (&B, &B), end: (&B, &B)) -> Option<f64> {
    let (start, end) = (difference(start), difference(end));
    (start * end < 0.0).then(|| start / (start - end))
}

fn gap(a: &FloatSpan, b: &FloatSpan) -> f64 {
    (a.lower - b.upper).max(b.lower - a.upper).max(0.0).abs()
}

fn least_gap<B: Number>(value: Temporal<B>, target: &FloatSpan) -> Option<f64> {
    let mut least = None;
    for piece in value.pieces() {
        let values = piece.instants().map(|(_, number)| FloatSpan::at(number.to_point().x));
        let reached: Vec<_> = match piece.interp {
            Interp::Linear => values.reduce(|a, b| a.hull(&b)).into_iter().collect(),
            _ => values.collect(),
        };
        least = reached.iter().map(|span| gap(span, target)).chain(least).reduce(f64::min);
    }
    least
}
