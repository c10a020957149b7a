//! From the texts of a message's values to the message.

use std::io;

use wakeline_kernels::running::Reading;

use super::columns::{Columns, FIELDS};
use super::{Message, SECOND};
use crate::io::text::utf8_or_windows;
use crate::read::positions::single::{Times, double, integer, is_missing};
use crate::stream::{Options, usage};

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
    times: Times,
    /// The unit that the user chose for the output, in nanoseconds.
    unit: Option<i64>,
}

impl Values {
    pub fn new(options: &Options) -> io::Result<Self> {
        let times = Times::new(options.time_format.as_deref(), options.timezone.as_deref()).map_err(usage)?;
        Ok(Self { times, unit: options.time_unit.map(|unit| unit.0) })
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
        let (t, unit) = self.times.read(texts[1], columns.day_first).map_err(|problem| complaint(1, &problem))?;
        let (lon, lat) = (coordinate(2, -180.0..=360.0)?, coordinate(3, -90.0..=91.0)?);
        let reading = Reading { t, lon, lat, speed: number(4)?, heading: number(6)?, turn: number(7)? };
        let status = number(8).unwrap_or_else(|_| named_status(texts[8]));
        let mut message = Message { id, reading, unit: self.unit(unit.unwrap_or(SECOND)), course: number(5)?, status };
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
        _ if text.contains(&b'"') => Ok(utf8_or_windows(text).replace("\"\"", "\"")),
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
