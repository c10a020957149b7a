//! Positions at the multiples of a time step.

use serde::{Deserialize, Serialize};

use super::position_at;
use crate::stop::checkpoint;
use crate::tracks::Track;

/// The times at which tracks are sampled. All are in microseconds.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Grid {
    /// Samples fall on its multiples since the epoch. More than zero.
    pub step: i64,
    /// Nothing is interpolated between reports this far apart, or farther.
    pub max_gap: i64,
    /// No sample is earlier.
    pub first: Option<i64>,
    /// No sample is later.
    pub last: Option<i64>,
}

/// A track's position at a time of the grid.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sample {
    /// Microseconds since the epoch.
    pub t: i64,
    /// Degrees east.
    pub lon: f64,
    /// Degrees north.
    pub lat: f64,
    /// Where it lies among the reports.
    pub rank: Rank,
}

/// A place among a track's reports: `2i` on report `i`, and `2i + 1` between it and the next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Rank(pub i64);

impl Rank {
    /// The last report that is not after this place.
    pub fn report(self) -> usize {
        self.0 as usize / 2
    }

    /// The number of reports from here to a later place, both included.
    pub fn reports_until(self, last: Self) -> i64 {
        last.0 / 2 + 1 - (self.0 + 1) / 2
    }
}

impl Grid {
    /// The samples of a track with distinct times. They are made on demand, as a fine grid can have very many.
    ///
    /// ```
    /// # use wakeline_kernels::{events::Grid, tracks::Track};
    /// let track = Track { t: &[5, 25], lon: &[0.0, 2.0], lat: &[0.0, 0.0] };
    /// let samples = Grid { step: 10, max_gap: 60, first: None, last: None }.samples(track);
    /// assert!(samples.map(|sample| (sample.t, sample.lon)).eq([(10, 0.5), (20, 1.5)]));
    /// ```
    pub fn samples(self, track: Track<'_>) -> impl Iterator<Item = Sample> {
        let mut next = track.t.first().and_then(|&t| self.at_or_after(t.max(self.first.unwrap_or(t))));
        let last = track.t.last().map_or(i64::MIN, |&t| t.min(self.last.unwrap_or(t)));
        let mut at = 0;
        std::iter::from_fn(move || {
            loop {
                checkpoint();
                let t = next.filter(|&t| t <= last)?;
                at += track.t[at + 1..].iter().take_while(|&&report| report <= t).count();
                let is_between = track.t[at] < t;
                if is_between && track.micros(at, at + 1) >= self.max_gap {
                    next = self.at_or_after(track.t[at + 1]);
                    continue;
                }
                next = t.checked_add(self.step);
                let (lon, lat) = if is_between { position_at(&track, at, t) } else { (track.lon[at], track.lat[at]) };
                return Some(Sample { t, lon, lat, rank: Rank(2 * at as i64 + i64::from(is_between)) });
            }
        })
    }

    fn at_or_after(self, time: i64) -> Option<i64> {
        time.checked_add((self.step - time.rem_euclid(self.step)) % self.step)
    }
}
