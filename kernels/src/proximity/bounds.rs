//! Boxes of space and time, and how they grow on the globe.

use crate::geodesy::{LEAST_RADIUS, wrap_longitude};

/// A closed box along x, y and time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bounds {
    /// The least x, y and time.
    pub min: [f64; 3],
    /// The greatest x, y and time.
    pub max: [f64; 3],
}

impl Bounds {
    /// All of space and time.
    pub const EVERYTHING: Self = Self { min: [f64::NEG_INFINITY; 3], max: [f64::INFINITY; 3] };

    /// A box that holds and overlaps nothing.
    pub const NOTHING: Self = Self { min: [f64::NAN; 3], max: [f64::NAN; 3] };

    /// A rectangle, at all times.
    #[inline]
    pub fn space((x_min, y_min): (f64, f64), (x_max, y_max): (f64, f64)) -> Self {
        Self { min: [x_min, y_min, f64::NEG_INFINITY], max: [x_max, y_max, f64::INFINITY] }
    }

    /// The same space, from `first` to `last` only.
    #[inline]
    pub fn during(mut self, first: f64, last: f64) -> Self {
        (self.min[2], self.max[2]) = (first, last);
        self
    }

    /// Whether the box holds no point, as when one of its sides is NaN.
    #[inline]
    pub fn is_empty(&self) -> bool {
        !self.overlaps(self)
    }

    /// Whether the two share a point.
    #[inline]
    pub fn overlaps(&self, other: &Self) -> bool {
        (0..3).fold(true, |all, axis| all & (self.min[axis] <= other.max[axis]) & (other.min[axis] <= self.max[axis]))
    }

    /// The least box around both.
    pub fn hull(&self, other: &Self) -> Self {
        Self {
            min: std::array::from_fn(|axis| self.min[axis].min(other.min[axis])),
            max: std::array::from_fn(|axis| self.max[axis].max(other.max[axis])),
        }
    }

    /// A box that holds all points of the plane within `distance` of this one, with room for rounding.
    pub fn grown(mut self, distance: f64) -> Self {
        for axis in 0..2 {
            let size = distance + self.min[axis].abs().max(self.max[axis].abs());
            let reach = distance.max(0.0) + size.abs() * 1e-12;
            self.min[axis] -= reach;
            self.max[axis] += reach;
        }
        self
    }

    /// Takes x and y as degrees. One box, or two at the antimeridian, with longitudes in `[-180, 180]`, that hold
    /// every position within `metres` of this box, on the spheroid or on the sphere.
    pub fn grown_on_globe(mut self, metres: f64) -> impl Iterator<Item = Self> {
        // -180 and 180 are one place, as are all longitudes at a pole. Growing by a centimetre makes their boxes meet.
        let angle = (metres.max(0.0) + 0.01) / LEAST_RADIUS;
        let furthest_lat = self.min[1].abs().max(self.max[1].abs());
        let lon_reach = match furthest_lat + angle.to_degrees() < 90.0 {
            true => (angle.sin() / furthest_lat.to_radians().cos()).min(1.0).asin().to_degrees(),
            false => 180.0,
        };
        self.min[1] = (self.min[1] - angle.to_degrees()).clamp(-90.0, 90.0);
        self.max[1] = (self.max[1] + angle.to_degrees()).clamp(-90.0, 90.0);
        let width = self.max[0] - self.min[0] + 2.0 * lon_reach;
        let west = wrap_longitude(self.min[0] - lon_reach);
        let between = move |west: f64, east: f64| {
            let mut part = self;
            (part.min[0], part.max[0]) = (west, east);
            part
        };
        let (first, second) = match west + width {
            _ if width >= 360.0 => (between(-180.0, 180.0), None),
            east if east > 180.0 => (between(west, 180.0), Some(between(-180.0, east - 360.0))),
            east => (between(west, east), None),
        };
        std::iter::once(first).chain(second)
    }

    /// Takes x and y as degrees. Moves the parallels out to hold each great-circle arc between two points of the box
    /// that are at most `lon_step` degrees of longitude apart.
    pub fn bulged(mut self, lon_step: f64) -> Self {
        let cos = (lon_step.min(180.0).to_radians() / 2.0).cos();
        let vertex = |lat: f64| match lon_step < 179.0 {
            true => lat.to_radians().tan().atan2(cos).to_degrees().max(lat),
            false => 90.0,
        };
        (self.min[1], self.max[1]) = (-vertex(-self.min[1]), vertex(self.max[1]));
        self
    }
}

/// Boxes that together hold a path, one for each run of a few segments, so that a long path claims little space.
///
/// On the globe, segments are great circles, and a box's longitudes may pass ±180 until [`Bounds::grown_on_globe`].
///
/// ```
/// # use wakeline_kernels::proximity::cover_path;
/// let boxes = cover_path(&[179.0, -179.0], &[0.0, 0.0], &[0, 1], true).flat_map(|run| run.grown_on_globe(0.0));
/// assert!(boxes.map(|part| (part.min[0].round(), part.max[0].round())).eq([(179.0, 180.0), (-180.0, -179.0)]));
/// ```
pub fn cover_path<'a>(x: &'a [f64], y: &'a [f64], times: &'a [i64], globe: bool) -> impl Iterator<Item = Bounds> + 'a {
    const SEGMENTS: usize = 64;
    let starts = if x.len() == 1 { 0..1 } else { 0..x.len().saturating_sub(1) };
    starts.step_by(SEGMENTS).map(move |start| {
        let end = (start + SEGMENTS).min(x.len() - 1);
        let mut run = Bounds::space((x[start], y[start]), (x[start], y[start]));
        let (mut unwrapped, mut widest_step) = (x[start], 0f64);
        for at in start + 1..=end {
            let step = wrap_longitude(x[at] - x[at - 1]);
            widest_step = widest_step.max(step.abs());
            unwrapped = if globe { unwrapped + step } else { x[at] };
            run = run.hull(&Bounds::space((unwrapped, y[at]), (unwrapped, y[at])));
        }
        let run = run.during(times[start] as f64, times[end] as f64);
        if globe { run.bulged(widest_step) } else { run }
    })
}
