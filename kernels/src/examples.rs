//! Short ways to write a temporal value, for the examples in this crate's documentation.

use crate::temporal::{Base, Builder, Frame, Interp, Point, Subtype, TemporalBuf, time};

/// The number that has these values at 0, 1, 2 … seconds, and is linear between them.
pub fn number(values: &[f64]) -> TemporalBuf<f64> {
    each_second(values.iter().copied())
}

/// The point that is at these places of the plane at 0, 1, 2 … seconds, and moves straight between them.
pub fn trip(places: &[(i32, i32)]) -> TemporalBuf<Point> {
    each_second(places.iter().map(|&(x, y)| Point { x: x.into(), y: y.into() }))
}

fn each_second<B: Base>(values: impl Iterator<Item = B>) -> TemporalBuf<B> {
    let mut builder = Builder::verbatim(Interp::Linear, Frame::PLANE);
    values.zip(0..).for_each(|(value, second)| builder.push(second * time::SECOND, value));
    builder.finish(Subtype::Sequence).expect("an example has a value")
}
