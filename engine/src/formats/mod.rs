//! The formats that we read. `read_positions`, `read_areas`, `FROM 'path'` and the stream all ask [`detect`] what a file is.
//!
//! To add a format, write a file that implements [`Format`], and list it in [`FORMATS`]. [`gpx`] is a short example.

mod arrow;
pub(crate) mod csv;
mod detect;
pub(crate) mod entries;
pub(crate) mod features;
mod gpx;
mod json;
mod nmea;
pub(crate) mod parquet;
mod refused;

use std::io;
use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::error::GenericError;
use datafusion::datasource::file_format::FileFormat;
use datafusion::execution::SessionState;

use crate::io::Stream;
use crate::values::layout::Layout;
pub(crate) use detect::{FileStart, FormatId, Input, Opened, detect};
use entries::{Context, Parser};
use features::Feature;

/// The first format that claims a file gets it, so a special case goes before the general one. CSV takes what is left.
const FORMATS: &[&dyn Format] = &[
    &parquet::Parquet,
    &arrow::Arrow,
    &refused::Excel,
    &json::Json::Lines,
    &json::Json::Array,
    &gpx::Gpx,
    &refused::OtherXml,
    &nmea::Nmea,
    &csv::Csv,
];

/// A format says which bytes are its own, and parses them into named values.
///
/// Most need only [`Self::about`], one of the two `owns` methods and [`Self::parser`]. The scan then infers the types,
/// builds the Arrow batches, counts the malformed rows and runs on a cluster, in the same way for all of them.
pub(crate) trait Format {
    fn about(&self) -> About;

    /// Claims a whole file before anything is unpacked, as a format must that is a zip or is read from its end.
    fn owns_file(&self, _file: &FileStart) -> bool {
        false
    }

    /// Claims a document by its first few kilobytes, unpacked and without a byte-order mark or leading blanks.
    fn owns_content(&self, _start: &[u8]) -> bool {
        false
    }

    /// Reads the rows one by one. CSV and Parquet have no parser, since each has a faster scan of its own.
    fn parser(&self, _input: Stream, _context: Context<'_>) -> io::Result<Box<dyn Parser>> {
        Err(io::Error::other(format!("it is {}, which only FROM 'path' reads", self.about().name)))
    }

    /// The rows for `read_areas`. By default the geometry is the parser's value of WKT or hexadecimal WKB.
    fn features(&self, opened: Opened, column: Option<&str>) -> Result<Vec<Feature>, GenericError> {
        features::of_entries(opened, column)
    }

    /// DataFusion's reader of this file, which `FROM 'path'` prefers because it keeps nested and stored types.
    fn typed_reader(&self, _file: &FileStart, _state: &SessionState) -> Result<Option<Arc<dyn FileFormat>>> {
        Ok(None)
    }
}

/// What the readers need to know of a format.
#[derive(Default)]
pub(crate) struct About {
    /// As `inspect_positions` and messages give it.
    pub name: &'static str,
    /// Whether each line stands by itself, so that several cores can share a file.
    pub has_row_a_line: bool,
    /// The keys that it has even where the first entries lack them.
    pub usual_keys: &'static [&'static str],
    /// The meaning of its keys, for a format that always holds positions. Such a recording has noise and untimed points,
    /// so its malformed rows are skipped by default.
    pub layout: Option<&'static Layout>,
    /// For a format whose parser decodes the values, where their times come from. It then has no other keys than the
    /// usual ones, no malformed values, and times in microseconds since 1970.
    pub decoded_times: Option<&'static str>,
}

impl About {
    fn named(name: &'static str) -> Self {
        Self { name, ..Self::default() }
    }
}
