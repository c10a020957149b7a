//! Taha and Hanbury, "An efficient algorithm for calculating the exact Hausdorff distance" (2015).

use super::Measured;
use crate::Result;
use crate::stop::checkpoint;
use crate::temporal::Temporal;

/// The farthest that an instant of either value is from the nearest instant of the other, whatever their times.
///
/// ```
/// # use wakeline_kernels::{examples::number, spatial::hausdorff_distance};
/// let (a, b) = (number(&[0.0, 5.0, 2.0]), number(&[4.0, 0.0]));
/// assert_eq!(hausdorff_distance(a.view(), b.view()), Ok(2.0)); // From 2 to either 0 or 4.
/// ```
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
