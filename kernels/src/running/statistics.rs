//! Counts, means and extremes, updated one report at a time in constant space. The variance follows Welford,
//! "Note on a method for calculating corrected sums of squares and products" (1962).

use serde::{Deserialize, Serialize};

use super::wrong_dates::{Doubts, Leap};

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

/// What a report's time means for its object.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Arrival {
    /// It is no older than the latest.
    Timely,
    /// It is older than the latest, and must not be added.
    Late,
    /// It proves an earlier report's time wrong. That time no longer counts, so this report is timely.
    Corrects {
        /// The wrong time.
        wrong: i64,
    },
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
    #[serde(default, skip_serializing_if = "Doubts::is_empty")]
    doubts: Doubts,
    /// How many of the reports had a time that proved wrong.
    #[serde(default, skip_serializing_if = "is_zero")]
    untimed: u64,
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

impl Statistics {
    /// Whether a report of this time is older than the latest, and so must not be added.
    #[inline]
    pub fn is_late(&self, t: i64) -> bool {
        self.points > 0 && t < self.last_time
    }

    /// Judges the time of the next report, where reports come in any order. A time that is more than `long` after the
    /// one before may be a wrong date, which later reports can correct.
    ///
    /// ```
    /// # use wakeline_kernels::running::{Arrival::*, Reading, Statistics};
    /// let mut so_far = Statistics::default();
    /// for t in [0, 9000] { so_far.judge(t, 100); so_far.add(&Reading { t, ..Reading::default() }, ""); }
    /// assert_eq!([1, 2, 3].map(|t| so_far.judge(t, 100)), [Late, Late, Corrects { wrong: 9000 }]);
    /// ```
    #[inline]
    pub fn judge(&mut self, t: i64, long: i64) -> Arrival {
        if self.is_late(t) {
            return self.judge_late(t, long);
        }
        self.doubts.hear_timely(self.points);
        if self.points > 0 && t.saturating_sub(self.last_time) > long {
            let diffs = (self.min_diff, self.max_diff);
            self.doubts.add(Leap {
                from: Some(self.last_time),
                to: t,
                points: self.points,
                times: self.times(),
                diffs,
            });
        }
        Arrival::Timely
    }

    #[cold]
    fn judge_late(&mut self, t: i64, long: i64) -> Arrival {
        let start = Leap { from: None, to: self.first_time, points: 0, times: 0, diffs: (0, 0) };
        let Some(leap) = self.doubts.hear_late(t, self.points, start, long) else { return Arrival::Late };
        self.last_time = leap.from.unwrap_or(t);
        (self.min_diff, self.max_diff) = leap.diffs;
        self.untimed = self.points - leap.times;
        Arrival::Corrects { wrong: leap.to }
    }

    /// Older checkpoints do not say which leaps in time may be wrong dates. This takes the longest time between two
    /// reports for such a leap, if it is over `long`.
    pub fn doubt_longest_diff(&mut self, long: i64) {
        if self.max_diff > long {
            let least = if self.min_diff > long { 0 } else { self.min_diff };
            let from = Some(self.last_time.saturating_sub(self.max_diff));
            let points = self.points - 1;
            self.doubts.add(Leap { from, to: self.last_time, points, times: points, diffs: (least, least) });
        }
    }

    /// Counts a report that is not late and lies in `areas`. Says whether those differ from the report before's.
    ///
    /// ```
    /// # use wakeline_kernels::running::{Reading, Statistics};
    /// let mut so_far = Statistics::default();
    /// for speed in [None, Some(2.), Some(4.), Some(6.)] { so_far.add(&Reading { speed, ..Reading::default() }, ""); }
    /// assert_eq!((so_far.points, so_far.speed.min(), so_far.average_speed()), (4, Some(2.0), Some(4.0)));
    /// assert_eq!(so_far.speed_variance(), Some((4.0 + 0.0 + 4.0) / 2.0));
    /// ```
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

    /// How many reports have counted with their times.
    #[inline]
    fn times(&self) -> u64 {
        self.points - self.untimed
    }

    #[inline]
    fn add_time(&mut self, t: i64) {
        if self.times() == 1 {
            (self.first_time, self.last_diff) = (t, 0);
        } else {
            self.last_diff = t.saturating_sub(self.last_time);
            self.min_diff = if self.times() == 2 { self.last_diff } else { self.min_diff.min(self.last_diff) };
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
        assert_eq!((statistics.average_speed(), statistics.speed.min()), (None, None));
        assert!(!statistics.add(&at(-50, Some(4.0)), "harbour"));
        assert_eq!((statistics.average_diff(1), statistics.min_diff, statistics.speed_variance()), (0.0, 0, Some(0.0)));
        assert!(statistics.add(&at(-40, Some(6.0)), ""));
        assert_eq!(
            (statistics.average_diff(1), statistics.min_diff, statistics.speed_variance()),
            (5.0, 10, Some(2.0))
        );
        assert!(statistics.is_late(-41) && !statistics.is_late(-40));
    }
}
