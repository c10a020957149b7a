//! Distances and directions on WGS 84. Long segments follow Karney, "Algorithms for geodesics" (2013).

use std::sync::LazyLock;

use geographiclib_rs::{Geodesic, InverseGeodesic};

use super::{positive_angle, series, wrap_longitude};
use crate::stop::checkpoint;

pub(super) static WGS84: LazyLock<Geodesic> = LazyLock::new(Geodesic::wgs84);

/// The length of the geodesic on WGS 84.
///
/// ```
/// # use wakeline_kernels::geodesy::distance;
/// assert!((distance(0.0, 0.0, 1.0, 0.0) - 6_378_137.0 * 1_f64.to_radians()).abs() < 1e-6); // Along the equator.
/// ```
#[inline]
pub fn distance(lon1: f64, lat1: f64, lon2: f64, lat2: f64) -> f64 {
    if series::is_short(lon1, lat1, lon2, lat2) {
        series::distance(lon1, lat1, lon2, lat2)
    } else {
        checkpoint();
        WGS84.inverse(lat1, lon1, lat2, lon2)
    }
}

/// The direction in which the geodesic on WGS 84 leaves the first point; 0 when the points are the same.
#[inline]
pub fn azimuth(lon1: f64, lat1: f64, lon2: f64, lat2: f64) -> f64 {
    if series::is_short(lon1, lat1, lon2, lat2) {
        series::azimuth(lon1, lat1, lon2, lat2)
    } else if lat1 == lat2 && wrap_longitude(lon2 - lon1) == 0.0 {
        0.0
    } else {
        checkpoint();
        let (degrees, _, _): (f64, f64, f64) = WGS84.inverse(lat1, lon1, lat2, lon2);
        positive_angle(degrees.to_radians())
    }
}
