//! Made-up ships off Brittany, reporting in the layout of the Brest data.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

pub const SCHEMA: &str = r#"{"id":0,"status":1,"turn":2,"speed":3,"course":4,"heading":5,"longitude":6,"latitude":7,
    "timestamp":8,"format":"csv","delimiter":","}"#;

#[derive(Debug, Clone, Copy, Default)]
pub struct Report {
    pub id: u32,
    pub status: u8,
    pub turn: i8,
    pub speed: f64,
    pub course: f64,
    pub heading: u16,
    pub lon: f64,
    pub lat: f64,
    pub t: i64,
}

impl Report {
    /// A ship at rest in the western square.
    pub fn at(id: u32, t: i64) -> Self {
        Self { id, t, lon: -5.5, lat: 48.0, ..Self::default() }
    }

    pub fn line(&self) -> String {
        let Self { id, status, turn, speed, course, heading, lon, lat, t } = self;
        format!("{id},{status},{turn},{speed},{course},{heading},{lon},{lat},{t}\n")
    }
}

pub fn text(reports: &[Report]) -> String {
    reports.iter().map(Report::line).collect()
}

/// Reports of 200 ships, ten a second and in order of time. Some have no heading or turn, and some repeat a time.
pub fn ordered(count: usize) -> Vec<Report> {
    let mut random = StdRng::seed_from_u64(8);
    let start = |_| (random.random_range(-7.0..-3.0), random.random_range(47.0..49.5));
    let mut places: Vec<(f64, f64)> = (0..200).map(start).collect();
    let report = |number: usize| {
        let ship = random.random_range(0..places.len());
        let (lon, lat) = &mut places[ship];
        for degrees in [&mut *lon, &mut *lat] {
            // The last digit keeps a position off the areas' edges, which are mostly round numbers.
            *degrees = (((*degrees + random.random_range(-0.02..0.02)) * 1e6).round() * 10.0 + 3.0) / 1e7;
        }
        Report {
            id: 227_000_000 + ship as u32,
            status: random.random_range(0..16),
            turn: random.random_range(-128..=127),
            speed: f64::from(random.random_range(0..250)) / 10.0,
            course: f64::from(random.random_range(0..3600)) / 10.0,
            heading: if random.random_bool(0.05) { 511 } else { random.random_range(0..360) },
            lon: *lon,
            lat: *lat,
            t: 1_443_650_400 + number as i64 / 10,
        }
    };
    (0..count).map(report).collect()
}

/// The same, but one report in twenty is up to 100 s behind.
pub fn disordered(count: usize) -> Vec<Report> {
    let (mut reports, mut random) = (ordered(count), StdRng::seed_from_u64(9));
    for report in &mut reports {
        report.t -= if random.random_bool(0.05) { random.random_range(1..100) } else { 0 };
    }
    reports
}

/// Twenty random amounts of progress, in order, short of `whole`.
pub fn moments_to_kill(whole: u64) -> [u64; 20] {
    let mut random = StdRng::seed_from_u64(20);
    let mut moments = [(); 20].map(|()| random.random_range(0..whole * 8 / 10));
    moments.sort_unstable();
    moments
}
