//! Short segments, measured with no branch and no call, so that a loop over them vectorises.
//!
//! Each formula finds the straight chord between the ends from the *differences* of their coordinates, which loses no
//! digits, and then bends it by the curvature of the surface.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2};

use super::{EARTH_RADIUS, Vector, positive_angle};

const SEMI_MAJOR_AXIS: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
/// The square of the first eccentricity.
const E2: f64 = FLATTENING * (2.0 - FLATTENING);
/// The square of the second eccentricity.
const SECOND_E2: f64 = E2 / (1.0 - E2);

/// Whether the series keep their error bound on this segment.
#[inline(always)]
pub(super) fn is_short(lon1: f64, lat1: f64, lon2: f64, lat2: f64) -> bool {
    ((lon2 - lon1).abs() <= 0.5) & ((lat2 - lat1).abs() <= 0.5) & ((lat1 + lat2).abs() <= 178.0)
}

#[inline(always)]
pub(super) fn haversine(lon1: f64, lat1: f64, lon2: f64, lat2: f64) -> f64 {
    let cos = cos_degrees(0.5 * (lat1 + lat2));
    let north = chord_squared((lat2 - lat1).to_radians());
    let east = (cos * cos - 0.25 * north) * chord_squared((lon2 - lon1).to_radians());
    EARTH_RADIUS * (north + east).sqrt() * arc_over_chord(north + east)
}

#[inline(always)]
pub(super) fn distance(lon1: f64, lat1: f64, lon2: f64, lat2: f64) -> f64 {
    let middle = Parallel::at(0.5 * (lat1 + lat2));
    let rise = chord_squared((lat2 - lat1).to_radians());
    // Squared parts of the chord, in units of the prime vertical radius at the middle.
    let north = rise * square(middle.meridian_radius(rise));
    let end_radii = (middle.cos2 - 0.25 * rise) * (1.0 + 0.25 * rise * middle.bend());
    let chord = north + end_radii * chord_squared((lon2 - lon1).to_radians());
    // Euler's theorem: the surface is more curved along the meridian.
    let eta2 = SECOND_E2 * middle.cos2;
    SEMI_MAJOR_AXIS * (chord * middle.radius2).sqrt() * arc_over_chord(chord + north * eta2 * (2.0 + eta2))
}

#[inline(always)]
pub(super) fn azimuth(lon1: f64, lat1: f64, lon2: f64, lat2: f64) -> f64 {
    let middle = Parallel::at(0.5 * (lat1 + lat2));
    let (rise, run) = ((lat2 - lat1).to_radians(), (lon2 - lon1).to_radians());
    let end = Parallel::at(lat2);
    let end_radius = (end.cos2 * end.radius2).sqrt();
    // The chord in the plane that touches the start.
    let east = end_radius * sin(run);
    let north = middle.radius2.sqrt() * middle.meridian_radius(rise * rise) * sin(rise)
        + end_radius * 0.5 * chord_squared(run) * sin(lat1.to_radians());
    // The geodesic leaves at a small angle to the normal section.
    positive_angle(atan2(east, north) - SECOND_E2 * middle.cos2 * east * north * (1.0 / 6.0))
}

/// The place of a position on WGS 84, in metres from the Earth's centre, good to a few micrometres.
#[inline(always)]
pub fn geocentric(lon: f64, lat: f64) -> Vector {
    let Vector(x, y, sin_lat) = direction(lon, lat);
    let radius = SEMI_MAJOR_AXIS / (1.0 - E2 * sin_lat * sin_lat).sqrt();
    Vector(radius * x, radius * y, radius * (1.0 - E2) * sin_lat)
}

/// [`Vector::at`] to within 1e-12, for a longitude of at most a turn.
#[inline(always)]
pub(crate) fn direction(lon: f64, lat: f64) -> Vector {
    let lon = if lon.abs() > 180.0 { lon - 360.0_f64.copysign(lon) } else { lon };
    let (sin_lon, cos_lat) = (cos_degrees(90.0 - lon.abs()).copysign(lon), cos_degrees(lat));
    Vector(cos_lat * cos_degrees(lon), cos_lat * sin_lon, sin(lat.to_radians()))
}

/// The spheroid's shape at one latitude.
struct Parallel {
    cos2: f64,
    /// The square of the prime vertical radius, in semi-major axes.
    radius2: f64,
}

impl Parallel {
    #[inline(always)]
    fn at(lat: f64) -> Self {
        let cos2 = square(cos_degrees(lat));
        Self { cos2, radius2: 1.0 / (1.0 - E2 + E2 * cos2) }
    }

    /// The second derivative, by latitude, of the logarithm of the prime vertical radius.
    #[inline(always)]
    fn bend(&self) -> f64 {
        E2 * self.radius2 * (2.0 * self.cos2 - 1.0) + 2.0 * self.slope2()
    }

    /// The square of the first derivative of the same.
    #[inline(always)]
    fn slope2(&self) -> f64 {
        square(E2 * self.radius2) * self.cos2 * (1.0 - self.cos2)
    }

    /// The meridian's mean radius over an arc of squared angle `rise2`, in prime vertical radii.
    #[inline(always)]
    fn meridian_radius(&self, rise2: f64) -> f64 {
        (1.0 - E2) * self.radius2 * (1.0 + 0.125 * rise2 * (self.bend() + 3.0 * self.slope2()))
    }
}

#[inline(always)]
fn polynomial<const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let mut sum = coefficients[N - 1];
    for index in (0..N - 1).rev() {
        sum = sum * x + coefficients[index];
    }
    sum
}

/// The squared chord of a small angle on the unit circle.
#[inline(always)]
fn chord_squared(angle: f64) -> f64 {
    let angle2 = square(angle);
    angle2 * polynomial(angle2, [1.0, -1.0 / 12.0, 1.0 / 360.0])
}

#[inline(always)]
fn arc_over_chord(chord_squared: f64) -> f64 {
    polynomial(chord_squared, [1.0, 1.0 / 24.0, 3.0 / 640.0])
}

/// Taylor's series, good to 1e-13 up to a right angle.
#[inline(always)]
fn sin(angle: f64) -> f64 {
    const TERMS: [f64; 9] = {
        let mut terms = [1.0; 9];
        let mut n = 1;
        while n < terms.len() {
            terms[n] = -terms[n - 1] / (2 * n * (2 * n + 1)) as f64;
            n += 1;
        }
        terms
    };
    angle * polynomial(angle * angle, TERMS)
}

#[inline(always)]
fn cos_degrees(lat: f64) -> f64 {
    sin((90.0 - lat.abs()).to_radians())
}

/// Gregory's series on a sixteenth of the circle, good to 1e-11.
#[inline(always)]
fn atan2(y: f64, x: f64) -> f64 {
    const TERMS: [f64; 12] = {
        let mut terms = [1.0; 12];
        let mut n = 1;
        while n < terms.len() {
            terms[n] = if n % 2 == 0 { 1.0 } else { -1.0 } / (2 * n + 1) as f64;
            n += 1;
        }
        terms
    };
    let steep = y.abs() > x.abs();
    let (short, long) = if steep { (x.abs(), y.abs()) } else { (y.abs(), x.abs()) };
    let diagonal = short > (SQRT_2 - 1.0) * long;
    let (base, above, below) = if diagonal { (FRAC_PI_4, short - long, short + long) } else { (0.0, short, long) };
    let tangent = above / (below + f64::MIN_POSITIVE);
    let octant = base + tangent * polynomial(tangent * tangent, TERMS);
    let quadrant = if steep { FRAC_PI_2 - octant } else { octant };
    (if x < 0.0 { PI - quadrant } else { quadrant }).copysign(y)
}

#[inline(always)]
fn square(x: f64) -> f64 {
    x * x
}
