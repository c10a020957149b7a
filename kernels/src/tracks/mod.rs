//! Algorithms over one object's positions in time order.
//!
//! Fragment `i` joins positions `i` and `i + 1`, so the run of fragments `a..b` covers the positions `a..=b`.

pub mod angles;
pub mod antimeridian;
pub mod clean;
pub mod geohashes;
pub mod hampel;
pub mod hmm;
pub mod motion;
pub mod runs;
mod speed_limit;
pub mod split;
pub mod spread;
#[cfg(test)]
mod testing;

use std::ops::Range;

pub use speed_limit::SpeedLimit;

use crate::geodesy;

/// One knot in metres a second.
pub const KNOT: f64 = 1852.0 / 3600.0;

/// Microseconds as seconds.
pub fn seconds(micros: i64) -> f64 {
    micros as f64 / 1e6
}

/// One object's positions in time order, as three equally long columns.
#[derive(Debug, Clone, Copy)]
pub struct Track<'a> {
    /// Microseconds since the epoch.
    pub t: &'a [i64],
    /// Degrees east, in `[-180, 180]`.
    pub lon: &'a [f64],
    /// Degrees north.
    pub lat: &'a [f64],
}

impl Track<'_> {
    /// The number of positions.
    pub fn len(&self) -> usize {
        self.t.len()
    }

    /// Whether there is no position.
    pub fn is_empty(&self) -> bool {
        self.t.is_empty()
    }

    /// Some consecutive positions.
    pub fn slice(&self, positions: Range<usize>) -> Self {
        Self { t: &self.t[positions.clone()], lon: &self.lon[positions.clone()], lat: &self.lat[positions] }
    }

    /// The microseconds from one position to another.
    #[inline]
    pub fn micros(&self, from: usize, to: usize) -> i64 {
        self.t[to].saturating_sub(self.t[from])
    }

    /// The seconds from one position to another.
    #[inline]
    pub fn seconds(&self, from: usize, to: usize) -> f64 {
        seconds(self.micros(from, to))
    }

    /// The metres from one position to another, on WGS 84.
    #[inline]
    pub fn distance(&self, from: usize, to: usize) -> f64 {
        geodesy::distance(self.lon[from], self.lat[from], self.lon[to], self.lat[to])
    }

    /// The metres from one position to another on a sphere, which is cheaper when they are far apart.
    #[inline]
    pub fn haversine(&self, from: usize, to: usize) -> f64 {
        geodesy::haversine(self.lon[from], self.lat[from], self.lon[to], self.lat[to])
    }
}
