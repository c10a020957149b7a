//! Sakoe and Chiba, "Dynamic programming algorithm optimization for spoken word recognition" (1978).

use super::{Measured, frechet_distance::cheapest_coupling};
use crate::{Result, temporal::Temporal};

/// The least sum of distances when the instants of `a` and `b` are paired in order, whatever their times.
///
/// ```
/// # use wakeline_kernels::{examples::number, spatial::dyn_time_warp_distance};
/// let (a, b) = (number(&[0.0, 5.0, 2.0]), number(&[1.0, 2.0]));
/// assert_eq!(dyn_time_warp_distance(a.view(), b.view()), Ok(1.0 + 3.0 + 0.0));
/// ```
pub fn dyn_time_warp_distance<B: Measured>(a: Temporal<B>, b: Temporal<B>) -> Result<f64> {
    cheapest_coupling(a, b, |before, distance| before + distance)
}
