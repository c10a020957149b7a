//! Time zones, and the way between an instant and what their clocks show.

use chrono::{Offset, TimeZone};
use chrono_tz::{TZ_VARIANTS, Tz};

use super::{MINUTE, fields};
use crate::suggest::did_you_mean;
use crate::temporal::time::{self, DAY, SECOND, Time};
use crate::{Result, refuse};

/// A time zone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Zone {
    /// A place in the IANA database.
    Named(Tz),
    /// Microseconds east of UTC.
    Fixed(i64),
}

impl Zone {
    /// Coordinated Universal Time.
    pub const UTC: Self = Self::Fixed(0);

    /// The zone with this name in any letter case, or with an offset east of UTC such as `+02:00` or `-5`.
    pub fn named(name: &str) -> Result<Self> {
        if name.eq_ignore_ascii_case("UTC") || name.eq_ignore_ascii_case("Z") {
            return Ok(Self::UTC);
        }
        let signed = if name.starts_with(|c: char| c.is_ascii_digit()) { format!("+{name}") } else { name.into() };
        if signed.starts_with(['+', '-'])
            && let Ok(midnight) = time::parse(&format!("1970-01-01 00:00{signed}"))
        {
            return Ok(Self::Fixed(-midnight));
        }
        let in_any_case = || TZ_VARIANTS.iter().copied().find(|zone| zone.name().eq_ignore_ascii_case(name));
        let Some(zone) = name.parse().ok().or_else(in_any_case) else {
            let hint = did_you_mean(name, TZ_VARIANTS.iter().map(|zone| zone.name()));
            refuse!("'{name}' is not a time zone such as 'Europe/Paris' or '+02:00'.{hint}");
        };
        Ok(Self::Named(zone))
    }

    /// The name in its usual spelling.
    pub fn name(self) -> String {
        match self {
            Self::Named(zone) => zone.name().into(),
            Self::UTC => "UTC".into(),
            Self::Fixed(offset) => offset_text(offset),
        }
    }

    /// The short name at a time, such as `EST`.
    pub(super) fn abbreviation(self, time: Time) -> String {
        match self {
            Self::Named(zone) => zone.offset_from_utc_datetime(&fields(time)).to_string(),
            Self::Fixed(_) => self.name(),
        }
    }

    /// How far the clocks are ahead of UTC at a time.
    pub fn offset(self, time: Time) -> i64 {
        match self {
            Self::Named(zone) => {
                i64::from(zone.offset_from_utc_datetime(&fields(time)).fix().local_minus_utc()) * SECOND
            }
            Self::Fixed(offset) => offset,
        }
    }

    /// What the clocks show at a time.
    pub fn clock(self, time: Time) -> i64 {
        time.saturating_add(self.offset(time))
    }

    /// The time at which the clocks show `clock`. As in PostgreSQL, that is the later one if they show it twice, and a
    /// time that they skip is read as if they had not yet changed.
    pub fn time(self, clock: i64) -> Time {
        let [before, after] = [-DAY, DAY].map(|step| self.offset(clock.saturating_add(step)));
        self.time_with(clock, after).unwrap_or(clock.saturating_sub(before))
    }

    /// The start of the bin that holds `time`, and whose clocks start at `clock`. An hour that the clocks repeat makes
    /// bins of its own, unless the bin is one of whole days.
    pub(super) fn start(self, clock: i64, time: Time, is_whole_days: bool) -> Time {
        let offset = self.offset(if is_whole_days { clock - DAY } else { time });
        let first = || self.time_with(clock, self.offset(clock - DAY));
        self.time_with(clock, offset).or_else(first).unwrap_or_else(|| self.time(clock).min(time))
    }

    fn time_with(self, clock: i64, offset: i64) -> Option<Time> {
        Some(clock.saturating_sub(offset)).filter(|time| self.offset(*time) == offset)
    }

    /// Reads a date with an optional time of day. Text that names no zone is in this one.
    pub fn read(self, text: &str) -> Result<Time> {
        let (date, rest) = text.trim().split_at_checked("2024-05-04".len()).unwrap_or((text, ""));
        // Text that has a zone of its own cannot be read with a second one.
        match time::parse(&format!("{}{rest} Z", date.replace('/', "-"))) {
            Ok(clock) => Ok(self.time(clock)),
            Err(_) => time::parse(text),
        }
    }
}

/// An offset as `+02:00`.
pub(super) fn offset_text(offset: i64) -> String {
    let minutes = offset.abs() / MINUTE;
    format!("{}{:02}:{:02}", if offset < 0 { '-' } else { '+' }, minutes / 60, minutes % 60)
}
