//! The 29 fields, recomputed from each ship's whole history, with nothing of the product's.

use std::collections::HashMap;

use super::fleet::Report;

/// A polygon of datAcron's `name|lon,lat|lon,lat…` lines.
pub struct Polygon {
    name: String,
    ring: Vec<(f64, f64)>,
    latitudes: (f64, f64),
}

impl Polygon {
    pub fn parse(line: &str) -> Self {
        let (name, corners) = line.split_once('|').unwrap();
        let corner = |text: &str| text.split_once(',').map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).unwrap();
        let ring: Vec<(f64, f64)> = corners.split('|').map(corner).collect();
        Self { name: name.into(), latitudes: range(ring.iter().map(|corner| corner.1)), ring }
    }

    fn holds(&self, x: f64, y: f64) -> bool {
        let edges = || self.ring.iter().zip(self.ring.iter().cycle().skip(1));
        let crossed =
            || edges().filter(|(a, b)| (a.1 > y) != (b.1 > y) && x < a.0 + (y - a.1) / (b.1 - a.1) * (b.0 - a.0));
        self.latitudes.0 < y && y < self.latitudes.1 && crossed().count() % 2 == 1
    }
}

fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(min, max), value| (min.min(value), max.max(value)))
}

/// The line that each report should leave as.
pub fn enrich(reports: &[Report], polygons: &[Polygon]) -> Vec<String> {
    let mut ships: HashMap<u32, (Vec<Report>, String)> = HashMap::new();
    let line = |report: &Report| {
        let holding = polygons.iter().filter(|polygon| polygon.holds(report.lon, report.lat));
        let mut names: Vec<&str> = holding.map(|polygon| polygon.name.as_str()).collect();
        names.sort_unstable();
        names.dedup();
        let (areas, (history, last_areas)) = (names.join(";"), ships.entry(report.id).or_default());
        let is_late = history.iter().any(|earlier| earlier.t > report.t);
        let has_changed = !is_late && !history.is_empty() && *last_areas != areas;
        if !is_late {
            history.push(*report);
            last_areas.clone_from(&areas);
        }
        let Report { id, status, turn, speed, course, heading, lon, lat, t } = report;
        let flag = if is_late { "late" } else { "" };
        let own = format!("{t},{id},{lon:?},{lat:?},{speed:?},{heading},{flag},{turn}.0,{course:?},{status}");
        format!("{own},{},{has_changed},{areas}", statistics(history))
    };
    reports.iter().map(line).collect()
}

fn statistics(history: &[Report]) -> String {
    let count = history.len() as f64;
    let gaps: Vec<i64> = history.windows(2).map(|pair| pair[1].t - pair[0].t).collect();
    let [last, least, most] = [gaps.last(), gaps.iter().min(), gaps.iter().max()].map(|gap| gap.unwrap_or(&0));
    let mean_gap = gaps.iter().sum::<i64>() as f64 / count;
    let mean = history.iter().map(|report| report.speed).sum::<f64>() / count;
    let variance = history.iter().map(|report| (report.speed - mean).powi(2)).sum::<f64>() / (count - 1.0).max(1.0);
    let of = |value: fn(&Report) -> f64| range(history.iter().map(value));
    let (speed, heading) = (of(|report| report.speed), of(|report| report.heading.into()));
    let ranges = [of(|report| report.lon), of(|report| report.lat), of(|report| report.turn.into())];
    let ranges = ranges.map(|(min, max)| format!("{min:?},{max:?}")).join(",");
    let speeds = format!("{:?},{:?},{mean:?},{variance:?}", speed.1, speed.0);
    format!("{count},{mean_gap:?},{last},{least},{most},{speeds},{ranges},{},{}", heading.0, heading.1)
}

/// Asserts that two lines are the same text, but for the rounding of the mean and the variance of the speed.
#[track_caller]
pub fn assert_agrees(ours: &str, expected: &str) {
    let agrees = |(place, (ours, expected)): (usize, (&str, &str))| match place {
        17 | 18 => (ours.parse::<f64>().unwrap() - expected.parse::<f64>().unwrap()).abs() < 1e-10,
        _ => ours == expected,
    };
    let is_same = ours.split(',').count() == 29 && ours.split(',').zip(expected.split(',')).enumerate().all(agrees);
    assert!(is_same, "\n    ours: {ours}\nexpected: {expected}");
}
