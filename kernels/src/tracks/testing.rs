//! Made-up tracks for the tests.

use super::{SpeedLimit, Track};

pub const LIMIT: SpeedLimit = SpeedLimit { knots: 50.0, jitter_m: 100.0 };
pub const METRES_A_DEGREE: f64 = 111_195.0;

#[derive(Default)]
pub struct Voyage {
    pub t: Vec<i64>,
    pub lon: Vec<f64>,
    pub lat: Vec<f64>,
}

impl Voyage {
    /// Along the equator at 5 m/s.
    pub fn eastward(reports: i64, every_s: i64) -> Self {
        (0..reports).map(|report| (report * every_s, (report * every_s * 5) as f64 / METRES_A_DEGREE, 0.0)).collect()
    }

    /// With some positions moved north.
    pub fn displaced(mut self, positions: impl IntoIterator<Item = usize>, metres: f64) -> Self {
        positions.into_iter().for_each(|at| self.lat[at] += metres / METRES_A_DEGREE);
        self
    }

    pub fn track(&self) -> Track<'_> {
        Track { t: &self.t, lon: &self.lon, lat: &self.lat }
    }
}

/// From seconds, longitudes and latitudes.
impl FromIterator<(i64, f64, f64)> for Voyage {
    fn from_iter<I: IntoIterator<Item = (i64, f64, f64)>>(reports: I) -> Self {
        let (t, lon, lat) = reports.into_iter().map(|(s, lon, lat)| (s * 1_000_000, lon, lat)).collect();
        Self { t, lon, lat }
    }
}
