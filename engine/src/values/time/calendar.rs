//! Dates with a time of day, in the spellings that need no pattern. Chrono's parser is too slow for every row.

use chrono::{Month, NaiveDate};
use serde::{Deserialize, Serialize};

use super::Unread;

/// Which comes first in a date that ends with its year.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Order {
    DayFirst,
    MonthFirst,
}

/// What a clock showed, and its offset from UTC if the text gave one.
pub(super) struct ClockTime {
    pub clock_micros: i64,
    pub offset_seconds: Option<i32>,
}

impl ClockTime {
    pub fn utc(micros: i64) -> Self {
        Self { clock_micros: micros, offset_seconds: Some(0) }
    }
}

pub(super) fn read(text: &[u8], order: Option<Order>) -> Result<ClockTime, Unread> {
    let mut rest = Rest(text);
    let date = rest.date(order).ok_or(Unread::Malformed)??;
    let time_micros = rest.time_of_day().ok_or(Unread::Malformed)?;
    let offset_seconds = match rest.0.trim_ascii_start() {
        [] => None,
        offset => Some(offset_seconds(offset).ok_or(Unread::Malformed)?),
    };
    let midnight = date.and_time(chrono::NaiveTime::MIN).and_utc().timestamp_micros();
    Ok(ClockTime { clock_micros: midnight + time_micros, offset_seconds })
}

/// `Z`, `UTC`, `+02`, `-0330` or `+05:45`, in seconds east.
pub(super) fn offset_seconds(text: &[u8]) -> Option<i32> {
    let text = text.strip_prefix(b"UTC").or_else(|| text.strip_prefix(b"GMT")).unwrap_or(text);
    let (sign, mut rest) = match text {
        [] | [b'Z' | b'z'] => return Some(0),
        [b'+', rest @ ..] => (1, Rest(rest)),
        [b'-', rest @ ..] => (-1, Rest(rest)),
        _ => return None,
    };
    let hours = rest.number(1, 2)?;
    rest.skip(b":");
    let minutes = if rest.0.is_empty() { 0 } else { rest.number(2, 2)? };
    (rest.0.is_empty() && hours < 24 && minutes < 60).then_some(sign * (hours * 3600 + minutes * 60) as i32)
}

/// The digits after a decimal mark, as billionths. Further digits are dropped.
pub(super) fn billionths(digits: &[u8]) -> Option<i64> {
    let padded = digits.iter().chain(std::iter::repeat(&b'0')).take(9);
    digits.iter().all(u8::is_ascii_digit).then(|| padded.fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0')))
}

/// The text that is still to be read.
struct Rest<'a>(&'a [u8]);

impl<'a> Rest<'a> {
    fn date(&mut self, order: Option<Order>) -> Option<Result<NaiveDate, Unread>> {
        let (year, month, day) = match self.digits_ahead() {
            8 | 12 | 14 => {
                (self.number(4, 4).filter(|year| (1900..2200).contains(year))?, self.number(2, 2)?, self.number(2, 2)?)
            }
            4 => {
                let year = self.number(4, 4)?;
                let month = self.after_mark()?.number(1, 2)?;
                (year, month, self.after_mark()?.number(1, 2)?)
            }
            0 => {
                let month = self.month_name()?;
                let day = self.after_mark()?.number(1, 2)?;
                (self.after_mark()?.year()?, month, day)
            }
            _ => {
                let first = self.number(1, 2)?;
                if self.after_mark()?.digits_ahead() == 0 {
                    let month = self.month_name()?;
                    (self.after_mark()?.year()?, month, first)
                } else {
                    let second = self.number(1, 2)?;
                    // With a year of two digits, any of the three numbers could be the year.
                    let year = self.after_mark()?.number(4, 4)?;
                    match order {
                        Some(Order::DayFirst) => (year, second, first),
                        Some(Order::MonthFirst) => (year, first, second),
                        None => return Some(Err(Unread::OrderUnknown)),
                    }
                }
            }
        };
        NaiveDate::from_ymd_opt(year as i32, month, day).map(Ok)
    }

    /// Microseconds since midnight, which a date alone stands for.
    fn time_of_day(&mut self) -> Option<i64> {
        if self.0.is_empty() {
            return Some(0);
        }
        while self.skip(b"Tt_, ") {}
        let is_compact = self.digits_ahead() > 2;
        let mut hour = self.number(1, 2)?;
        let minute = (is_compact || self.skip(b":.")).then(|| self.number(2, 2))??;
        let has_seconds = if is_compact { self.digits_ahead() > 0 } else { self.skip(b":.") };
        let second = if has_seconds { self.number(2, 2)? } else { 0 };
        let fraction =
            if has_seconds && self.skip(b".,") { billionths(self.take(self.digits_ahead()))? / 1000 } else { 0 };
        let after_blank = self.0.strip_prefix("\u{202f}".as_bytes()).unwrap_or(self.0).trim_ascii_start();
        if let [half @ (b'A' | b'a' | b'P' | b'p'), b'M' | b'm', rest @ ..] = after_blank {
            hour = (hour <= 12).then_some(hour % 12 + if half.eq_ignore_ascii_case(&b'p') { 12 } else { 0 })?;
            self.0 = rest;
        }
        let seconds = hour * 3600 + minute * 60 + second;
        // A leap second and 24:00 run on into the next minute and day.
        (minute < 60 && second <= 60 && seconds <= 86_400).then_some(i64::from(seconds) * 1_000_000 + fraction)
    }

    fn year(&mut self) -> Option<u32> {
        match self.digits_ahead() {
            2 => self.number(2, 2).map(|year| year + if year < 70 { 2000 } else { 1900 }),
            _ => self.number(4, 4),
        }
    }

    fn month_name(&mut self) -> Option<u32> {
        let name = self.take(self.0.iter().take_while(|byte| byte.is_ascii_alphabetic()).count());
        let month: Month = str::from_utf8(name.get(..3)?).ok()?.parse().ok()?;
        let is_its_start = month.name().as_bytes().get(..name.len())?.eq_ignore_ascii_case(name);
        is_its_start.then_some(month.number_from_month())
    }

    /// Passes the mark between two parts of a date, and a space after it.
    fn after_mark(&mut self) -> Option<&mut Self> {
        let has_mark = self.skip(b"-/., ");
        self.skip(b" ");
        has_mark.then_some(self)
    }

    fn number(&mut self, least_digits: usize, most_digits: usize) -> Option<u32> {
        let length = self.0.iter().take(most_digits).take_while(|byte| byte.is_ascii_digit()).count();
        (length >= least_digits)
            .then(|| self.take(length).iter().fold(0, |sum, digit| sum * 10 + u32::from(digit - b'0')))
    }

    fn digits_ahead(&self) -> usize {
        self.0.iter().take_while(|byte| byte.is_ascii_digit()).count()
    }

    fn skip(&mut self, any_of: &[u8]) -> bool {
        let found = self.0.first().is_some_and(|first| any_of.iter().any(|byte| byte == first));
        self.take(usize::from(found));
        found
    }

    fn take(&mut self, length: usize) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(length);
        self.0 = rest;
        taken
    }
}
