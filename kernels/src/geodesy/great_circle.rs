//! Great circles, through vectors from the centre of the unit sphere.

use std::ops::{Add, Mul, Sub};

/// A vector in space: x points to (0°, 0°), y to (90° E, 0°) and z to the north pole.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Vector(pub f64, pub f64, pub f64);

impl Vector {
    /// The unit vector that points at a position.
    pub fn at(lon: f64, lat: f64) -> Self {
        let (sin_lon, cos_lon) = lon.to_radians().sin_cos();
        let (sin_lat, cos_lat) = lat.to_radians().sin_cos();
        Self(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
    }

    /// The longitude and latitude that this points at.
    pub fn position(self) -> (f64, f64) {
        (self.1.atan2(self.0).to_degrees(), self.2.atan2((self.0 * self.0 + self.1 * self.1).sqrt()).to_degrees())
    }

    /// The scalar product.
    pub fn dot(self, other: Self) -> f64 {
        self.0 * other.0 + self.1 * other.1 + self.2 * other.2
    }

    /// The vector product.
    pub fn cross(self, other: Self) -> Self {
        Self(
            self.1 * other.2 - self.2 * other.1,
            self.2 * other.0 - self.0 * other.2,
            self.0 * other.1 - self.1 * other.0,
        )
    }

    /// The length.
    pub fn norm(self) -> f64 {
        self.dot(self).sqrt()
    }

    /// For two unit vectors, the direction in which the great circle leaves this one, and its angle in radians.
    /// Between opposite points every direction is as good, and the path goes north.
    pub fn heading(self, to: Self) -> (Self, f64) {
        let step = to - self;
        let across = step - self * self.dot(step);
        let (sin, cos) = (across.norm(), self.dot(to));
        if sin < 1e-14 && cos < 0.0 {
            let north = Self(-self.2 * self.0, -self.2 * self.1, self.0 * self.0 + self.1 * self.1);
            return (north * north.norm().recip(), std::f64::consts::PI);
        }
        (if sin > 0.0 { across * sin.recip() } else { across }, sin.atan2(cos))
    }

    /// The point reached from this one after `angle` radians in a direction given by [`Self::heading`].
    pub fn travel(self, direction: Self, angle: f64) -> Self {
        let (sin, cos) = angle.sin_cos();
        self * cos + direction * sin
    }
}

impl Add for Vector {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1, self.2 + other.2)
    }
}

impl Sub for Vector {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1, self.2 - other.2)
    }
}

impl Mul<f64> for Vector {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor, self.1 * factor, self.2 * factor)
    }
}

/// The longitude and latitude at `fraction` of the way along the great circle. The ends are returned exactly.
///
/// ```
/// let (lon, lat) = wakeline_kernels::geodesy::interpolate(-45.0, 45.0, 45.0, 45.0, 0.5);
/// assert!(lon.abs() < 1e-9 && (lat - 54.735_610_317).abs() < 1e-9);
/// ```
pub fn interpolate(lon1: f64, lat1: f64, lon2: f64, lat2: f64, fraction: f64) -> (f64, f64) {
    if fraction == 0.0 || (lon1 == lon2 && lat1 == lat2) {
        return (lon1, lat1);
    }
    if fraction == 1.0 {
        return (lon2, lat2);
    }
    if lon1 == lon2 {
        return (lon1, lat1 + (lat2 - lat1) * fraction);
    }
    // Longitudes are taken from the start's, which keeps more digits.
    let start = Vector::at(0.0, lat1);
    let (direction, angle) = start.heading(Vector::at(super::wrap_longitude(lon2 - lon1), lat2));
    let (east, lat) = start.travel(direction, angle * fraction).position();
    (super::wrap_longitude(lon1 + east), lat)
}
