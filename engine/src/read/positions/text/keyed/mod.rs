//! Formats whose values carry their names: JSON, GPX and NMEA. Each is turned into the records that CSV gives.

mod gpx;
mod json;
mod nmea;

use std::collections::HashMap;
use std::fmt::{Display, Write};
use std::io;

use serde::{Deserialize, Serialize};

use super::head::Fields;
use crate::formats::csv::{MAX_COLUMNS, Record};
use crate::io::Stream;
use crate::io::report::Notice;
use crate::values::layout;

pub(super) use nmea::Ships;

/// The deepest nesting of JSON or XML.
const MOST_NESTING: usize = 64;

/// A format that is not delimited text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(in crate::read::positions) enum Keyed {
    JsonLines,
    JsonArray,
    Gpx,
    Nmea,
}

impl Keyed {
    /// The format of a text with this start, unless it is delimited text.
    pub fn of(start: &[u8]) -> Option<Self> {
        const LINES_LOOKED_AT: usize = 20;
        let text = start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start).trim_ascii_start();
        let mut lines = text.split(|byte| *byte == b'\n').filter(|line| !line.trim_ascii().is_empty());
        let (sentences, others): (Vec<_>, Vec<_>) =
            lines.clone().take(LINES_LOOKED_AT).partition(|line| wakeline_kernels::nmea::is_nmea(line));
        match text {
            _ if lines.find(|line| !json::is_note(line)).is_some_and(|line| line.starts_with(b"{")) => {
                Some(Self::JsonLines)
            }
            [b'[', rest @ ..] if matches!(rest.trim_ascii_start(), [b'{' | b'[' | b']', ..]) => Some(Self::JsonArray),
            [b'<', ..] => Some(Self::Gpx),
            _ => (4 * sentences.len() > others.len()).then_some(Self::Nmea),
        }
    }

    /// The keys that it has even where the first entries lack them.
    pub fn usual_keys(self) -> &'static [&'static str] {
        match self {
            Self::JsonLines | Self::JsonArray => &[],
            Self::Gpx => &gpx::KEYS,
            Self::Nmea => &nmea::KEYS,
        }
    }

    /// Whether bad entries are skipped by default, as radio noise and untimed points are normal.
    pub fn is_noisy(self) -> bool {
        matches!(self, Self::Gpx | Self::Nmea)
    }
}

/// What a reader needs besides its text.
#[derive(Default)]
pub(super) struct Context {
    /// Where the text starts in its document.
    pub offset: u64,
    /// What a GPX file's tracks are named after.
    pub file_name: String,
    pub ships: Ships,
}

/// A parser of one format.
trait Parser: Send {
    /// Fills `entry` with the next one, and says whether there was one.
    fn next(&mut self, entry: &mut Entry) -> io::Result<bool>;
}

/// One object, point or message.
#[derive(Default)]
pub(super) struct Entry {
    keys: Vec<String>,
    places: HashMap<String, usize>,
    learns_keys: bool,
    cells: Vec<String>,
    /// The place after the last one filled, which the next key usually has.
    expected: usize,
    /// Where it starts in its document.
    pub offset: u64,
    /// Why it gives no row, and what that is counted as when skipped.
    pub fault: Option<(String, Notice)>,
    /// What to count if it gives a row.
    pub notice: Option<Notice>,
}

impl Entry {
    fn put(&mut self, key: &str, value: impl Display) {
        let place = match self.keys.get(self.expected) {
            Some(expected) if expected == key => Some(self.expected),
            _ => self.places.get(key).copied(),
        };
        let Some(place) = place.or_else(|| if self.learns_keys { Some(self.add_key(key)) } else { self.respelt(key) })
        else {
            self.notice = Some(Notice::LateKeys);
            return;
        };
        self.expected = place + 1;
        self.cells[place].clear();
        // Writing to a string cannot fail.
        let _ = write!(self.cells[place], "{value}");
    }

    /// The place of a key that the user declared in our spelling.
    fn respelt(&self, key: &str) -> Option<usize> {
        let wanted = layout::key(key);
        self.keys.iter().position(|known| layout::key(known) == wanted)
    }

    fn add_key(&mut self, key: &str) -> usize {
        self.places.insert(key.into(), self.keys.len());
        self.keys.push(key.into());
        self.cells.push(String::new());
        self.keys.len() - 1
    }

    fn malformed(&mut self, why: impl Display) {
        self.fault = Some((why.to_string(), Notice::SkippedRows));
    }
}

/// The entries of a text, as records with a field for each key.
pub(super) struct Entries {
    parser: Box<dyn Parser>,
    pub entry: Entry,
    values: Vec<u8>,
    ends: Vec<u32>,
}

impl Entries {
    pub fn new(format: Keyed, input: Stream, keys: &[impl AsRef<str>], context: Context) -> Self {
        let parser: Box<dyn Parser> = match format {
            Keyed::JsonLines => Box::new(json::Objects::on_lines(input, context.offset)),
            Keyed::JsonArray => Box::new(json::Objects::in_array(input)),
            Keyed::Gpx => Box::new(gpx::Points::new(input, context.file_name)),
            Keyed::Nmea => Box::new(nmea::Reports::new(input, context.ships)),
        };
        let mut entry = Entry::default();
        for key in keys {
            entry.add_key(key.as_ref());
        }
        Self { parser, entry, values: Vec::new(), ends: Vec::new() }
    }

    /// The keys of the entries that start in the first `bytes`, and those entries, of which early ones may be short. It reads on until it has one.
    pub fn sample(mut self, bytes: u64) -> io::Result<(Vec<String>, Vec<Fields>)> {
        /// Enough to pass a GPX file's waypoints or a feed's first noise, yet quick to refuse a file of nothing else.
        const MOST_FAULTS: usize = 100_000;
        self.entry.learns_keys = true;
        let (mut rows, mut faults, mut first_fault) = (Vec::<Fields>::new(), 0, None);
        while (rows.is_empty() && faults < MOST_FAULTS || self.entry.offset < bytes) && self.advance()? {
            if self.entry.keys.len() > MAX_COLUMNS {
                return Err(io::Error::other(format!("it has more keys than the column limit of {MAX_COLUMNS}")));
            }
            match self.entry.fault.take() {
                Some((why, _)) => (faults, first_fault) = (faults + 1, first_fault.or(Some(why))),
                None => rows.push(self.entry.cells.iter().map(|cell| cell.trim().into()).collect()),
            }
        }
        if let Some(why) = first_fault.filter(|_| self.entry.keys.is_empty()) {
            return Err(io::Error::other(why));
        }
        Ok((self.entry.keys, rows))
    }

    /// Moves to the next entry, and says whether there was one.
    pub fn advance(&mut self) -> io::Result<bool> {
        self.entry.cells.iter_mut().for_each(String::clear);
        (self.entry.expected, self.entry.fault, self.entry.notice) = (0, None, None);
        self.parser.next(&mut self.entry)
    }

    /// Lays the entry's cells end to end, for [`Self::record`].
    pub fn join_cells(&mut self) {
        self.values.clear();
        self.ends.clear();
        for cell in &self.entry.cells {
            self.values.extend_from_slice(cell.as_bytes());
            self.ends.push(self.values.len() as u32);
            self.values.push(b',');
        }
    }

    #[inline(always)]
    pub fn record(&self) -> Record<'_> {
        Record::of_fields(&self.values, &self.ends)
    }
}

fn too_deep() -> io::Error {
    io::Error::new(
        io::ErrorKind::InvalidData,
        format!("it is nested deeper than the nesting limit of {MOST_NESTING} levels"),
    )
}
