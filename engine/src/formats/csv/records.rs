//! A stream of records, read in place from one buffer.

use std::io::{self, Read};

use super::plain::{self, BLOCK, Found};
use super::quoted::{Piece, Place, walk};
use super::{Dialect, MAX_RECORD_BYTES, Record};

/// Small enough to stay in a core's own cache between the read and the parse.
const BUFFER_BYTES: usize = 128 << 10;

/// Reads records from a text, locating only the first few fields of each.
pub(crate) struct Records<R> {
    input: R,
    dialect: Dialect,
    /// Text in `start..filled`, then a block of zeros.
    buffer: Vec<u8>,
    start: usize,
    filled: usize,
    /// Where the buffer starts in the text.
    offset: u64,
    input_ended: bool,
    ends: Vec<u32>,
    unquoted: Vec<u8>,
    /// The length, number of fields and quotes of the record that ends before `start`.
    current: (usize, usize, Quotes),
}

impl<R: Read> Records<R> {
    /// Reads `input`, which starts at `offset` of its text with a record. `wanted` fields of each record are located.
    pub fn new(input: R, offset: u64, dialect: Dialect, wanted: usize) -> Self {
        let (buffer, ends, unquoted, current) = (vec![0; BLOCK], vec![0; wanted], Vec::new(), (0, 0, Quotes::None));
        Self { input, dialect, buffer, start: 0, filled: 0, offset, input_ended: false, ends, unquoted, current }
    }

    /// Where the next record starts in the text.
    pub fn offset(&self) -> u64 {
        self.offset + self.start as u64
    }

    /// The next record, or `None` at the end.
    pub fn next(&mut self) -> io::Result<Option<Record<'_>>> {
        Ok(self.advance()?.then(|| self.record()))
    }

    /// Moves to the next record, if there is one. A hot loop calls this and [`Self::record`], since copying a record
    /// out of a `Result` stalls the CPU.
    #[inline]
    pub fn advance(&mut self) -> io::Result<bool> {
        self.current = loop {
            let padded = &self.buffer[self.start..self.filled + BLOCK];
            let found = match plain::split(padded, self.dialect, &mut self.ends) {
                Found::Record { length, fields } => Some((length, fields, Quotes::None)),
                Found::Quote => self.split_quoted(),
                Found::Unfinished => None,
            };
            if found.map_or(self.filled - self.start, |(length, ..)| length) > MAX_RECORD_BYTES {
                return Err(too_long());
            }
            match found {
                Some(found) => break found,
                None if self.input_ended => return Ok(false),
                None => self.refill()?,
            }
        };
        self.start += self.current.0 + 1;
        Ok(true)
    }

    /// The record that [`Self::advance`] moved to.
    #[inline(always)]
    pub fn record(&self) -> Record<'_> {
        let (length, fields, quotes) = self.current;
        let raw = &self.buffer[self.start - 1 - length..self.start - 1];
        Record {
            raw,
            fields,
            has_open_quote: quotes == Quotes::Open,
            values: if quotes == Quotes::None { raw } else { &self.unquoted },
            ends: &self.ends[..fields.min(self.ends.len())],
        }
    }

    fn split_quoted(&mut self) -> Option<(usize, usize, Quotes)> {
        let text = &self.buffer[self.start..self.filled];
        let (mut fields, mut has_stray_text) = (0, false);
        self.unquoted.clear();
        let length = walk(text, Place::FieldStart, self.dialect, |piece| match piece {
            Piece::Content(byte) if fields < self.ends.len() => self.unquoted.push(byte),
            Piece::Content(_) => {}
            Piece::Stray => has_stray_text = true,
            Piece::FieldEnd => {
                if let Some(end) = self.ends.get_mut(fields) {
                    *end = self.unquoted.len() as u32;
                    self.unquoted.push(self.dialect.separator);
                }
                fields += 1;
            }
        });
        match length.ok() {
            // Two unrelated quotes on different lines look like one field with text after it.
            Some(length) if has_stray_text && text[..length].contains(&self.dialect.line_end) => {
                Some((length, fields, Quotes::Open))
            }
            Some(length) => Some((length, fields, Quotes::Closed)),
            None => self.input_ended.then(|| (text.len() - 1, fields, Quotes::Open)),
        }
    }

    /// Moves the unfinished record to the front and reads more. At the end of the input, finishes the last line.
    fn refill(&mut self) -> io::Result<()> {
        self.buffer.copy_within(self.start..self.filled, 0);
        self.offset += self.start as u64;
        (self.start, self.filled) = (0, self.filled - self.start);
        let capacity = BUFFER_BYTES.max(2 * self.filled);
        if self.buffer.len() < capacity + BLOCK {
            self.buffer.resize(capacity + BLOCK, 0);
        }
        let count = self.input.read(&mut self.buffer[self.filled..capacity])?;
        self.filled += count;
        self.input_ended = count == 0;
        if self.input_ended && self.filled > 0 {
            self.buffer[self.filled] = self.dialect.line_end;
            self.filled += 1;
        }
        self.buffer[self.filled..self.filled + BLOCK].fill(0);
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Quotes {
    None,
    Closed,
    Open,
}

/// The error for a record past [`MAX_RECORD_BYTES`].
#[cold]
pub(crate) fn too_long() -> io::Error {
    io::Error::new(
        io::ErrorKind::InvalidData,
        format!(
            "a row is longer than the line length limit of {} MiB. Check that the file is text, and that each quote is closed",
            MAX_RECORD_BYTES >> 20
        ),
    )
}
