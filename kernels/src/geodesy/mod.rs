//! Distances and directions on the sphere and on the WGS 84 spheroid.
//!
//! Coordinates are degrees, longitude first. Distances are metres, and azimuths are radians clockwise from north in
//! `[0, 2π)`. Short segments are measured by a series that is within 1e-9 of the exact distance (relative) and azimuth
//! (radians). It uses no fused multiply-add, so every CPU gives the same bits, for one segment or for a slice.

mod arc_bounds;
mod geographic_srids;
mod great_circle;
mod series;
mod slices;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;
use std::sync::LazyLock;

use geographiclib_rs::{Geodesic, InverseGeodesic};

pub use arc_bounds::{arc_bounds, path_bounds};
pub use geographic_srids::is_geographic;
pub use great_circle::{Vector, interpolate};
pub(crate) use series::direction;
pub use series::geocentric;
pub use slices::{azimuths, distances, geocentrics, haversine_length, haversine_pairs, haversines, length};

use crate::stop::checkpoint;
use crate::{Result, refuse};

/// The radius of [`haversine`]'s sphere, in metres.
pub const EARTH_RADIUS: f64 = 6_371_000.0;
/// The mean radius of WGS 84, which PostGIS gives its sphere.
pub const MEAN_RADIUS: f64 = 6_371_008.771_415_06;
/// No radius of curvature of WGS 84 is shorter: an angle times this never exceeds the [`distance`].
pub const LEAST_RADIUS: f64 = 6_335_439.0;
/// No radius of curvature of WGS 84 is longer: an angle times this is never under the [`distance`].
pub const GREATEST_RADIUS: f64 = 6_399_594.0;

static WGS84: LazyLock<Geodesic> = LazyLock::new(Geodesic::wgs84);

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

/// The length of the geodesic on WGS 84.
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

/// The same longitude, or difference of longitudes, in `[-180, 180]`. A value in that range is returned as it is.
#[inline]
pub fn wrap_longitude(lon: f64) -> f64 {
    if lon.abs() <= 180.0 { lon } else { lon - 360.0 * (lon / 360.0).round() }
}

/// Whether the longitude is in `[-180, 180]` and the latitude in `[-90, 90]`.
#[inline]
pub fn is_position(lon: f64, lat: f64) -> bool {
    (lon.abs() <= 180.0) & (lat.abs() <= 90.0)
}

/// Whether either coordinate is what AIS sends for "not available".
#[inline]
pub fn is_unavailable(lon: f64, lat: f64) -> bool {
    lon == 181.0 || lat == 91.0
}

/// Refuses coordinates that are not a place on Earth.
pub fn check_position(lon: f64, lat: f64) -> Result<()> {
    if !is_position(lon, lat) {
        let fix = if is_position(lat, lon) { "Are the two swapped?" } else { "Filter such rows out with WHERE." };
        refuse!(
            "longitude {lon}, latitude {lat} is not a position: longitude must be in [-180, 180] and latitude in \
             [-90, 90]. {fix}"
        );
    }
    Ok(())
}

/// An angle of `(-2π, 2π)` moved into `[0, 2π)`.
#[inline(always)]
pub(crate) fn positive_angle(radians: f64) -> f64 {
    let turned = if radians < 0.0 { radians + TAU } else { radians };
    if turned >= TAU { 0.0 } else { turned.abs() }
}

fn plain_haversine(lon1: f64, lat1: f64, lon2: f64, lat2: f64) -> f64 {
    let sin_squared = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let cos = |lat: f64| (90.0 - lat.abs()).to_radians().sin();
    let haversine = sin_squared(lat2 - lat1) + cos(lat1) * cos(lat2) * sin_squared(wrap_longitude(lon2 - lon1));
    2.0 * EARTH_RADIUS * haversine.sqrt().clamp(0.0, 1.0).asin()
}
