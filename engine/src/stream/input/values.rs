//! From the texts of a message's values to the message.

use std::io;

use wakeline_kernels::running::Reading;

use super::columns::{Columns, FIELDS};
use super::{Message, SECOND};
use crate::io::text::utf8_or_windows;
use crate::stream::{Options, usage};
use crate::values::numbers::{double, integer, is_missing};
use crate::values::time::{Count, Order, Spelling, TimeReader, Unread, Zone};

const LONGEST_ID: usize = 256;
/// No speed, course or turn comes near this, and below it the sums of squares stay finite.
const LARGEST_VALUE: f64 = 1e9;
/// AIS's navigational statuses from 0, as the Danish Maritime Authority spells their starts.
const STATUSES: [&str; 9] = [
    "under way using engine",
    "at anchor",
    "not under command",
    "restricted man",
    "constrained by",
    "moored",
    "aground",
    "engaged in fishing",
    "under way sailing",
];

pub(super) struct Values {
    times: TimeReader,
    /// The unit that the user chose for the output, in nanoseconds.
    unit: Option<i64>,
}

impl Values {
    pub fn new(options: &Options) -> io::Result<Self> {
        let spelling = options.time_format.as_deref().map_or(Some(Spelling::Calendar(None)), Spelling::named);
        let spelling = spelling
            .ok_or_else(|| usage("--time-format must be a pattern such as '%d/%m/%Y %H:%M', or epoch_s or epoch_ms"))?;
        let zone =
            |name| Zone::named(name).ok_or_else(|| usage("--timezone must be a zone such as Europe/Paris or +02:00"));
        let times = TimeReader { spelling, zone: options.timezone.as_deref().map(zone).transpose()? };
        Ok(Self { times, unit: options.time_unit.map(|unit| unit.0) })
    }

    /// Nanoseconds since 1970, and those in the time's own unit. An error continues a sentence.
    ///
    /// A file's reader learns one spelling from the first rows. A stream has no such rows, so any message may bring a count.
    fn time(&self, text: &[u8], day_first: bool) -> Result<(i64, i64), &'static str> {
        let TimeReader { spelling, zone } = &self.times;
        let unit = if let Spelling::Epoch(unit) = spelling { *unit } else { None };
        if let Some(count) = Count::read(text, unit).filter(|_| !matches!(spelling, Spelling::Pattern(_))) {
            if unit.is_none() && count.is_day_number() {
                return Err("looks like a spreadsheet's day number. Save it as a date, or give --time-format epoch_s");
            } else if let Some(nanos) = count.nanos() {
                return Ok((nanos, count.unit_nanos));
            }
        }
        let in_day_order = TimeReader { spelling: Spelling::Calendar(Some(Order::DayFirst)), zone: *zone };
        let reader = if day_first && *spelling == Spelling::Calendar(None) { &in_day_order } else { &self.times };
        match reader.read(text) {
            Ok(moment) => {
                Ok((moment.micros.checked_mul(1000).ok_or("is not between the years 1678 and 2261")?, SECOND))
            }
            Err(Unread::OrderUnknown) => Err("may have the day or the month first. Say which with --time-format"),
            Err(Unread::Skipped) => Err("is a local time that the clocks skipped. Check --timezone"),
            Err(Unread::Malformed) => Err("is not a time. For another spelling, give --time-format"),
        }
    }

    /// The unit of the output, for a time that came in this one.
    pub fn unit(&self, own: i64) -> i64 {
        self.unit.unwrap_or(own)
    }

    pub fn message(&self, texts: [&[u8]; FIELDS.len()], columns: &Columns) -> Result<Message, String> {
        let complaint =
            |field: usize, problem: &str| format!("its {} {} {problem}", FIELDS[field], shown(texts[field]));
        let number = |field: usize| match double(texts[field], columns.delimiter != b',') {
            Some(value) if value.abs() <= LARGEST_VALUE => Ok(Some(value)),
            Some(_) => Err(complaint(field, "is out of range")),
            None if is_missing(texts[field]) => Ok(None),
            None => Err(complaint(field, "is not a number")),
        };
        // The ranges take in AIS's "not available", and longitudes that run from 0 to 360.
        let coordinate = |field: usize, range: std::ops::RangeInclusive<f64>| match number(field)? {
            Some(degrees) if range.contains(&degrees) => Ok(degrees),
            Some(_) => Err(complaint(field, "is out of range")),
            None => Err(format!("it has no {}", FIELDS[field])),
        };
        let id = id(texts[0]).map_err(|problem| complaint(0, problem))?;
        let (t, unit) = self.time(texts[1], columns.day_first).map_err(|problem| complaint(1, problem))?;
        let (lon, lat) = (coordinate(2, -180.0..=360.0)?, coordinate(3, -90.0..=91.0)?);
        let reading = Reading { t, lon, lat, speed: number(4)?, heading: number(6)?, turn: number(7)? };
        let status = number(8).unwrap_or_else(|_| named_status(texts[8]));
        let mut message = Message { id, reading, unit: self.unit(unit), course: number(5)?, status };
        message.set_time(t);
        Ok(message)
    }
}

fn id(text: &[u8]) -> Result<String, &'static str> {
    match text {
        [] => Err("is empty"),
        _ if text.len() > LONGEST_ID => Err("is past the length limit of 256 bytes"),
        [b'1'..=b'9', b'.', .., b'E', b'+', b'0', b'7' | b'8'] => Err("has lost digits in a spreadsheet"),
        [mmsi @ .., b'.', b'0'] if mmsi.len() == 9 && integer(mmsi, false).is_some() => {
            Ok(utf8_or_windows(mmsi).into())
        }

        _ => Ok(utf8_or_windows(text).into()),
    }
}

/// Any other words are no status, which is written as 15, "undefined".
fn named_status(text: &[u8]) -> Option<f64> {
    let starts =
        |words: &&str| text.get(..words.len()).is_some_and(|start| start.eq_ignore_ascii_case(words.as_bytes()));
    STATUSES.iter().position(starts).map(|code| code as f64)
}

/// A value in quotes, cut short and with its control characters escaped.
fn shown(text: &[u8]) -> String {
    format!("'{}'", utf8_or_windows(&text[..text.len().min(60)]).escape_debug())
}
