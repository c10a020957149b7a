//! How alike two values are, from their instants alone and whatever their times.

use super::Measured;
use crate::Result;
use crate::stop::checkpoint;
use crate::temporal::Temporal;

/// The discrete Fréchet distance (Eiter and Mannila, 1994).
pub fn frechet_distance<B: Measured>(a: Temporal<B>, b: Temporal<B>) -> Result<f64> {
    cheapest_coupling(a, b, f64::max)
}

/// The dynamic time warping distance (Sakoe and Chiba, 1978).
pub fn dyn_time_warp_distance<B: Measured>(a: Temporal<B>, b: Temporal<B>) -> Result<f64> {
    cheapest_coupling(a, b, |before, distance| before + distance)
}

/// The discrete Hausdorff distance, with the early break of Taha and Hanbury (2015).
pub fn hausdorff_distance<B: Measured>(a: Temporal<B>, b: Temporal<B>) -> Result<f64> {
    let frame = a.form.frame;
    frame.require_same(b.form.frame)?;
    let mut farthest = 0.0_f64;
    for (from, to) in [(a, b), (b, a)] {
        // Neighbours have their nearest instants close together, so each search starts where the last one ended.
        let mut start = 0;
        for value in (0..from.times.len()).map(|index| from.value(index)) {
            checkpoint();
            let mut nearest = f64::INFINITY;
            for index in (start..to.times.len()).chain(0..start) {
                let distance = value.distance(to.value(index), frame);
                if distance < nearest {
                    (nearest, start) = (distance, index);
                }
                if nearest <= farthest {
                    break;
                }
            }
            farthest = farthest.max(nearest);
        }
    }
    Ok(farthest)
}

/// The least cost of walking both values from first instant to last, never stepping back. It keeps one row of costs.
fn cheapest_coupling<B: Measured>(a: Temporal<B>, b: Temporal<B>, extend: impl Fn(f64, f64) -> f64) -> Result<f64> {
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
