//! Rows whose values carry their names, as in JSON, GPX and NMEA. Each is turned into the record that CSV would give.

use std::collections::HashMap;
use std::fmt::{Display, Write};
use std::io;

use super::csv::{Fields, MAX_COLUMNS, Record};
use super::{FormatId, Opened};
use crate::io::report::Notice;
use crate::io::{Document, Stream};
use crate::values::layout;

/// The deepest nesting of JSON or XML.
pub(super) const MOST_NESTING: usize = 64;

/// The fields of one of the first rows.
pub(crate) type SampledRow = Vec<Vec<u8>>;

/// What a parser may need besides its input.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub document: &'a Document,
    /// Where the input starts in the document.
    pub offset: u64,
    /// The folder that holds all the files of the query.
    pub common_folder: &'a str,
    /// How many of the first keys the query uses.
    pub wanted_keys: usize,
}

/// A parser of one format.
pub(crate) trait Parser: Send {
    /// Fills `entry` with the next one, and says whether there was one.
    fn next(&mut self, entry: &mut Entry) -> io::Result<bool>;
}

/// One object, point or message.
#[derive(Default)]
pub(crate) struct Entry {
    keys: Vec<String>,
    places: HashMap<String, usize>,
    /// Whether a new key becomes a column, as it does while the first entries are sampled.
    pub(super) learns_keys: bool,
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
    /// Sets a value. Its type is inferred later, from its text.
    pub(super) fn put(&mut self, key: &str, value: impl Display) {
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

    /// Its keys and values.
    pub(super) fn values(&self) -> Vec<(String, String)> {
        self.keys.iter().cloned().zip(self.cells.iter().cloned()).collect()
    }

    /// Says that it gives no row.
    pub(super) fn malformed(&mut self, why: impl Display) {
        self.fault = Some((why.to_string(), Notice::SkippedRows));
    }
}

/// The entries of a text, as records with a field for each key.
pub(crate) struct Entries {
    parser: Box<dyn Parser>,
    pub entry: Entry,
    fields: Fields,
}

impl Entries {
    pub fn new(format: FormatId, input: Stream, keys: &[impl AsRef<str>], context: Context<'_>) -> io::Result<Self> {
        let mut entry = Entry::default();
        for key in keys {
            entry.add_key(key.as_ref());
        }
        Ok(Self { parser: format.parser(input, context)?, entry, fields: Fields::default() })
    }

    /// The entries of a whole document whose keys are not known yet.
    pub fn learning_keys(opened: Opened) -> io::Result<Self> {
        let (document, format) = (&opened.document.clone(), opened.format);
        let context = Context { document, offset: 0, common_folder: "", wanted_keys: 0 };
        let mut entries = Self::new(format, opened.into_stream(), format.about().usual_keys, context)?;
        entries.entry.learns_keys = true;
        Ok(entries)
    }

    /// The keys and rows of the entries that start in the first `bytes`. If none there is sound, it reads on until one is.
    /// A row is short if it came before the last keys were seen.
    pub fn sample(mut self, bytes: u64) -> io::Result<(Vec<String>, Vec<SampledRow>)> {
        /// Enough to pass a GPX file's waypoints or a feed's first noise, yet quick to refuse a file of nothing else.
        const MOST_FAULTS: usize = 100_000;
        let (mut rows, mut faults, mut first_fault) = (Vec::<SampledRow>::new(), 0, None);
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
        self.fields.join(self.entry.cells.iter().map(String::as_bytes));
    }

    #[inline(always)]
    pub fn record(&self) -> Record<'_> {
        self.fields.record()
    }
}

pub(super) fn too_deep() -> io::Error {
    io::Error::new(
        io::ErrorKind::InvalidData,
        format!("it is nested deeper than the nesting limit of {MOST_NESTING} levels"),
    )
}
