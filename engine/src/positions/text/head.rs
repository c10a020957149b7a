//! The start of a text file: its dialect, its header and its first rows.

use std::io::{self, Read};

use datafusion::common::Result;
use datafusion::physical_plan::metrics::Count;

use crate::csv::{Dialect, MAX_COLUMNS, MAX_RECORD_BYTES, Records};
use crate::files::{Document, text};
use crate::positions::layout::{Mapping, Unmapped};
use crate::positions::options::ReadOptions;

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How many lines of title and notes may stand above the header.
const MOST_LINES_ABOVE: usize = 50;
/// The bytes sampled for types, in the first files and in each of the many that may follow.
const SAMPLE_BYTES: usize = 1 << 20;
const BRIEF_SAMPLE_BYTES: usize = 4 << 10;
/// Text shrinks to about this fraction when compressed. It only sways the choice of join.
const TYPICAL_COMPRESSION: u64 = 5;

/// What the start of a text shows.
#[derive(Debug)]
pub(in crate::positions) struct Head {
    pub(super) document: Document,
    pub(super) dialect: Dialect,
    pub(super) header: Vec<String>,
    /// Where the first row starts.
    pub(super) data_start: u64,
    /// The first rows, whole and as written.
    sample: Vec<u8>,
}

impl Head {
    /// Finds the header: the first line that names the four required columns, with any separator.
    pub fn read(document: Document, options: &ReadOptions, is_brief: bool) -> Result<Self> {
        let name = document.name();
        Self::try_read(document, options, is_brief).map_err(|error| crate::files::unreadable(&name, error))
    }

    fn try_read(document: Document, options: &ReadOptions, is_brief: bool) -> io::Result<Self> {
        let (mut input, mut start) = (document.open(Count::new())?, Vec::new());
        let mut size = if is_brief { BRIEF_SAMPLE_BYTES } else { SAMPLE_BYTES };
        loop {
            input.by_ref().take((size - start.len()) as u64).read_to_end(&mut start)?;
            let is_whole = start.len() < size;
            let line_end = if !start.contains(&b'\n') && start.contains(&b'\r') { b'\r' } else { b'\n' };
            let lines = if is_whole {
                &start[..]
            } else {
                &start[..memchr::memrchr(line_end, &start).map_or(0, |last| last + 1)]
            };
            let is_last_try = is_whole || size > MAX_RECORD_BYTES;
            match find_header(if is_last_try && lines.is_empty() { &start } else { lines }, line_end, options) {
                Ok((dialect, header, data_start)) => {
                    let sample = lines.get(data_start as usize..).unwrap_or_default().to_vec();
                    return Ok(Self { document, dialect, header, data_start, sample });
                }
                Err(error) if is_last_try => return Err(error),
                Err(_) => size = 2 * MAX_RECORD_BYTES,
            }
        }
    }

    /// What files must share to be read by one scan.
    pub fn likeness(&self) -> (String, Dialect, u64, Vec<String>) {
        (self.document.file.store_url.to_string(), self.dialect, self.data_start, self.header.clone())
    }

    /// The sampled rows that are well formed, as their fields.
    pub(super) fn sampled_rows(&self) -> Vec<Vec<Vec<u8>>> {
        let (mut records, mut rows) = (Records::new(&self.sample[..], 0, self.dialect, self.header.len()), Vec::new());
        while let Ok(Some(record)) = records.next() {
            if record.fields >= self.header.len() && !record.has_open_quote && !is_header(record.iter(), &self.header) {
                rows.push(record.iter().map(<[u8]>::to_vec).collect());
            }
        }
        rows
    }

    pub(super) fn stored_row_bytes(&self) -> u64 {
        let lines = memchr::memchr_iter(self.dialect.line_end, &self.sample).count().max(1);
        ((self.sample.len() / lines) as u64 / if self.document.is_plain { 1 } else { TYPICAL_COMPRESSION }).max(1)
    }
}

/// Whether these fields repeat the header, as they do where files were concatenated.
pub(super) fn is_header<'a>(fields: impl Iterator<Item = &'a [u8]>, header: &[String]) -> bool {
    fields.zip(header).all(|(field, name)| column_name(field).eq_ignore_ascii_case(name))
}

fn column_name(field: &[u8]) -> String {
    let name = text::utf8_or_windows(field);
    name.trim_start_matches('\u{feff}').trim().trim_matches('"').to_string()
}

fn find_header(start: &[u8], line_end: u8, options: &ReadOptions) -> io::Result<(Dialect, Vec<String>, u64)> {
    let text = start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start);
    let mut offset = start.len() - text.len();
    if text.trim_ascii().is_empty() {
        return Err(io::Error::other("it is empty. It needs a header line and rows; check the download or the export"));
    }
    let mut nearest_miss: Option<(Unmapped, usize)> = None;
    for line in text.split_inclusive(|byte| *byte == line_end).take(MOST_LINES_ABOVE + 1) {
        for separator in SEPARATORS {
            let dialect = Dialect { separator, line_end };
            let mut records = Records::new(&start[offset..], offset as u64, dialect, line.len().clamp(64, MAX_COLUMNS));
            let Some(record) = records.next()? else { continue };
            if record.fields > MAX_COLUMNS {
                return Err(io::Error::other(format!(
                    "it has {} columns, past the column limit of {MAX_COLUMNS}",
                    record.fields
                )));
            }
            let mut header: Vec<String> = record.iter().map(column_name).collect();
            // A separator that ends each line adds no column.
            while header.last().is_some_and(String::is_empty) {
                header.pop();
            }
            match Mapping::of(&header, options) {
                Ok(_) => return Ok((dialect, header, records.offset())),
                Err(miss)
                    if nearest_miss
                        .as_ref()
                        .is_none_or(|(best, width)| (miss.found, header.len()) > (best.found, *width)) =>
                {
                    nearest_miss = Some((miss, header.len()));
                }
                Err(_) => {}
            }
        }
        offset += line.len();
    }
    Err(io::Error::other(nearest_miss.map(|(miss, _)| miss.message).unwrap_or_default()))
}
