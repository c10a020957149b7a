//! The types of value that can change over time.

use std::fmt::Debug;

use crate::{Result, geodesy, refuse};

/// A position: `x` and `y`, or longitude and latitude in degrees.
pub type Point = geo::Coord<f64>;

/// MEOS's tolerance: values this close count as the same when instants are normalised.
pub const EPSILON: f64 = 1e-6;

/// What a temporal value holds at each instant: `bool`, `i64`, `f64`, `String` or [`Point`].
///
/// A value is stored in one slice, but for a point, whose `y` lies in a second slice.
pub trait Base: Clone + PartialEq + Debug + Send + Sync + 'static {
    /// The element of the first slice.
    type Stored: Clone + PartialEq + Debug + Send + Sync + 'static;

    /// Whether the type allows linear interpolation.
    const CONTINUOUS: bool = false;

    /// Reads the value at `index`.
    fn load(values: &[Self::Stored], ys: &[f64], index: usize) -> Self;

    /// Splits the value into what the two slices hold.
    fn store(self) -> (Self::Stored, Option<f64>);

    /// The bytes that a stored value holds outside its slice.
    fn heap_bytes(_stored: &Self::Stored) -> usize {
        0
    }

    /// Checks a value that a user gave.
    fn admit(self, _geodetic: bool) -> Result<Self> {
        Ok(self)
    }

    /// The value at `ratio` of the way from `self` to `end`.
    fn interpolate(&self, _end: &Self, _ratio: f64, _geodetic: bool) -> Self {
        self.clone()
    }

    /// The value after `elapsed` of the `duration` that it takes from `self` to `end`.
    #[inline]
    fn after(&self, end: &Self, elapsed: f64, duration: f64, geodetic: bool) -> Self {
        self.interpolate(end, elapsed / duration, geodetic)
    }

    /// Whether the values are equal within [`EPSILON`].
    fn is_near(&self, other: &Self) -> bool {
        self == other
    }

    /// The share of the way from `self` to `end` at which `target` lies, if it lies strictly between them.
    fn locate(&self, _end: &Self, _target: &Self, _geodetic: bool) -> Option<f64> {
        None
    }
}

macro_rules! stored_whole {
    () => {
        type Stored = Self;

        fn load(values: &[Self], _ys: &[f64], index: usize) -> Self {
            values[index].to_owned()
        }

        fn store(self) -> (Self, Option<f64>) {
            (self, None)
        }
    };
}

impl Base for bool {
    stored_whole!();
}

impl Base for i64 {
    stored_whole!();
}

impl Base for String {
    stored_whole!();

    fn heap_bytes(stored: &Self) -> usize {
        stored.len()
    }
}

impl Base for f64 {
    stored_whole!();

    const CONTINUOUS: bool = true;

    fn admit(self, _geodetic: bool) -> Result<Self> {
        if !self.is_finite() {
            refuse!("a tfloat cannot hold {self}: filter such values out, or make them NULL");
        }
        Ok(self)
    }

    fn interpolate(&self, end: &Self, ratio: f64, _geodetic: bool) -> Self {
        self + (end - self) * ratio
    }

    /// Rounds the change once, as MEOS's long doubles do. The last bit decides a comparison at a crossing.
    fn after(&self, end: &Self, elapsed: f64, duration: f64, _geodetic: bool) -> Self {
        let (change, ratio) = (end - self, elapsed / duration);
        let lost = ratio.mul_add(-duration, elapsed) / duration;
        self + change.mul_add(ratio, change * lost)
    }

    fn is_near(&self, other: &Self) -> bool {
        (self - other).abs() <= EPSILON
    }

    fn locate(&self, end: &Self, target: &Self, _geodetic: bool) -> Option<f64> {
        (self.min(*end) < *target && *target < self.max(*end)).then(|| share_of_ramp(*self, *end, *target))
    }
}

/// How far from `from` to `to` a value lies. Measuring from the lower end rounds as MEOS does.
pub(super) fn share_of_ramp(from: f64, to: f64, value: f64) -> f64 {
    if from < to { (value - from) / (to - from) } else { 1.0 - (value - to) / (from - to) }
}

impl Base for Point {
    type Stored = f64;

    const CONTINUOUS: bool = true;

    #[inline]
    fn load(xs: &[f64], ys: &[f64], index: usize) -> Self {
        Self { x: xs[index], y: ys[index] }
    }

    fn store(self) -> (f64, Option<f64>) {
        (self.x, Some(self.y))
    }

    fn admit(mut self, geodetic: bool) -> Result<Self> {
        if !(self.x.is_finite() && self.y.is_finite()) {
            refuse!("POINT({} {}) is not a position: its coordinates must be finite", self.x, self.y);
        }
        if geodetic {
            if self.y.abs() <= 90.0 {
                self.x = geodesy::wrap_longitude(self.x);
            }
            geodesy::check_position(self.x, self.y)?;
        }
        Ok(self)
    }

    fn interpolate(&self, end: &Self, ratio: f64, geodetic: bool) -> Self {
        if geodetic && self != end {
            geodesy::interpolate(self.x, self.y, end.x, end.y, ratio).into()
        } else {
            *self + (*end - *self) * ratio
        }
    }

    fn is_near(&self, other: &Self) -> bool {
        self.x.is_near(&other.x) && self.y.is_near(&other.y)
    }

    fn locate(&self, end: &Self, target: &Self, geodetic: bool) -> Option<f64> {
        if self == end || self == target || end == target {
            return None;
        }
        let ratio = if geodetic {
            let metres = |to: &Self| geodesy::haversine(self.x, self.y, to.x, to.y);
            metres(target) / metres(end)
        } else {
            let (along, to_target) = (*end - *self, *target - *self);
            (along.x * to_target.x + along.y * to_target.y) / (along.x * along.x + along.y * along.y)
        };
        (0.0 < ratio && ratio < 1.0 && self.interpolate(end, ratio, geodetic).is_near(target)).then_some(ratio)
    }
}
