//! Splitting delimited text into records and fields, quickly and from any place in a file.

mod boundary;
mod lines;
mod plain;
mod quoted;
mod records;
#[cfg(test)]
mod tests;

pub(crate) use boundary::record_boundary;
pub(crate) use lines::Lines;
pub(crate) use records::{Record, Records, too_long};

/// The longest record, in bytes. It bounds memory, and lets a reader that starts mid-file rule out an open quote.
pub(crate) const MAX_RECORD_BYTES: usize = 1 << 20;
/// The most columns in a header.
pub(crate) const MAX_COLUMNS: usize = 10_000;

/// How a text is cut into records and fields. The quote is always `"`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) struct Dialect {
    pub separator: u8,
    /// `\n`, with or without a `\r` before it, or `\r` alone.
    pub line_end: u8,
}
