//! The parts of a time or an interval, by the names that DuckDB and PostgreSQL give them.

use chrono::{Datelike, NaiveDate, Weekday};

use super::{HOUR, Interval, MINUTE, Zone, bucket, default_origin, fields, midnight, month_number};
use crate::temporal::time::{self, DAY, SECOND, Time};
use crate::{Error, Result, refuse};

/// A unit of the calendar, or another number that a time has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "each is named as in SQL")]
pub enum Part {
    Millennium,
    Century,
    Decade,
    Year,
    IsoYear,
    Quarter,
    Month,
    Week,
    Day,
    Hour,
    Minute,
    Second,
    Millisecond,
    Microsecond,
    DayOfWeek,
    IsoDayOfWeek,
    DayOfYear,
    YearWeek,
    Epoch,
    Timezone,
    TimezoneHour,
    TimezoneMinute,
}

impl Part {
    /// The part with this name, plural or abbreviation, in any letter case.
    pub fn named(name: &str) -> Result<Self> {
        Ok(match name.trim_matches(['\'', '"']).to_ascii_lowercase().as_str() {
            "millennium" | "millennia" | "millenniums" => Self::Millennium,
            "century" | "centuries" => Self::Century,
            "decade" | "decades" => Self::Decade,
            "year" | "years" | "y" | "yr" | "yrs" => Self::Year,
            "isoyear" => Self::IsoYear,
            "quarter" | "quarters" | "qtr" => Self::Quarter,
            "month" | "months" | "mon" | "mons" => Self::Month,
            "week" | "weeks" | "w" | "weekofyear" => Self::Week,
            "day" | "days" | "d" | "dayofmonth" => Self::Day,
            "hour" | "hours" | "h" | "hr" | "hrs" => Self::Hour,
            "minute" | "minutes" | "m" | "min" | "mins" => Self::Minute,
            "second" | "seconds" | "s" | "sec" | "secs" => Self::Second,
            "millisecond" | "milliseconds" | "ms" | "msec" | "msecs" => Self::Millisecond,
            "microsecond" | "microseconds" | "us" | "usec" | "usecs" => Self::Microsecond,
            "dow" | "dayofweek" | "weekday" => Self::DayOfWeek,
            "isodow" => Self::IsoDayOfWeek,
            "doy" | "dayofyear" => Self::DayOfYear,
            "yearweek" => Self::YearWeek,
            "epoch" => Self::Epoch,
            "timezone" => Self::Timezone,
            "timezone_hour" => Self::TimezoneHour,
            "timezone_minute" => Self::TimezoneMinute,
            _ => refuse!("'{name}' is not a part of a time, such as year, month, week, day, hour, minute or second"),
        })
    }

    /// One of this unit, if the part is a unit.
    pub fn unit(self) -> Result<Interval> {
        let (months, days, micros) = match self {
            Self::Millennium => (12_000, 0, 0),
            Self::Century => (1200, 0, 0),
            Self::Decade => (120, 0, 0),
            Self::Year | Self::IsoYear => (12, 0, 0),
            Self::Quarter => (3, 0, 0),
            Self::Month => (1, 0, 0),
            Self::Week | Self::YearWeek => (0, 7, 0),
            Self::Day | Self::DayOfWeek | Self::IsoDayOfWeek | Self::DayOfYear => (0, 1, 0),
            Self::Hour => (0, 0, HOUR),
            Self::Minute => (0, 0, MINUTE),
            Self::Second | Self::Epoch => (0, 0, SECOND),
            Self::Millisecond => (0, 0, 1000),
            Self::Microsecond => (0, 0, 1),
            Self::Timezone | Self::TimezoneHour | Self::TimezoneMinute => refuse!("a time zone is not a unit of time"),
        };
        Ok(Interval { months, days, micros })
    }

    /// This part of a time on the clocks of `zone`.
    pub fn of_time(self, time: Time, zone: Zone) -> f64 {
        let clock = zone.clock(time);
        let (date, of_day) = (fields(clock), clock.rem_euclid(DAY));
        let number: i64 = match self {
            Self::Millennium => ((date.year() + 999) / 1000).into(),
            Self::Century => ((date.year() + 99) / 100).into(),
            Self::Decade => (date.year() / 10).into(),
            Self::Year => date.year().into(),
            Self::IsoYear => date.iso_week().year().into(),
            Self::Quarter => (date.month0() / 3 + 1).into(),
            Self::Month => date.month().into(),
            Self::Week => date.iso_week().week().into(),
            Self::Day => date.day().into(),
            Self::Hour => of_day / HOUR,
            Self::Minute => of_day % HOUR / MINUTE,
            Self::Second => of_day % MINUTE / SECOND,
            Self::Millisecond => of_day % MINUTE / 1000,
            Self::Microsecond => of_day % MINUTE,
            Self::DayOfWeek => date.weekday().num_days_from_sunday().into(),
            Self::IsoDayOfWeek => date.weekday().number_from_monday().into(),
            Self::DayOfYear => date.ordinal().into(),
            Self::YearWeek => i64::from(date.iso_week().year()) * 100 + i64::from(date.iso_week().week()),
            Self::Epoch => return time as f64 / 1e6,
            Self::Timezone => (clock - time) / SECOND,
            Self::TimezoneHour => (clock - time) / HOUR,
            Self::TimezoneMinute => (clock - time) % HOUR / MINUTE,
        };
        number as f64
    }

    /// This part of an interval. Its epoch is its length in seconds, with 365.25 days to a year.
    pub fn of_interval(self, interval: Interval) -> Result<f64> {
        let (months, days, micros) = (i64::from(interval.months), i64::from(interval.days), interval.micros);
        let number = match self {
            Self::Millennium | Self::Century | Self::Decade | Self::Year => months / i64::from(self.unit()?.months),
            Self::Quarter => months % 12 / 3 + 1,
            Self::Month => months % 12,
            Self::Week => days / 7,
            Self::Day => days,
            Self::Hour => micros / HOUR,
            Self::Minute => micros % HOUR / MINUTE,
            Self::Second | Self::Millisecond | Self::Microsecond => micros % MINUTE / self.unit()?.micros,
            Self::Epoch => return Ok(interval.length() as f64 / 1e6 + (months / 12) as f64 * 5.25 * 86_400.0),
            _ => refuse!("an interval has years, months, days, hours, minutes, seconds and an epoch, but no such part"),
        };
        Ok(number as f64)
    }

    /// The start of the unit that holds `time`, on the clocks of `zone`.
    pub fn truncate(self, time: Time, zone: Zone) -> Result<Time> {
        let unit = self.unit()?;
        let date = fields(zone.clock(time));
        let first_day = match self {
            Self::IsoYear => NaiveDate::from_isoywd_opt(date.iso_week().year(), 1, Weekday::Mon),
            _ if unit.months >= 12 => NaiveDate::from_yo_opt(date.year() - date.year() % (unit.months / 12), 1),
            _ => return bucket(unit, time, default_origin(unit), zone),
        };
        let first_day = first_day.ok_or_else(|| Error("the time is out of range".into()))?;
        Ok(zone.start(midnight(first_day), time, true))
    }

    /// How many boundaries of this unit lie between two times. As in DuckDB, weeks are whole runs of seven dates.
    pub fn boundaries(self, start: Time, end: Time, zone: Zone) -> Result<i64> {
        let unit = self.unit()?;
        let difference = |number: &dyn Fn(Time) -> i64| number(end) - number(start);
        Ok(if self == Self::IsoYear {
            difference(&|time| self.of_time(time, zone) as i64)
        } else if unit.months > 0 {
            difference(&|time| month_number(zone.clock(time)) / i64::from(unit.months))
        } else if unit.days > 0 {
            difference(&|time| zone.clock(time).div_euclid(DAY)) / i64::from(unit.days)
        } else {
            // One offset serves both ends, so that an hour which the clocks skip or repeat counts as it passed.
            let offset = zone.offset(start);
            difference(&|time| (time + offset).div_euclid(unit.micros))
        })
    }

    /// How many whole units lie between two times.
    pub fn whole_units(self, start: Time, end: Time, zone: Zone) -> Result<i64> {
        let unit = self.unit()?;
        if end < start {
            return Ok(-self.whole_units(end, start, zone)?);
        }
        let (from, to) = (zone.clock(start), zone.clock(end));
        Ok(if unit.months > 0 {
            let months = month_number(to) - month_number(from);
            let reached = time::Interval { months: months as i32, micros: 0 }.after(from)?;
            (months - i64::from(reached > to)).max(0) / i64::from(unit.months)
        } else if unit.days > 0 {
            (to - from) / unit.length()
        } else {
            (end - start) / unit.micros
        })
    }
}
