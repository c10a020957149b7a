//! Finding where a record starts from the middle of a file, so that cores and executors can share it.
//!
//! After a line end, a reader is either at the start of a record or inside a quoted field. We follow both guesses
//! until they reach the same record start, or one would make a record longer than the limit. Either way the place is
//! certain, and it depends only on the offset, so the readers on both sides of it agree.

use std::io::{self, Read};

use super::quoted::{Place, walk};
use super::{Dialect, MAX_RECORD_BYTES, Records};

/// How much is read to tell the guesses apart, before falling back to reading from the first record.
const WINDOWS: [usize; 3] = [16 << 10, MAX_RECORD_BYTES + (16 << 10), 4 * MAX_RECORD_BYTES];

/// The start of a record, or the end of the text, at or after `offset`. A later offset never gives an earlier start.
///
/// `open` reads the text from a given place, and `first` is where its first record starts.
pub(crate) fn record_boundary<R: Read>(
    open: impl Fn(u64) -> io::Result<R>,
    first: u64,
    offset: u64,
    dialect: Dialect,
) -> io::Result<u64> {
    if offset <= first {
        return Ok(first);
    }
    let (mut input, mut window) = (open(offset)?, Vec::new());
    for size in WINDOWS {
        input.by_ref().take((size - window.len()) as u64).read_to_end(&mut window)?;
        if let Some(start) = certain_start(&window, window.len() < size, dialect) {
            return Ok(offset + start as u64);
        }
    }
    let mut records = Records::new(open(first)?, first, dialect, 0);
    while records.offset() <= offset && records.next()?.is_some() {}
    Ok(records.offset())
}

fn certain_start(window: &[u8], reaches_end: bool, dialect: Dialect) -> Option<usize> {
    let Some(line_end) = memchr::memchr(dialect.line_end, window) else { return reaches_end.then_some(window.len()) };
    let next_start = |from: usize, place: Place| {
        let rest = &window[from..];
        match walk(&rest[..rest.len().min(MAX_RECORD_BYTES + 1)], place, dialect, |_| {}) {
            Ok(length) => Next::At(from + length + 1),
            Err(_) if rest.len() > MAX_RECORD_BYTES => Next::TooLong,
            Err(_) if reaches_end => Next::At(window.len()),
            Err(_) => Next::BeyondWindow,
        }
    };
    let unquoted = line_end + 1;
    let first_starts = match next_start(unquoted, Place::Quoted) {
        Next::At(quoted) => [unquoted, quoted],
        Next::TooLong => return Some(unquoted),
        Next::BeyondWindow => return None,
    };
    let mut starts = first_starts;
    while starts[0] != starts[1] {
        let behind = usize::from(starts[1] < starts[0]);
        match next_start(starts[behind], Place::FieldStart) {
            Next::At(start) => starts[behind] = start,
            Next::TooLong => return Some(first_starts[1 - behind]),
            Next::BeyondWindow => return None,
        }
    }
    Some(starts[0])
}

enum Next {
    At(usize),
    TooLong,
    BeyondWindow,
}
