//! Distances on a sphere: Sinnott, "Virtues of the haversine" (1984).

use super::{EARTH_RADIUS, series, wrap_longitude};

/// The great-circle distance on a sphere of [`EARTH_RADIUS`].
///
/// ```
/// let degree = wakeline_kernels::geodesy::haversine(179.5, 0.0, -179.5, 0.0);
/// assert!((degree - 111_194.926_644).abs() < 1e-5);
/// ```
#[inline]
pub fn haversine(lon1: f64, lat1: f64, lon2: f64, lat2: f64) -> f64 {
    if series::is_short(lon1, lat1, lon2, lat2) {
        series::haversine(lon1, lat1, lon2, lat2)
    } else {
        plain_haversine(lon1, lat1, lon2, lat2)
    }
}

pub(super) fn plain_haversine(lon1: f64, lat1: f64, lon2: f64, lat2: f64) -> f64 {
    let sin_squared = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let cos = |lat: f64| (90.0 - lat.abs()).to_radians().sin();
    let haversine = sin_squared(lat2 - lat1) + cos(lat1) * cos(lat2) * sin_squared(wrap_longitude(lon2 - lon1));
    2.0 * EARTH_RADIUS * haversine.sqrt().clamp(0.0, 1.0).asin()
}
