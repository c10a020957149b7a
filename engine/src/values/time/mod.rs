//! Times as files spell them.

mod calendar;
mod count;
#[cfg(test)]
mod tests;
mod zone;

use chrono::format::{Parsed, StrftimeItems};
use serde::{Deserialize, Serialize};

pub(crate) use calendar::Order;
pub(crate) use count::Count;
pub(crate) use zone::Zone;

use super::numbers;
use crate::io::text::shown;
use calendar::ClockTime;

/// How the times of a column are written.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Spelling {
    /// A date and a time of day. The order applies to a date that does not start with its year.
    Calendar(Option<Order>),
    /// A count since 1970, of units of this many nanoseconds. Without a unit, the size of each count tells it.
    Epoch(Option<i64>),
    /// A strftime pattern.
    Pattern(String),
}

impl Spelling {
    /// The spelling that the `time_format` option names.
    pub fn named(format: &str) -> Option<Self> {
        match format.to_lowercase().as_str() {
            "epoch" => Some(Self::Epoch(None)),
            "epoch_s" => Some(Self::Epoch(Some(1_000_000_000))),
            "epoch_ms" => Some(Self::Epoch(Some(1_000_000))),
            "epoch_us" => Some(Self::Epoch(Some(1_000))),
            "epoch_ns" => Some(Self::Epoch(Some(1))),
            _ => (format.contains('%') && StrftimeItems::new(format).parse().is_ok())
                .then(|| Self::Pattern(format.into())),
        }
    }

    /// The spelling of a column that starts with `sample`, with the order of day and month left open.
    pub fn of<'a>(sample: impl Iterator<Item = &'a [u8]>) -> Result<Self, &'static str> {
        let sample: Vec<&[u8]> = sample.filter(|value| !numbers::is_missing(value)).collect();
        let counts: Vec<f64> = sample
            .iter()
            .filter(|value| calendar::read(value, None).is_err())
            .filter_map(|value| numbers::double(value, true))
            .collect();
        if 2 * counts.len() <= sample.len() {
            return Ok(Self::Calendar(None));
        }
        if counts.iter().all(|days| count::DAY_NUMBERS.contains(&(*days as i64)))
            && counts.iter().any(|days| days.fract() != 0.0)
        {
            return Err(
                "its times look like a spreadsheet's day numbers. Format them as dates and save the file again, \
                        or if they are seconds since 1970, give time_format => 'epoch_s'",
            );
        }
        Ok(Self::Epoch(None))
    }
}

/// Why a time could not be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unread {
    /// The date starts with two small numbers, and nothing says which is the day.
    OrderUnknown,
    /// The clocks skipped this local time.
    Skipped,
    Malformed,
}

/// A moment that was read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Moment {
    /// Microseconds since the epoch.
    pub micros: i64,
    /// Whether the clocks showed this local time twice, of which this is the first.
    pub is_repeated: bool,
}

/// Reads the times of one column.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct TimeReader {
    pub spelling: Spelling,
    /// The zone of a time that has no offset; UTC if none.
    pub zone: Option<Zone>,
}

impl TimeReader {
    pub fn read(&self, text: &[u8]) -> Result<Moment, Unread> {
        let reading = match &self.spelling {
            Spelling::Calendar(order) => calendar::read(text, *order)?,
            Spelling::Epoch(unit) => {
                ClockTime::utc(Count::read(text, *unit).and_then(Count::micros).ok_or(Unread::Malformed)?)
            }
            Spelling::Pattern(pattern) => patterned(text, pattern).ok_or(Unread::Malformed)?,
        };
        match (reading.offset_seconds, &self.zone) {
            (None, Some(zone)) => zone.moment(reading.clock_micros),
            (offset, _) => {
                let micros = reading.clock_micros - i64::from(offset.unwrap_or(0)) * 1_000_000;
                Ok(Moment { micros, is_repeated: false })
            }
        }
    }

    /// Whether it has a pattern that `text` fits. `%Y` takes any number of digits, so `7-1-2` would be a date, and a
    /// year before 1000 is therefore taken for a code.
    pub fn is_pattern_of(&self, text: &[u8]) -> bool {
        const YEAR_1000: i64 = -30_610_224_000_000_000;
        matches!(self.spelling, Spelling::Pattern(_)) && self.read(text).is_ok_and(|moment| moment.micros >= YEAR_1000)
    }

    /// How it reads times, with one of them as an `example`.
    pub fn describe(&self, example: Option<&[u8]>) -> String {
        let spelling = match &self.spelling {
            Spelling::Pattern(pattern) => pattern,
            Spelling::Epoch(unit) => {
                let count = example.and_then(|example| numbers::double(example, true)).unwrap_or(0.0);
                match Count::whole(count as i64, *unit).unit_nanos {
                    1 => "epoch nanoseconds",
                    1_000 => "epoch microseconds",
                    1_000_000 => "epoch milliseconds",
                    _ => "epoch seconds",
                }
            }
            Spelling::Calendar(Some(Order::DayFirst)) if example.is_some_and(needs_order) => "day first",
            Spelling::Calendar(Some(Order::MonthFirst)) if example.is_some_and(needs_order) => "month first",
            Spelling::Calendar(_) => "ISO 8601 or the like",
        };
        let example = example.map(|example| format!(", as in {}", shown(example)));
        format!("{spelling}{}", example.unwrap_or_default())
    }

    /// What to tell the user about a value that [`Self::read`] refused.
    pub fn explain(&self, why: Unread) -> String {
        match (why, &self.spelling) {
            (Unread::Skipped, _) => "is a local time that the clocks skipped. Check the timezone option".into(),
            (Unread::OrderUnknown, _) => "is ambiguous: it may have the day or the month first. \
                Say which: time_format => '%d/%m/%Y %H:%M:%S' or '%m/%d/%Y %H:%M:%S', spelt as in the file"
                .into(),
            (_, Spelling::Pattern(pattern)) => format!("is not a time of the time_format '{pattern}'"),
            (_, Spelling::Epoch(_)) => "is not a time as a count since 1970, written in full".into(),
            (_, Spelling::Calendar(order)) => {
                let assumed = match order {
                    Some(Order::DayFirst) => " with the day first",
                    Some(Order::MonthFirst) => " with the month first",
                    None => "",
                };
                format!(
                    "is not a date and time{assumed}. For another spelling, give time_format => '%d/%m/%Y %H:%M' or the like"
                )
            }
        }
    }
}

/// The order of day and month that a date shows, if it can be read in only one.
pub(crate) fn shown_order(text: &[u8]) -> Option<Order> {
    match [Order::DayFirst, Order::MonthFirst].map(|order| calendar::read(text, Some(order)).is_ok()) {
        [true, false] => Some(Order::DayFirst),
        [false, true] => Some(Order::MonthFirst),
        _ => None,
    }
}

/// The order that most of the telling dates show, so that one mistyped date is the error and not all the others.
pub(crate) fn majority_order<'a>(dates: impl Iterator<Item = &'a [u8]>) -> Option<Order> {
    let (day_first, month_first): (Vec<_>, Vec<_>) =
        dates.filter_map(shown_order).partition(|order| *order == Order::DayFirst);
    if month_first.len() > day_first.len() { month_first } else { day_first }.pop()
}

/// Whether reading `text` takes an order of day and month.
pub(crate) fn needs_order(text: &[u8]) -> bool {
    calendar::read(text, None).is_err_and(|why| why == Unread::OrderUnknown)
}

fn patterned(text: &[u8], pattern: &str) -> Option<ClockTime> {
    let mut parsed = Parsed::new();
    chrono::format::parse(&mut parsed, str::from_utf8(text).ok()?, StrftimeItems::new(pattern)).ok()?;
    let is_epoch = parsed.timestamp().is_some();
    if !is_epoch && parsed.hour_mod_12().is_none() {
        parsed.set_hour(0).ok()?;
    }
    if !is_epoch && parsed.minute().is_none() {
        parsed.set_minute(0).ok()?;
    }
    let clock_micros = parsed.to_naive_datetime_with_offset(0).ok()?.and_utc().timestamp_micros();
    Some(ClockTime { clock_micros, offset_seconds: if is_epoch { Some(0) } else { parsed.offset() } })
}
