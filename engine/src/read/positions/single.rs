//! The reader's knowledge of names, numbers and times, for a stream, which sees one message at a time.

use super::options::ReadOptions;
use crate::values::layout::Mapping;
pub(crate) use crate::values::layout::key;
pub(crate) use crate::values::numbers::{double, integer, is_missing};
use crate::values::time::{Order, Spelling, TimeReader, Unread, Zone};

/// The columns that a header was found to have.
pub(crate) struct Recognised {
    mapping: Mapping,
    /// Whether its publisher writes the day before the month.
    pub day_first: bool,
}

impl Recognised {
    /// Where the header has one of our columns, such as `sog`.
    pub fn place_of(&self, name: &str) -> Option<usize> {
        self.mapping.columns.iter().find(|column| column.name == name).map(|column| column.source_index)
    }
}

/// Finds `id`, `t`, `lon` and `lat` under the `named` or the usual names, or says which of the four is missing.
pub(crate) fn recognise(header: &[String], named: [Option<String>; 4]) -> Result<Recognised, usize> {
    match Mapping::of(header, None, &ReadOptions { named, ..ReadOptions::default() }) {
        Ok(mapping) => Ok(Recognised { day_first: mapping.layout.day_first, mapping }),
        Err(unmapped) => Err(unmapped.missing[0]),
    }
}

/// Reads times that may each be spelt in another way.
pub(crate) struct Times(TimeReader);

impl Times {
    pub fn new(format: Option<&str>, zone: Option<&str>) -> Result<Self, String> {
        let spelling = format.map_or(Some(Spelling::Calendar(None)), Spelling::named);
        let spelling =
            spelling.ok_or("--time-format must be a pattern such as '%d/%m/%Y %H:%M', or epoch_s or epoch_ms")?;
        let zone = zone.map(|name| Zone::named(name).ok_or("--timezone must be a zone such as Europe/Paris or +02:00"));
        Ok(Self(TimeReader { spelling, zone: zone.transpose()? }))
    }

    /// Nanoseconds since 1970, and for a count, the nanoseconds in its unit. An error continues a sentence.
    pub fn read(&self, text: &[u8], day_first: bool) -> Result<(i64, Option<i64>), String> {
        const OUT_OF_RANGE: &str = "is not between the years 1678 and 2261";
        let count = match self.0.spelling {
            Spelling::Calendar(_) => count(text, None),
            Spelling::Epoch(unit) => count(text, unit),
            Spelling::Pattern(_) => None,
        };
        if let Some((nanos, unit)) = count {
            let is_day_number = (20_000..80_000).contains(&(nanos / unit)) && nanos % unit != 0;
            if is_day_number && !matches!(self.0.spelling, Spelling::Epoch(Some(_))) {
                return Err(
                    "looks like a spreadsheet's day number. Save it as a date, or give --time-format epoch_s".into()
                );
            }
            return Ok((nanos, Some(unit)));
        }
        let in_day_order = TimeReader { spelling: Spelling::Calendar(Some(Order::DayFirst)), zone: self.0.zone };
        let reader = if day_first && self.0.spelling == Spelling::Calendar(None) { &in_day_order } else { &self.0 };
        match reader.read(text) {
            Ok(moment) => Ok((moment.micros.checked_mul(1000).ok_or(OUT_OF_RANGE)?, None)),
            Err(Unread::OrderUnknown) => {
                Err("may have the day or the month first. Say which with --time-format".into())
            }
            Err(Unread::Skipped) => Err("is a local time that the clocks skipped. Check --timezone".into()),
            Err(Unread::Malformed) => Err("is not a time. For another spelling, give --time-format".into()),
        }
    }
}

/// A count since 1970 as nanoseconds, and its unit, which its size tells unless it is given.
fn count(text: &[u8], unit: Option<i64>) -> Option<(i64, i64)> {
    let (whole, fraction) =
        text.split_at(text.iter().position(|byte| matches!(byte, b'.' | b',')).unwrap_or(text.len()));
    let whole = integer(whole, false)?;
    let unit = unit.unwrap_or(match whole.unsigned_abs() {
        0..100_000_000_000 => 1_000_000_000,
        100_000_000_000..100_000_000_000_000 => 1_000_000,
        100_000_000_000_000..100_000_000_000_000_000 => 1_000,
        _ => 1,
    });
    let fraction = if fraction.len() > 1 { double(fraction, true).filter(|part| *part < 1.0)? } else { 0.0 };
    let part = (fraction * unit as f64 + 0.5) as i64;
    Some((whole.checked_mul(unit)?.checked_add(if text[0] == b'-' { -part } else { part })?, unit))
}
