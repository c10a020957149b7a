//! What differs between the plane and the globe.

use crate::geodesy::{self, GREATEST_RADIUS, Vector};
use crate::temporal::{Base, Frame, Point};

/// Where points move.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Space {
    Plane,
    Globe,
}

impl From<Frame> for Space {
    fn from(frame: Frame) -> Self {
        if frame.geodetic { Self::Globe } else { Self::Plane }
    }
}

impl Space {
    pub fn distance(self, a: Point, b: Point) -> f64 {
        match self {
            Self::Plane => ((b.x - a.x).powi(2) + (b.y - a.y).powi(2)).sqrt(),
            Self::Globe => geodesy::distance(a.x, a.y, b.x, b.y),
        }
    }

    /// Distances that differ by less than this count as equal, since rounding alone can cause it.
    pub fn slack(self) -> f64 {
        match self {
            Self::Plane => 1e-9,
            Self::Globe => 1e-5,
        }
    }

    /// The point in three dimensions, where straight lines give cheap lower bounds of distances.
    pub fn embed(self, point: Point) -> Vector {
        match self {
            Self::Plane => Vector(point.x, point.y, 0.0),
            Self::Globe => geodesy::geocentric(point.x, point.y),
        }
    }

    pub fn embed_all(self, x: &[f64], y: &[f64]) -> Vec<Vector> {
        match self {
            Self::Plane => x.iter().zip(y).map(|(&x, &y)| Vector(x, y, 0.0)).collect(),
            Self::Globe => geodesy::geocentrics(x, y),
        }
    }

    /// How far a moving point can stray from the chord between its embedded ends.
    pub fn sag(self, chord: Vector) -> f64 {
        match self {
            Self::Plane => 0.0,
            Self::Globe => chord.dot(chord) * (1.0 / (3.0 * GREATEST_RADIUS)),
        }
    }

    /// The longest chord between embedded points that are within `distance`, with room for rounding.
    pub fn chord_limit(self, distance: f64) -> f64 {
        const DIAMETER: f64 = 2.004 * GREATEST_RADIUS;
        let chord = match self {
            Self::Plane => distance,
            Self::Globe => DIAMETER * (distance / DIAMETER).min(std::f64::consts::FRAC_PI_2).sin(),
        };
        chord * (1.0 + 1e-12) + 10.0 * self.slack()
    }
}

/// The way from one point to another: straight on the plane, a great circle on the globe.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Stroke {
    pub from: Point,
    pub to: Point,
    pub space: Space,
}

impl Stroke {
    pub fn is_point(&self) -> bool {
        self.from == self.to
    }

    pub fn at(&self, fraction: f64) -> Point {
        if fraction == 1.0 { self.to } else { self.from.interpolate(&self.to, fraction, self.space == Space::Globe) }
    }

    pub fn part(&self, from: f64, to: f64) -> Self {
        Self { from: self.at(from), to: self.at(to), ..*self }
    }

    /// The angle that the stroke turns through, in radians.
    pub fn angle(&self) -> f64 {
        match self.space {
            Space::Plane => 0.0,
            Space::Globe => geodesy::haversine(self.from.x, self.from.y, self.to.x, self.to.y) / geodesy::EARTH_RADIUS,
        }
    }

    /// West, south, east and north.
    pub fn bounds(&self) -> [f64; 4] {
        let Self { from, to, .. } = self;
        match self.space {
            Space::Plane => [from.x.min(to.x), from.y.min(to.y), from.x.max(to.x), from.y.max(to.y)],
            Space::Globe => geodesy::arc_bounds(from.x, from.y, to.x, to.y),
        }
    }

    /// The fraction at which the stroke is nearest to `point`.
    pub fn project(&self, point: Point) -> f64 {
        if self.is_point() {
            return 0.0;
        }
        if self.space == Space::Plane {
            let flat = |point| Space::Plane.embed(point);
            return nearest_to_origin(flat(self.from - point), flat(self.to - point));
        }
        let (start, target) = (unit(self.from), unit(point));
        let (direction, angle) = start.heading(unit(self.to));
        let along = (target - start).dot(direction).atan2(target.dot(start));
        // Behind the start, the far end may be the nearer one.
        let along = if along < angle / 2.0 - std::f64::consts::PI { angle } else { along };
        if angle > 0.0 { (along / angle).clamp(0.0, 1.0) } else { 0.0 }
    }
}

pub(super) fn unit(point: Point) -> Vector {
    Vector::at(point.x, point.y)
}

/// The fraction at which the straight line from `from` to `to` is nearest to the origin.
#[inline]
pub(super) fn nearest_to_origin(from: Vector, to: Vector) -> f64 {
    let step = to - from;
    let length2 = step.dot(step);
    if length2 > 0.0 { (-from.dot(step) / length2).clamp(0.0, 1.0) } else { 0.0 }
}

/// A base type with distances: a number or a point.
pub trait Measured: Base + Copy {
    /// The distance to `other`.
    fn distance(self, other: Self, frame: Frame) -> f64;

    /// The value as a point of the plane or the globe. Numbers lie along the x axis.
    fn to_point(self) -> Point;
}

impl Measured for Point {
    fn distance(self, other: Self, frame: Frame) -> f64 {
        Space::from(frame).distance(self, other)
    }

    fn to_point(self) -> Point {
        self
    }
}

impl Measured for f64 {
    fn distance(self, other: Self, _: Frame) -> f64 {
        (self - other).abs()
    }

    fn to_point(self) -> Point {
        Point { x: self, y: 0.0 }
    }
}

impl Measured for i64 {
    fn distance(self, other: Self, _: Frame) -> f64 {
        self.abs_diff(other) as f64
    }

    fn to_point(self) -> Point {
        (self as f64).to_point()
    }
}
