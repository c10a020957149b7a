//! What an object can physically do between two reports.

use serde::{Deserialize, Serialize};

use super::{KNOT, Track};
use crate::geodesy::EARTH_RADIUS;

/// The greatest believable speed, and the error that a position may have on top of it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct SpeedLimit {
    /// The greatest speed, in knots.
    pub knots: f64,
    /// Metres allowed on top, so that noise between reports a second apart does not count as speed.
    pub jitter_m: f64,
}

impl SpeedLimit {
    /// How far the object can seem to get between two positions, in metres.
    #[inline]
    pub(super) fn reach(&self, track: &Track, from: usize, to: usize) -> f64 {
        self.knots * KNOT * track.seconds(from, to) + self.jitter_m
    }

    /// Whether one object can have reported both positions.
    #[inline]
    pub fn allows(&self, track: &Track, from: usize, to: usize) -> bool {
        let reach = self.reach(track, from, to);
        // No degree of longitude is longer than one of latitude, so this bound settles most steps without trigonometry.
        let degrees = (track.lon[to] - track.lon[from]).abs() + (track.lat[to] - track.lat[from]).abs();
        degrees.to_radians() * EARTH_RADIUS <= reach || track.haversine(from, to) <= reach
    }
}
