//! Splitting delimited text into records and fields, quickly and from any place in a file.

mod boundary;
mod datacron;
mod lines;
mod plain;
mod quoted;
mod record;
mod records;
#[cfg(test)]
mod tests;
mod wkt_column;

use datafusion::common::error::GenericError;

use super::features::{Feature, whole_text};
use super::{About, Format, Opened};
pub(crate) use boundary::record_boundary;
pub(crate) use lines::Lines;
pub(crate) use record::{Fields, Record, column_name};
pub(crate) use records::{Records, too_long};

/// The longest record, in bytes. It bounds memory, and lets a reader that starts mid-file rule out an open quote.
pub(crate) const MAX_RECORD_BYTES: usize = 1 << 20;
/// The most columns in a header.
pub(crate) const MAX_COLUMNS: usize = 10_000;

/// The separators that are detected, the likeliest first.
pub(crate) const SEPARATORS: [u8; 4] = *b",;\t|";

pub(crate) struct Csv;

impl Format for Csv {
    fn about(&self) -> About {
        About::named("CSV")
    }

    fn owns_content(&self, _: &[u8]) -> bool {
        true
    }

    fn features(&self, opened: Opened, column: Option<&str>) -> Result<Vec<Feature>, GenericError> {
        let text = whole_text(opened)?;
        Ok(if datacron::recognises(&text) { datacron::features(&text) } else { wkt_column::features(&text, column)? })
    }
}

/// How a text is cut into records and fields. The quote is always `"`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) struct Dialect {
    pub separator: u8,
    /// `\n`, with or without a `\r` before it, or `\r` alone.
    pub line_end: u8,
}
