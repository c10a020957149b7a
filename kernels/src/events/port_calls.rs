//! Calls at ports, with hysteresis.

use super::Stay;
use crate::geodesy::haversine;
use crate::proximity::NearestIndex;
use crate::tracks::Track;

/// Ports or other places, numbered in order from 0.
#[derive(Debug)]
pub struct Ports {
    positions: Vec<(f64, f64)>,
    index: NearestIndex,
}

impl Ports {
    /// Indexes `(longitude, latitude)` pairs. One that is no position is never found.
    pub fn new(positions: Vec<(f64, f64)>) -> Self {
        Self { index: NearestIndex::new(positions.iter().copied()), positions }
    }

    /// The nearest one's number and its [`haversine`] distance.
    pub fn nearest(&self, lon: f64, lat: f64) -> Option<(usize, f64)> {
        self.index.nearest(lon, lat)
    }

    /// A call starts at a report within `enter_m` of its nearest port, and lasts while the following reports are
    /// within `exit_m` of that same port.
    ///
    /// ```
    /// # use wakeline_kernels::{events::{Ports, Stay}, tracks::Track};
    /// let track = Track { t: &[0, 1, 2, 3], lon: &[0.015, 0.005, 0.015, 0.1], lat: &[0.0; 4] }; // 0.01° is 1.1 km.
    /// assert_eq!(Ports::new(vec![(0.0, 0.0)]).calls(track, 1000.0, 2000.0), [Stay { place: 0, start: 1, end: 2 }]);
    /// ```
    pub fn calls(&self, track: Track<'_>, enter_m: f64, exit_m: f64) -> Vec<Stay> {
        /// Room for rounding in the triangle inequality.
        const MARGIN_M: f64 = 1.0;
        let (mut calls, mut at) = (Vec::new(), 0);
        while at < track.len()
            && let Some((port, metres)) = self.nearest(track.lon[at], track.lat[at])
        {
            let next_beyond = |(lon, lat): (f64, f64), radius: f64| {
                let is_beyond = |&later: &usize| haversine(lon, lat, track.lon[later], track.lat[later]) > radius;
                (at + 1..track.len()).find(is_beyond).unwrap_or(track.len())
            };
            at = if metres <= enter_m {
                let outside = next_beyond(self.positions[port], exit_m);
                calls.push(Stay { place: port as u32, start: track.t[at], end: track.t[outside - 1] });
                outside
            } else {
                // No port can be in range until the ship has gone this far, which saves most searches at sea.
                next_beyond((track.lon[at], track.lat[at]), metres - enter_m - MARGIN_M)
            };
        }
        calls
    }
}
