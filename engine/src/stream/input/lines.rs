//! Cuts bytes into lines as they come, in bounded memory, and keeps count of where it is.

use std::io::{self, Read};

use crc32fast::Hasher;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use crate::formats::csv::MAX_RECORD_BYTES;

const READ_BYTES: usize = 128 << 10;
/// How much of a line past the length limit is kept to show.
const SHOWN_BYTES: usize = 200;

/// A line that is not empty, without its line end.
#[derive(Debug, Clone, Copy)]
pub(in crate::stream) struct Line<'a> {
    pub number: u64,
    /// All of it, or of a line past the length limit, more than the limit.
    pub text: &'a [u8],
    pub ending: Ending,
}

/// What ended a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::stream) enum Ending {
    /// A line end, or the end of an input that is complete.
    Whole,
    /// A lost connection.
    Cut,
    /// The end of a file that may still grow. The line does not count as read.
    Open,
}

impl<'a> Line<'a> {
    pub fn kept(&self) -> &'a [u8] {
        kept(self.text)
    }

    /// Where it is, for messages.
    pub fn place_in(&self, file: Option<&str>) -> String {
        format!("line {}{}", self.number, file.map(|name| format!(" of {name}")).unwrap_or_default())
    }
}

/// All of a line, or only the start of one that is too long.
pub(super) fn kept(text: &[u8]) -> &[u8] {
    if text.len() > MAX_RECORD_BYTES { &text[..SHOWN_BYTES] } else { text }
}

/// How much of an input has been turned into lines.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(in crate::stream) struct Place {
    bytes: u64,
    /// The CRC-32 of those bytes, by which a restart knows its file.
    checksum: u32,
    lines: u64,
    /// Whether the last byte was `\r`, so that a `\n` ends no further line.
    follows_return: bool,
    /// Whether the rest of a line that was too long is being dropped.
    is_skipping: bool,
}

impl Place {
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Whether the same bytes lead to both places.
    pub(super) fn has_same_bytes(&self, other: &Self) -> bool {
        (self.bytes, self.checksum) == (other.bytes, other.checksum)
    }

    /// Moves past the next `count` bytes of `input`, or to its end.
    pub(super) fn skip(&mut self, input: &mut dyn Read, count: u64) -> io::Result<()> {
        let (mut input, mut buffer) = (input.take(count), vec![0; count.min(READ_BYTES as u64) as usize]);
        loop {
            let count = input.read(&mut buffer)?;
            if count == 0 {
                return Ok(());
            }
            self.lines += memchr::memchr_iter(b'\n', &buffer[..count]).count() as u64;
            self.advance(&buffer[..count]);
        }
    }

    /// Moves past the bytes that lead to `next`.
    pub(super) fn append(&mut self, next: &Self) {
        let mut hasher = Hasher::new_with_initial_len(self.checksum, self.bytes);
        hasher.combine(&Hasher::new_with_initial_len(next.checksum, next.bytes));
        (self.bytes, self.checksum) = (self.bytes + next.bytes, hasher.finalize());
    }

    /// This place, at the same point of a line as `other`.
    pub(super) fn in_line_of(self, other: &Self) -> Self {
        Self { follows_return: other.follows_return, is_skipping: other.is_skipping, ..self }
    }

    pub(super) fn advance(&mut self, bytes: &[u8]) {
        let mut hasher = Hasher::new_with_initial(self.checksum);
        hasher.update(bytes);
        (self.bytes, self.checksum) = (self.bytes + bytes.len() as u64, hasher.finalize());
    }
}

pub(super) struct Lines {
    pub place: Place,
    /// An unfinished line in `..filled`, then room for a read.
    buffer: Vec<u8>,
    filled: usize,
}

impl Lines {
    pub fn new() -> Self {
        Self { place: Place::default(), buffer: vec![0; READ_BYTES], filled: 0 }
    }

    /// Goes on with another input, from a place in it.
    pub fn restart(&mut self, place: Place) {
        (self.place, self.filled) = (place, 0);
    }

    /// Reads once, and hands on the lines that this completes. Says whether there may be more to read.
    pub fn read(&mut self, input: &mut dyn Read, mut each: impl FnMut(Line<'_>)) -> io::Result<bool> {
        let searched = self.filled;
        if self.buffer.len() < searched + READ_BYTES {
            self.buffer.resize(searched + READ_BYTES, 0);
        }
        match input.read(&mut self.buffer[searched..searched + READ_BYTES]) {
            Ok(0) => return Ok(false),
            Ok(count) => self.filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(true),
            Err(error) => return Err(error),
        }
        let (place, mut start) = (&mut self.place, 0);
        for end in memchr::memchr2_iter(b'\n', b'\r', &self.buffer[searched..self.filled]).map(|at| searched + at) {
            let (text, is_return) = (&self.buffer[start..end], self.buffer[end] == b'\r');
            place.lines += u64::from(is_return || !place.follows_return || !text.is_empty());
            if !text.is_empty() && !place.is_skipping {
                each(Line { number: place.lines, text, ending: Ending::Whole });
            }
            (place.follows_return, place.is_skipping, start) = (is_return, false, end + 1);
        }
        if place.is_skipping || self.filled - start > MAX_RECORD_BYTES {
            if !place.is_skipping {
                each(Line { number: place.lines + 1, text: &self.buffer[start..self.filled], ending: Ending::Whole });
            }
            (place.follows_return, place.is_skipping, start) = (false, true, self.filled);
        }
        self.consume(start);
        Ok(true)
    }

    /// Whether what is left might be only the start of a line. A JSON object shows by itself that it is complete.
    pub fn may_be_half_written(&self) -> bool {
        let text = &self.buffer[..self.filled];
        !(text.is_empty() || (text.starts_with(b"{") && serde_json::from_slice::<IgnoredAny>(text).is_ok()))
    }

    /// Hands on a last line that has no line end.
    pub fn finish(&mut self, ending: Ending, each: impl FnOnce(Line<'_>)) {
        let text = &self.buffer[..self.filled];
        let ending = if ending == Ending::Open && !self.may_be_half_written() { Ending::Whole } else { ending };
        if ending == Ending::Open {
            return each(Line { number: self.place.lines + 1, text, ending });
        }
        if self.filled > 0 {
            // Should the file grow, its next line end belongs to this line.
            (self.place.lines, self.place.follows_return) = (self.place.lines + 1, true);
            each(Line { number: self.place.lines, text, ending });
        }
        self.place.is_skipping &= ending != Ending::Cut;
        self.consume(self.filled);
    }

    fn consume(&mut self, count: usize) {
        if count > 0 {
            self.place.advance(&self.buffer[..count]);
            self.buffer.copy_within(count..self.filled, 0);
            self.filled -= count;
        }
    }
}
