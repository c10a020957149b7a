//! Lines of bounded length, for formats in which a line break always ends a record.

use std::io::{self, BufRead, BufReader, Read};

use super::{MAX_RECORD_BYTES, too_long};
use crate::io::text::without_bom;

/// Reads the lines that are not blank.
pub(crate) struct Lines<R> {
    input: BufReader<R>,
    offset: u64,
    line: Vec<u8>,
}

impl<R: Read> Lines<R> {
    /// Reads `input`, which starts at `offset` of its text.
    pub fn new(input: R, offset: u64) -> Self {
        Self { input: BufReader::with_capacity(64 << 10, input), offset, line: Vec::new() }
    }

    /// The next line, without a byte-order mark or surrounding blanks. `start` is set to its place in the text.
    pub fn next(&mut self, start: &mut u64) -> io::Result<Option<&[u8]>> {
        fn content(line: &[u8]) -> &[u8] {
            without_bom(line).trim_ascii()
        }
        loop {
            *start = self.offset;
            if self.read_line()? == 0 {
                return Ok(None);
            }
            if !matches!(content(&self.line), b"" | b"\x1a") {
                return Ok(Some(content(&self.line)));
            }
        }
    }

    /// Passes the rest of the current line, and gives the place where the next one starts.
    pub fn skip_line(mut self) -> io::Result<u64> {
        self.read_line().map(|_| self.offset)
    }

    fn read_line(&mut self) -> io::Result<usize> {
        self.line.clear();
        loop {
            let buffered = self.input.fill_buf()?;
            let end = memchr::memchr2(b'\n', b'\r', buffered);
            let length = end.map_or(buffered.len(), |end| end + 1);
            self.line.extend_from_slice(&buffered[..length]);
            self.input.consume(length);
            self.offset += length as u64;
            if self.line.len() > MAX_RECORD_BYTES + 1 {
                return Err(too_long());
            }
            if end.is_some() || length == 0 {
                return Ok(self.line.len());
            }
        }
    }
}
