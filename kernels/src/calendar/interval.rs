//! Intervals, whose months and days follow the calendar.

use super::{Part, Zone, last_day};
use crate::temporal::time::{self, DAY, Time};
use crate::{Result, refuse};

/// An SQL interval. Unlike [`time::Interval`] it keeps its days apart, since a local day may have 23 or 25 hours.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Interval {
    /// Calendar months.
    pub months: i32,
    /// Calendar days.
    pub days: i32,
    /// Elapsed microseconds.
    pub micros: i64,
}

impl Interval {
    /// A length of time as whole days and the rest.
    pub fn of_length(micros: i64) -> Self {
        Self { months: 0, days: (micros / DAY) as i32, micros: micros % DAY }
    }

    /// The years, months, days and time from one clock to another, as PostgreSQL's `age` counts them.
    pub fn between(start: i64, end: i64) -> Self {
        if end < start {
            let Self { months, days, micros } = Self::between(end, start);
            return Self { months: -months, days: -days, micros: -micros };
        }
        let field = |part: Part, clock| part.of_time(clock, Zone::UTC) as i32;
        let gained = |part| field(part, end) - field(part, start);
        let micros = end.rem_euclid(DAY) - start.rem_euclid(DAY);
        let days = gained(Part::Day) - i32::from(micros < 0);
        Self {
            months: gained(Part::Year) * 12 + gained(Part::Month) - i32::from(days < 0),
            // A borrowed month is as long as the one in which the interval starts.
            days: if days < 0 { days + field(Part::Day, last_day(start)) } else { days },
            micros: micros.rem_euclid(DAY),
        }
    }

    /// The interval without what is smaller than `unit`, which has only one of the three fields.
    pub fn truncated(self, unit: Self) -> Self {
        match unit {
            Self { months: months @ 1.., .. } => Self { months: self.months / months * months, days: 0, micros: 0 },
            Self { days: days @ 1.., .. } => Self { days: self.days / days * days, micros: 0, ..self },
            Self { micros, .. } => Self { micros: self.micros - self.micros % micros.max(1), ..self },
        }
    }

    /// The length in microseconds by which intervals compare. As in PostgreSQL, a month counts as 30 days.
    pub fn length(self) -> i64 {
        (i64::from(self.months) * 30 + i64::from(self.days)).saturating_mul(DAY).saturating_add(self.micros)
    }

    /// The interval with each field scaled. What is left of a month passes on to the days, and of a day to the time.
    pub fn scaled(self, scale: impl Fn(f64) -> f64) -> Result<Self> {
        // Rounding keeps a third of three days from coming out as a hair less than one.
        let whole = |number: f64| ((number * 1e12).round() / 1e12).trunc();
        let months = scale(self.months.into());
        let days = scale(self.days.into()) + (months - whole(months)) * 30.0;
        let micros = scale(self.micros as f64) + (days - whole(days)) * DAY as f64;
        let fits = months.abs() < 1e6 && days.abs() < 1e7 && micros.abs() < 1e18;
        if !fits {
            refuse!("the interval is out of range");
        }
        Ok(Self { months: whole(months) as i32, days: whole(days) as i32, micros: micros.round() as i64 })
    }

    /// The time this long after `time`. Months and days keep the time of day in `zone`.
    pub fn after(self, time: Time, zone: Zone) -> Result<Time> {
        let dates = time::Interval { months: self.months, micros: i64::from(self.days).saturating_mul(DAY) };
        let moved = if self.months == 0 && self.days == 0 { time } else { zone.time(dates.after(zone.clock(time))?) };
        time::check(moved.saturating_add(self.micros))
    }

    /// The text of an interval with its units in words, if it has a clock (`1 day 02:30`) or is ISO 8601 (`P1DT2H30M`).
    pub fn in_words(text: &str) -> Option<String> {
        let signed = |text: &str| text.strip_prefix('-').map_or(("", text.to_string()), |rest| ("-", rest.to_string()));
        let (sign, unsigned) = signed(text.trim());
        let mut words = Vec::new();
        if let Some(iso) = unsigned.strip_prefix('P') {
            let mut is_time = false;
            for piece in iso.split_inclusive(|c: char| c.is_ascii_alphabetic()) {
                let (number, letter) = piece.split_at_checked(piece.len() - 1)?;
                is_time |= letter == "T";
                let unit = match (letter, is_time) {
                    ("T", _) if number.is_empty() => continue,
                    ("Y", false) => "years",
                    ("M", false) => "months",
                    ("W", false) => "weeks",
                    ("D", false) => "days",
                    ("H", true) => "hours",
                    ("M", true) => "minutes",
                    ("S", true) => "seconds",
                    _ => return None,
                };
                words.push(format!("{sign}{number} {unit}"));
            }
        } else {
            let (before, clock) = text.trim().rsplit_once(' ').unwrap_or(("", text.trim()));
            let (sign, clock) = clock.contains(':').then(|| signed(clock))?;
            words.push(before.to_string());
            let parts = clock.splitn(3, ':').zip(["hours", "minutes", "seconds"]);
            for (number, unit) in parts {
                number.parse::<f64>().ok()?;
                words.push(format!("{sign}{number} {unit}"));
            }
        }
        Some(words.join(" ").trim().to_string()).filter(|words| !words.is_empty())
    }
}
