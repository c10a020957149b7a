//! What happens along one track: samples on a time grid, slow spells, and stays in areas and ports.

mod area_stays;
mod loitering;
mod port_calls;
mod resample;

pub use area_stays::stays;
pub use loitering::{Spell, slow_spells};
pub use port_calls::Ports;
pub use resample::{Grid, Rank, Sample};

use crate::geodesy::wrap_longitude;
use crate::tracks::Track;

/// A time spent in an area or a port.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stay {
    /// The number of the area or port in its index.
    pub place: u32,
    /// Microseconds since the epoch.
    pub start: i64,
    /// Never before the start.
    pub end: i64,
}

/// The position at a time between report `at` and the next: linear in longitude, the short way round, and latitude.
fn position_at(track: &Track<'_>, at: usize, time: i64) -> (f64, f64) {
    let fraction = time.saturating_sub(track.t[at]) as f64 / track.micros(at, at + 1) as f64;
    let (east, north) = (wrap_longitude(track.lon[at + 1] - track.lon[at]), track.lat[at + 1] - track.lat[at]);
    (wrap_longitude(track.lon[at] + east * fraction), track.lat[at] + north * fraction)
}
