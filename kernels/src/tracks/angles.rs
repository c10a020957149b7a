//! Means of directions and longitudes, in degrees. See Mardia and Jupp, "Directional statistics" (2000).

use crate::geodesy::wrap_longitude;

/// The same direction in `[0, 360)`.
#[inline]
pub fn compass(degrees: f64) -> f64 {
    if (0.0..360.0).contains(&degrees) { degrees } else { degrees.rem_euclid(360.0) % 360.0 }
}

/// The angle halfway along the short way from one to the other. The caller wraps it.
///
/// ```
/// # use wakeline_kernels::tracks::angles::*;
/// assert_eq!([halfway(359.0, 1.0), halfway(10.0, 330.0), -1e-20].map(compass), [0.0, 350.0, 0.0]);
/// ```
#[inline]
pub fn halfway(from: f64, to: f64) -> f64 {
    from + wrap_longitude(to - from) / 2.0
}

/// The weighted mean of `(value, weight)` pairs, if there are any.
pub fn linear_mean(mut weighted: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    // Summing the differences from the first value makes the mean of equal values exact.
    let (origin, first_weight) = weighted.next()?;
    let (sum, total) = weighted
        .fold((0.0, first_weight), |(sum, total), (value, weight)| (sum + (value - origin) * weight, total + weight));
    Some(origin + sum / total)
}

/// The weighted mean on the circle of `(angle, weight)` pairs, if there are any. The caller wraps it.
///
/// ```
/// # use wakeline_kernels::tracks::angles::*;
/// let mean = circular_mean([(0.0, 3f64.sqrt()), (270.0, 1.0)].into_iter()).unwrap();
/// assert!((compass(mean) - 330.0).abs() < 1e-12); // The tangent of 30° is 1 / √3.
/// assert_eq!(linear_mean([(1.0, 1.0), (5.0, 3.0)].into_iter()), Some(4.0));
/// ```
pub fn circular_mean(mut weighted: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let (origin, first_weight) = weighted.next()?;
    let (sines, cosines) = weighted.fold((0.0, first_weight), |(sines, cosines), (angle, weight)| {
        let (sine, cosine) = wrap_longitude(angle - origin).to_radians().sin_cos();
        (sines + sine * weight, cosines + cosine * weight)
    });
    Some(origin + f64::atan2(sines, cosines).to_degrees())
}
