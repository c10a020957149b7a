//! The calendar of everyday SQL: zones, intervals, the parts of a time, bins and patterns.
//!
//! A *time* is an instant, in microseconds since 1970 in UTC. A *clock* is what the clocks of some zone show, counted in
//! the same way. The functions here expect both within the years 1 to 9999.

mod bucket;
mod interval;
mod part;
mod pattern;
mod postgres_pattern;
#[cfg(test)]
mod tests;
mod zone;

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime};

pub use self::bucket::{bucket, default_origin};
pub use self::interval::Interval;
pub use self::part::Part;
pub use self::pattern::Pattern;
pub use self::zone::Zone;
use crate::temporal::time::{DAY, SECOND};
use crate::{Error, Result};

const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;

fn fields(clock: i64) -> NaiveDateTime {
    DateTime::from_timestamp_micros(clock).unwrap_or_default().naive_utc()
}

fn midnight(date: NaiveDate) -> i64 {
    date.and_time(NaiveTime::MIN).and_utc().timestamp_micros()
}

/// The months from the start of the year 0 to the month of a clock.
fn month_number(clock: i64) -> i64 {
    let date = fields(clock);
    i64::from(date.year()) * 12 + i64::from(date.month0())
}

/// The clock with this year, month, day, hour and minute, and these seconds.
pub fn make_clock([year, month, day, hour, minute]: [i64; 5], seconds: f64) -> Result<i64> {
    let date = || NaiveDate::from_ymd_opt(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?);
    let is_time = (0..24).contains(&hour) && (0..60).contains(&minute) && (0.0..=60.0).contains(&seconds);
    let date = date().filter(|_| is_time);
    let date = date
        .ok_or_else(|| Error(format!("there is no {year}-{month:02}-{day:02} {hour:02}:{minute:02}:{seconds:02}")))?;
    Ok(midnight(date) + hour * HOUR + minute * MINUTE + (seconds * 1e6).round() as i64)
}

/// The clock at the start of the last day of a clock's month.
pub fn last_day(clock: i64) -> i64 {
    let date = fields(clock).date();
    midnight(date) + (i64::from(date.num_days_in_month()) - i64::from(date.day())) * DAY
}
