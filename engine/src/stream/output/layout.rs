//! The 29 fields of an enriched message, delimited or as JSON.

use std::io::{self, Write};

use wakeline_kernels::running::Statistics;

use crate::stream::input::Message;
use crate::stream::{Format, Options, usage};

/// AIS's own "not available". Delimited output has these for a missing value, since its readers expect a number.
const NO_SPEED: f64 = 102.3;
const NO_COURSE: f64 = 360.0;
const NO_HEADING: f64 = 511.0;
const NO_TURN: f64 = -128.0;
const NO_STATUS: f64 = 15.0;

pub(in crate::stream) struct Enriched<'a> {
    pub message: &'a Message,
    pub statistics: &'a Statistics,
    pub is_late: bool,
    pub has_changed_area: bool,
    pub areas: &'a str,
}

impl Enriched<'_> {
    #[inline]
    fn write(&self, fields: &mut impl Fields) {
        let (Message { id, reading, unit, course, status }, so_far) = (self.message, self.statistics);
        fields.integer("timestamp", reading.t / unit);
        fields.text("id", id);
        fields.decimal("longitude", reading.lon);
        fields.decimal("latitude", reading.lat);
        fields.measure("speed", reading.speed, NO_SPEED);
        fields.whole_measure("heading", reading.heading, NO_HEADING);
        fields.text("msgErrorFlag", if self.is_late { "late" } else { "" });
        fields.measure("turn", reading.turn, NO_TURN);
        fields.measure("course", *course, NO_COURSE);
        fields.whole_measure("status", *status, NO_STATUS);
        fields.integer("NumberOfPoints", so_far.points as i64);
        fields.decimal("AverageDiffTime", so_far.average_diff(*unit));
        fields.integer("LastDiffTime", so_far.last_diff / unit);
        fields.integer("MinDiffTime", so_far.min_diff / unit);
        fields.integer("MaxDiffTime", so_far.max_diff / unit);
        fields.measure("MaxSpeed", so_far.speed.max(), NO_SPEED);
        fields.measure("MinSpeed", so_far.speed.min(), NO_SPEED);
        fields.measure("AverageSpeed", so_far.average_speed(), NO_SPEED);
        fields.measure("VarianceSpeed", so_far.speed_variance(), 0.0);
        fields.measure("MinLong", so_far.lon.min(), reading.lon);
        fields.measure("MaxLong", so_far.lon.max(), reading.lon);
        fields.measure("MinLat", so_far.lat.min(), reading.lat);
        fields.measure("MaxLat", so_far.lat.max(), reading.lat);
        fields.measure("MinTurn", so_far.turn.min(), NO_TURN);
        fields.measure("MaxTurn", so_far.turn.max(), NO_TURN);
        fields.whole_measure("MinHeading", so_far.heading.min(), NO_HEADING);
        fields.whole_measure("MaxHeading", so_far.heading.max(), NO_HEADING);
        fields.start("isChangeInArea").extend_from_slice(if self.has_changed_area { b"true" } else { b"false" });
        fields.list("detectedAreas", self.areas);
    }
}

pub(in crate::stream) struct Layout {
    format: Format,
    delimiter: String,
}

impl Layout {
    pub fn new(options: &Options) -> io::Result<Self> {
        let delimiter = options.delimiter.as_deref().unwrap_or(",").replace("\\t", "\t");
        if delimiter.is_empty() || delimiter.contains(|c: char| c.is_alphanumeric() || "\"\r\n.-".contains(c)) {
            return Err(usage(format!("{delimiter:?} cannot delimit the output's fields. Use one such as , ; or |")));
        }
        Ok(Self { format: options.format, delimiter })
    }

    /// Writes a message into an empty line, with no line end.
    pub fn write(&self, line: &mut Vec<u8>, enriched: &Enriched<'_>) {
        match self.format {
            Format::Datacron => enriched.write(&mut Delimited { line, delimiter: &self.delimiter }),
            Format::Ndjson => {
                enriched.write(&mut Json(line));
                line.push(b'}');
            }
        }
    }
}

trait Fields {
    /// Whether a missing value is `null`, and not its stand-in.
    const HAS_NULL: bool;

    /// Writes what comes before a field's value, and gives the line to add that to.
    fn start(&mut self, name: &str) -> &mut Vec<u8>;

    fn text(&mut self, name: &str, text: &str);

    /// Texts joined by `;`.
    fn list(&mut self, name: &str, joined: &str) {
        self.text(name, joined);
    }

    #[inline]
    fn integer(&mut self, name: &str, value: i64) {
        self.start(name).extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
    }

    /// The fewest digits that give the number back, with a decimal point and never an exponent.
    #[inline]
    fn decimal(&mut self, name: &str, value: f64) {
        let line = self.start(name);
        if value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
            line.extend_from_slice(zmij::Buffer::new().format_finite(value).as_bytes());
        } else {
            let _ = write!(line, "{value}{}", if value.fract() == 0.0 { ".0" } else { "" });
        }
    }

    #[inline]
    fn measure(&mut self, name: &str, value: Option<f64>, stand_in: f64) {
        match value {
            None if Self::HAS_NULL => self.start(name).extend_from_slice(b"null"),
            _ => self.decimal(name, value.unwrap_or(stand_in)),
        }
    }

    #[inline]
    fn whole_measure(&mut self, name: &str, value: Option<f64>, stand_in: f64) {
        match value {
            None if Self::HAS_NULL => self.start(name).extend_from_slice(b"null"),
            _ => self.integer(name, value.unwrap_or(stand_in).round() as i64),
        }
    }
}

struct Delimited<'a> {
    line: &'a mut Vec<u8>,
    delimiter: &'a str,
}

impl Delimited<'_> {
    /// A message stays one line, so a line break in a text becomes a space.
    fn quoted_if(&mut self, holds_delimiter: bool, text: &str) {
        if holds_delimiter || text.bytes().any(|byte| matches!(byte, b'"' | b'\n' | b'\r')) {
            let _ = write!(self.start(""), "\"{}\"", text.replace('"', "\"\"").replace(['\n', '\r'], " "));
        } else {
            self.start("").extend_from_slice(text.as_bytes());
        }
    }

    fn is_in(&self, text: &str) -> bool {
        text.as_bytes().contains(&self.delimiter.as_bytes()[0]) && text.contains(self.delimiter)
    }
}

impl Fields for Delimited<'_> {
    const HAS_NULL: bool = false;

    #[inline]
    fn start(&mut self, _: &str) -> &mut Vec<u8> {
        match self.delimiter.as_bytes() {
            _ if self.line.is_empty() => {}
            [byte] => self.line.push(*byte),
            bytes => self.line.extend_from_slice(bytes),
        }
        self.line
    }

    fn text(&mut self, _: &str, text: &str) {
        self.quoted_if(self.is_in(text), text);
    }

    /// The list is the last field, and datAcron leaves it bare even where `;` also delimits the fields.
    fn list(&mut self, _: &str, joined: &str) {
        self.quoted_if(self.delimiter != ";" && self.is_in(joined), joined);
    }
}

struct Json<'a>(&'a mut Vec<u8>);

impl Fields for Json<'_> {
    const HAS_NULL: bool = true;

    #[inline]
    fn start(&mut self, name: &str) -> &mut Vec<u8> {
        let opening = if self.0.is_empty() { b"{\"" } else { b",\"" };
        self.0.extend_from_slice(opening);
        self.0.extend_from_slice(name.as_bytes());
        self.0.extend_from_slice(b"\":");
        self.0
    }

    fn text(&mut self, name: &str, text: &str) {
        // Writing to memory cannot fail.
        let _ = serde_json::to_writer(self.start(name), text);
    }
}
