//! Times, and how they are written and moved.

use std::fmt::Write;

use chrono::{DateTime, Datelike, Months, NaiveDate, NaiveTime, TimeZone, Timelike};

use crate::{Error, Result, refuse};

/// Microseconds since 1970-01-01 00:00 UTC.
pub type Time = i64;

/// Microseconds in a second.
pub const SECOND: i64 = 1_000_000;
/// Microseconds in a day.
pub const DAY: i64 = 86_400 * SECOND;
/// 2000-01-01, from which MEOS counts.
pub const MEOS_EPOCH: Time = 10_957 * DAY;

/// The years 1 to 9999. Within them every time has a text form, and no difference of times overflows.
const CALENDAR: std::ops::Range<Time> = -719_162 * DAY..2_932_897 * DAY;

/// Refuses a time outside the years 1 to 9999.
pub fn check(time: Time) -> Result<Time> {
    if !CALENDAR.contains(&time) {
        refuse!("the time {time} µs after 1970 is outside the years 1 to 9999");
    }
    Ok(time)
}

/// The time at `ratio` of the way from `start` to `end`, rounded down as MEOS does.
pub fn between(start: Time, end: Time, ratio: f64) -> Time {
    start + ((end - start) as f64 * ratio) as i64
}

/// An SQL interval, whose months have no fixed length.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Interval {
    /// Calendar months.
    pub months: i32,
    /// The rest, with a day as 24 hours.
    pub micros: i64,
}

impl Interval {
    /// The time this long after `time`.
    pub fn after(self, time: Time) -> Result<Time> {
        let months = Months::new(self.months.unsigned_abs());
        let moved = DateTime::from_timestamp_micros(time).and_then(|date| {
            if self.months < 0 { date.checked_sub_months(months) } else { date.checked_add_months(months) }
        });
        check(moved.map_or(Time::MAX, |date| date.timestamp_micros().saturating_add(self.micros)))
    }

    /// The time this long before `time`.
    pub fn before(self, time: Time) -> Result<Time> {
        Self { months: self.months.saturating_neg(), micros: self.micros.saturating_neg() }.after(time)
    }
}

/// Writes a time as PostgreSQL does in UTC, with `separator` between the date and the time of day.
pub fn write(out: &mut String, time: Time, separator: char) {
    let at = DateTime::from_timestamp_micros(time).unwrap_or_default();
    let (year, month, day) = (at.year(), at.month(), at.day());
    let _ =
        write!(out, "{year:04}-{month:02}-{day:02}{separator}{:02}:{:02}:{:02}", at.hour(), at.minute(), at.second());
    if at.timestamp_subsec_micros() != 0 {
        let _ = write!(out, ".{:06}", at.timestamp_subsec_micros());
        out.truncate(out.trim_end_matches('0').len());
    }
    out.push_str("+00");
}

/// A time as text.
pub fn to_text(time: Time) -> String {
    let mut text = String::new();
    write(&mut text, time, ' ');
    text
}

/// Reads a date, with an optional time of day and zone. Without a zone it is in UTC.
pub fn parse(text: &str) -> Result<Time> {
    let time = read(text.trim()).filter(|time| CALENDAR.contains(time));
    time.ok_or_else(|| Error(format!("'{}' is not a time such as 2024-05-04 08:30:00+00", text.trim())))
}

fn read(text: &str) -> Option<Time> {
    let (date, rest) = NaiveDate::parse_and_remainder(text, "%Y-%m-%d").ok()?;
    let rest = rest.trim_start_matches([' ', 'T', 't']);
    let (clock, zone) = rest.split_at(rest.find(|c| !matches!(c, '0'..='9' | ':' | '.')).unwrap_or(rest.len()));
    let local = date.and_time(NaiveTime::MIN) + chrono::Duration::microseconds(time_of_day(clock)?);
    let offset = match zone.trim_start() {
        "" | "Z" | "z" => 0,
        zone if zone.starts_with('+') => utc_offset(&zone[1..])?,
        zone if zone.starts_with('-') => -utc_offset(&zone[1..])?,
        name => {
            let zone: chrono_tz::Tz = name.parse().or_else(|_| name.to_uppercase().parse()).ok()?;
            return Some(zone.from_local_datetime(&local).latest()?.timestamp_micros());
        }
    };
    Some(local.and_utc().timestamp_micros() - offset)
}

fn time_of_day(clock: &str) -> Option<i64> {
    if clock.is_empty() {
        return Some(0);
    }
    let mut parts = clock.splitn(3, ':');
    let (hours, minutes) = (parts.next()?.parse::<u8>().ok()?, parts.next()?.parse::<u8>().ok()?);
    let seconds: f64 = parts.next().map_or(Ok(0.0), str::parse).ok()?;
    if minutes >= 60 || seconds > 60.0 {
        return None;
    }
    let micros = (i64::from(hours) * 60 + i64::from(minutes)) * 60 * SECOND + (seconds * 1e6).round() as i64;
    (micros <= DAY).then_some(micros)
}

fn utc_offset(offset: &str) -> Option<i64> {
    let (hours, minutes) = match offset.split_once(':') {
        Some(parts) => parts,
        None if offset.len() > 2 => offset.split_at_checked(offset.len() - 2)?,
        None => (offset, "0"),
    };
    let (hours, minutes) = (hours.parse::<u8>().ok()?, minutes.parse::<u8>().ok()?);
    (hours < 16 && minutes < 60).then(|| (i64::from(hours) * 60 + i64::from(minutes)) * 60 * SECOND)
}
