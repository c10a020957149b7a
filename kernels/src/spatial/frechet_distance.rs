//! Eiter and Mannila, "Computing discrete Fréchet distance" (1994).

use super::Measured;
use crate::Result;
use crate::stop::checkpoint;
use crate::temporal::Temporal;

/// The shortest leash with which two walkers can visit the instants of `a` and `b` in order, whatever their times.
///
/// ```
/// # use wakeline_kernels::{examples::number, spatial::frechet_distance};
/// let (a, b) = (number(&[0.0, 5.0, 2.0]), number(&[1.0, 2.0]));
/// assert_eq!(frechet_distance(a.view(), b.view()), Ok(3.0)); // The longest of 0 to 1, 5 to 2 and 2 to 2.
/// ```
pub fn frechet_distance<B: Measured>(a: Temporal<B>, b: Temporal<B>) -> Result<f64> {
    cheapest_coupling(a, b, f64::max)
}

/// The least cost of walking both values from first instant to last, never stepping back. It keeps one row of costs.
pub(super) fn cheapest_coupling<B: Measured>(
    a: Temporal<B>,
    b: Temporal<B>,
    extend: impl Fn(f64, f64) -> f64,
) -> Result<f64> {
    let frame = a.form.frame;
    frame.require_same(b.form.frame)?;
    let mut costs = vec![f64::INFINITY; b.times.len()];
    for row in 0..a.times.len() {
        checkpoint();
        let (mut diagonal, mut left) = (if row == 0 { 0.0 } else { f64::INFINITY }, f64::INFINITY);
        for (column, cost) in costs.iter_mut().enumerate() {
            left = extend(diagonal.min(left).min(*cost), a.value(row).distance(b.value(column), frame));
            diagonal = std::mem::replace(cost, left);
        }
    }
    Ok(costs[costs.len() - 1])
}
