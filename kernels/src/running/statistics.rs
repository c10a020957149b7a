//! Counts, means and extremes, updated one report at a time in constant space.

use serde::{Deserialize, Serialize};

/// What one report says. A value that it lacks counts towards nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    /// The time, in any unit. Differences of time come out in the same one.
    pub t: i64,
    /// The longitude.
    pub lon: f64,
    /// The latitude.
    pub lat: f64,
    /// The speed.
    pub speed: Option<f64>,
    /// The rate of turn.
    pub turn: Option<f64>,
    /// The heading.
    pub heading: Option<f64>,
}

/// The least and the greatest of the values so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Extremes(Option<(f64, f64)>);

impl Extremes {
    /// The least, once there is a value.
    pub fn min(self) -> Option<f64> {
        self.0.map(|(min, _)| min)
    }

    /// The greatest, once there is a value.
    pub fn max(self) -> Option<f64> {
        self.0.map(|(_, max)| max)
    }

    #[inline]
    fn add(&mut self, value: Option<f64>) {
        if let Some(value) = value {
            self.0 = Some(self.0.map_or((value, value), |(min, max)| (min.min(value), max.max(value))));
        }
    }
}

/// One object's statistics.
///
/// Stream checkpoints store it, so a change to its fields must keep reading what earlier versions wrote.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Statistics {
    /// How many reports have counted.
    pub points: u64,
    first_time: i64,
    last_time: i64,
    /// The time between the last two reports. Like the next two, it is 0 until there are two.
    pub last_diff: i64,
    /// The least time between two reports.
    pub min_diff: i64,
    /// The greatest time between two reports.
    pub max_diff: i64,
    speeds: u64,
    mean_speed: f64,
    /// The sum of the speeds' squared distances from their mean, as in Welford's method.
    speed_squares: f64,
    /// Of the speed.
    pub speed: Extremes,
    /// Of the longitude.
    pub lon: Extremes,
    /// Of the latitude.
    pub lat: Extremes,
    /// Of the rate of turn.
    pub turn: Extremes,
    /// Of the heading.
    pub heading: Extremes,
    /// The ids of the areas of the last report.
    pub areas: String,
}

impl Statistics {
    /// Whether a report of this time is older than the latest, and so must not be added.
    #[inline]
    pub fn is_late(&self, t: i64) -> bool {
        self.points > 0 && t < self.last_time
    }

    /// Counts a report that is not late and lies in `areas`. Says whether those differ from the report before's.
    #[inline]
    pub fn add(&mut self, reading: &Reading, areas: &str) -> bool {
        self.points += 1;
        self.add_time(reading.t);
        if let Some(speed) = reading.speed {
            let from_old_mean = speed - self.mean_speed;
            self.speeds += 1;
            self.mean_speed += from_old_mean / self.speeds as f64;
            self.speed_squares += from_old_mean * (speed - self.mean_speed);
        }
        self.speed.add(reading.speed);
        self.lon.add(Some(reading.lon));
        self.lat.add(Some(reading.lat));
        self.turn.add(reading.turn);
        self.heading.add(reading.heading);
        let has_moved = self.areas != areas;
        if has_moved {
            areas.clone_into(&mut self.areas);
        }
        has_moved && self.points > 1
    }

    #[inline]
    fn add_time(&mut self, t: i64) {
        if self.points == 1 {
            self.first_time = t;
        } else {
            self.last_diff = t.saturating_sub(self.last_time);
            self.min_diff = if self.points == 2 { self.last_diff } else { self.min_diff.min(self.last_diff) };
            self.max_diff = self.max_diff.max(self.last_diff);
        }
        self.last_time = t;
    }

    /// The sum of the times between reports over the number of reports, not over one less, in multiples of `unit`.
    pub fn average_diff(&self, unit: i64) -> f64 {
        let sum = self.last_time.saturating_sub(self.first_time);
        ((sum / unit) as f64 + (sum % unit) as f64 / unit as f64) / self.points.max(1) as f64
    }

    /// The mean of the speeds, once there is one.
    pub fn average_speed(&self) -> Option<f64> {
        (self.speeds > 0).then_some(self.mean_speed)
    }

    /// The sample variance of the speeds, which is 0 for a single one.
    pub fn speed_variance(&self) -> Option<f64> {
        (self.speeds > 0).then(|| self.speed_squares / (self.speeds - 1).max(1) as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(t: i64, speed: Option<f64>) -> Reading {
        Reading { t, speed, ..Reading::default() }
    }

    #[test]
    fn the_first_report_has_no_differences() {
        let mut statistics = Statistics::default();
        assert!(!statistics.add(&at(-50, Some(4.0)), "harbour"));
        assert_eq!((statistics.average_diff(1), statistics.min_diff, statistics.speed_variance()), (0.0, 0, Some(0.0)));
        assert!(statistics.add(&at(-40, Some(6.0)), ""));
        assert_eq!(
            (statistics.average_diff(1), statistics.min_diff, statistics.speed_variance()),
            (5.0, 10, Some(2.0))
        );
        assert!(statistics.is_late(-41) && !statistics.is_late(-40));
    }

    #[test]
    fn a_missing_speed_counts_only_as_a_point() {
        let mut statistics = Statistics::default();
        statistics.add(&at(0, None), "");
        assert_eq!((statistics.average_speed(), statistics.speed.min()), (None, None));
        statistics.add(&at(1, Some(3.0)), "");
        assert_eq!((statistics.points, statistics.average_speed(), statistics.speed.min()), (2, Some(3.0), Some(3.0)));
    }
}
