//! Recovery from a report whose date is wrong.
//!
//! A report that is dated far ahead would make all later ones late. When it comes, it cannot be told from the return
//! of an object that was away. So each long leap in time stays in doubt for a while, and is taken back if the reports
//! that follow go on from where it started.

use serde::{Deserialize, Serialize};

/// It takes at least this many reports in a row to prove a leap wrong, since one or two may just have been delayed.
const FEWEST_WITNESSES: u64 = 3;
/// A leap after which this many reports have counted is real.
const PROVING_REPORTS: u64 = 100;
/// An object that seldom reports leaps every time, so only its latest leaps are kept.
const MOST_LEAPS: usize = 3;

/// A long time between two reports, with what is needed to take it back.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Leap {
    /// The time of the report before it. There is none if the leap is to the object's first report.
    pub from: Option<i64>,
    pub to: i64,
    /// How many reports had counted before it.
    pub points: u64,
    /// How many of those had counted with their times.
    pub times: u64,
    /// The least and the greatest time between those reports.
    pub diffs: (i64, i64),
}

/// One object's leaps that may yet prove wrong.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Doubts {
    leaps: Vec<Leap>,
    /// How many of the latest reports fell into a leap, in order of time, and the time of the last of them.
    witnesses: Option<(u64, i64)>,
}

impl Doubts {
    pub fn is_empty(&self) -> bool {
        self.leaps.is_empty() && self.witnesses.is_none()
    }

    pub fn add(&mut self, leap: Leap) {
        if self.leaps.len() == MOST_LEAPS {
            self.leaps.remove(0);
        }
        self.leaps.push(leap);
    }

    /// Notes a report that was on time. `points` is the number of reports before it.
    #[inline]
    pub fn hear_timely(&mut self, points: u64) {
        self.witnesses = None;
        if self.leaps.first().is_some_and(|oldest| points - oldest.points >= PROVING_REPORTS) {
            self.leaps.remove(0);
        }
    }

    /// Notes a late report, and gives the leap that it proves wrong. `start` is the leap to the first report.
    pub fn hear_late(&mut self, t: i64, points: u64, start: Leap, long: i64) -> Option<Leap> {
        let spans_it = |leap: &&Leap| leap.from.is_none_or(|from| from <= t) && t < leap.to.saturating_sub(long);
        let start = (points <= PROVING_REPORTS).then_some(&start);
        let leap = *self.leaps.iter().rev().chain(start).find(spans_it)?;
        let witnesses = self.witnesses.filter(|(_, last)| *last < t).map_or(1, |(count, _)| count + 1);
        self.witnesses = Some((witnesses, t));
        if witnesses < FEWEST_WITNESSES || witnesses <= points - leap.points {
            return None;
        }
        self.leaps.retain(|earlier| earlier.points < leap.points);
        Some(leap)
    }
}
