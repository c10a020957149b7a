//! Distances and directions on the sphere and on the WGS 84 spheroid.
//!
//! Coordinates are degrees, longitude first. Distances are metres, and azimuths are radians clockwise from north in
//! `[0, 2π)`. Short segments are measured by a series that is within 1e-9 of the exact distance (relative) and azimuth
//! (radians). It uses no fused multiply-add, so every CPU gives the same bits, for one segment or for a slice.

mod arc_bounds;
mod geodesic;
mod geographic_srids;
mod great_circle;
mod haversine_distance;
mod series;
mod slices;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;

pub use arc_bounds::{arc_bounds, path_bounds};
pub use geodesic::{azimuth, distance};
pub use geographic_srids::is_geographic;
pub use great_circle::{Vector, interpolate};
pub use haversine_distance::haversine;
pub(crate) use series::direction;
pub use series::geocentric;
pub use slices::{azimuths, distances, geocentrics, haversine_length, haversine_pairs, haversines, length};

use crate::{Result, refuse};

/// The radius of [`haversine`]'s sphere, in metres.
pub const EARTH_RADIUS: f64 = 6_371_000.0;
/// The mean radius of WGS 84, which PostGIS gives its sphere.
pub const MEAN_RADIUS: f64 = 6_371_008.771_415_06;
/// No radius of curvature of WGS 84 is shorter: an angle times this never exceeds the [`distance`].
pub const LEAST_RADIUS: f64 = 6_335_439.0;
/// No radius of curvature of WGS 84 is longer: an angle times this is never under the [`distance`].
pub const GREATEST_RADIUS: f64 = 6_399_594.0;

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
