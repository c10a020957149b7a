//! How far a still object's positions scatter: the standard deviational ellipse, weighted by time.
//! See Lefever, "Measuring geographic concentration by means of the standard deviational ellipse" (1926).

use std::f64::consts::TAU;

use geo::{LineString, Polygon};

use super::Track;
use crate::geodesy::{EARTH_RADIUS, Vector};

/// The corners of a drawn ellipse.
const CORNERS: u32 = 24;
/// No semi-axis is drawn shorter, in metres, so that the ellipse of a ship that never moves is a valid polygon.
const LEAST_AXIS: f64 = 0.5;

/// The second moments of positions about a centre, in square metres on the plane that touches the Earth there.
///
/// ```
/// # use wakeline_kernels::tracks::{Track, spread::Spread};
/// let swing = Track { t: &[0, 1], lon: &[-0.001, 0.001], lat: &[0.0, 0.0] };
/// assert_eq!(Spread::around(&swing, 0.0, 0.0).metres().round(), 111.0); // A thousandth of a degree.
/// ```
pub struct Spread {
    centre: Vector,
    east: Vector,
    north: Vector,
    east_east: f64,
    north_north: f64,
    east_north: f64,
}

impl Spread {
    /// Of two or more positions about `(lon, lat)`. Each weighs half the time of the fragments beside it.
    pub fn around(track: &Track, lon: f64, lat: f64) -> Self {
        let (centre, east) = (Vector::at(lon, lat), Vector::at(lon + 90.0, 0.0));
        let north = centre.cross(east);
        let mut spread = Self { centre, east, north, east_east: 0.0, north_north: 0.0, east_north: 0.0 };
        let last = track.len() - 1;
        let scale = EARTH_RADIUS * EARTH_RADIUS / (2.0 * track.seconds(0, last));
        let (centre_x, centre_y) = (centre.dot(east), centre.dot(north));
        for at in 0..=last {
            let position = Vector::at(track.lon[at], track.lat[at]);
            // The centre's own rounding error is taken off, so that a ship that never moves has no spread at all.
            let (x, y) = (position.dot(east) - centre_x, position.dot(north) - centre_y);
            let weight = track.seconds(at.saturating_sub(1), last.min(at + 1)) * scale;
            spread.east_east += weight * x * x;
            spread.north_north += weight * y * y;
            spread.east_north += weight * x * y;
        }
        spread
    }

    /// The root mean square distance from the centre.
    pub fn metres(&self) -> f64 {
        (self.east_east + self.north_north).sqrt()
    }

    /// The ellipse whose semi-axes are the standard deviations along the principal directions.
    pub fn ellipse(&self) -> Polygon {
        let mean = self.east_east.midpoint(self.north_north);
        let half_difference = (self.east_east - self.north_north) / 2.0;
        let excess = half_difference.hypot(self.east_north);
        let [major, minor] = [mean + excess, mean - excess].map(|variance| variance.max(LEAST_AXIS.powi(2)).sqrt());
        let (sin_tilt, cos_tilt) = (self.east_north.atan2(half_difference) / 2.0).sin_cos();
        let corner = |corner: u32| {
            let (sin, cos) = (TAU * f64::from(corner) / f64::from(CORNERS)).sin_cos();
            let (along, across) = (major * cos / EARTH_RADIUS, minor * sin / EARTH_RADIUS);
            let (x, y) = (along * cos_tilt - across * sin_tilt, along * sin_tilt + across * cos_tilt);
            self.centre.travel(self.east, x).travel(self.north, y).position()
        };
        Polygon::new((0..CORNERS).map(corner).collect::<LineString>(), vec![])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geodesy::haversine;
    use crate::tracks::testing::{METRES_A_DEGREE, Voyage};

    #[test]
    fn a_swing_across_the_antimeridian_is_a_thin_ellipse() {
        let lon = 180.0 - 20.0 / METRES_A_DEGREE;
        let voyage: Voyage = (0..9).map(|s| (s, if s % 2 == 0 { lon } else { -lon }, 0.0)).collect();
        let spread = Spread::around(&voyage.track(), 180.0, 0.0);
        assert!((spread.metres() - 20.0).abs() < 1e-3);
        let radii: Vec<f64> = spread.ellipse().exterior().coords().map(|c| haversine(c.x, c.y, 180.0, 0.0)).collect();
        assert!((radii[0] - 20.0).abs() < 1e-3 && (radii[6] - LEAST_AXIS).abs() < 1e-3, "{radii:?}");
    }

    #[test]
    fn a_ship_that_never_moves_has_none() {
        let voyage: Voyage = (0..3).map(|s| (s, 10.3, 57.1)).collect();
        assert_eq!(Spread::around(&voyage.track(), 10.3, 57.1).metres(), 0.0);
    }
}
