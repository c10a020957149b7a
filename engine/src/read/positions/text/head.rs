//! The start of a text file: its format, its header and its first rows.

use std::io;

use datafusion::common::Result;

use super::header::{self, is_header};
use super::rows::Framing;
use crate::formats::Input;
use crate::formats::csv::{Csv, Dialect, MAX_RECORD_BYTES, Records};
use crate::formats::entries::{Entries, SampledRow};
use crate::io::Document;
use crate::read::positions::options::ReadOptions;
use crate::values::layout::key;

/// The bytes sampled for types, in the first files and in each of the many that may follow.
const SAMPLE_BYTES: usize = 1 << 20;
const BRIEF_SAMPLE_BYTES: usize = 4 << 10;
/// Text shrinks to about this fraction when compressed. It only sways the choice of join.
const TYPICAL_COMPRESSION: u64 = 5;

/// What the start of a text shows.
#[derive(Debug)]
pub(in crate::read::positions) struct Head {
    pub document: Document,
    pub framing: Framing,
    pub header: Vec<String>,
    /// The first rows that are well formed.
    pub rows: Vec<SampledRow>,
    sampled_bytes: usize,
}

impl Head {
    pub fn read(input: &Input, options: &ReadOptions, is_brief: bool) -> Result<Self> {
        let size = if is_brief { BRIEF_SAMPLE_BYTES } else { SAMPLE_BYTES };
        let size =
            options.delimited.as_ref().and_then(|given| given.sample_bytes).map_or(size, |given| size.max(given));
        Self::try_read(input, options, size).map_err(|error| input.document.unreadable(error))
    }

    fn try_read(input: &Input, options: &ReadOptions, mut size: usize) -> io::Result<Self> {
        loop {
            let (opened, document) = (input.open(size)?, input.document.clone());
            let (format, start) = (opened.format, &opened.start[..]);
            let line_end = if !start.contains(&b'\n') && start.contains(&b'\r') { b'\r' } else { b'\n' };
            if !format.is(&Csv) {
                let sampled_bytes = start.len();
                let (mut header, mut rows) = Entries::learning_keys(opened)?.sample(size as u64)?;
                if format.about().decoded_times.is_none() {
                    add_declared_keys(&mut header, options);
                }
                rows.iter_mut().for_each(|row| row.resize(header.len(), Vec::new()));
                let framing = Framing { format, dialect: Dialect { separator: b',', line_end }, data_start: 0 };
                return Ok(Self { document, framing, header, rows, sampled_bytes });
            }
            let is_whole = start.len() < size;
            let length =
                if is_whole { start.len() } else { memchr::memrchr(line_end, start).map_or(0, |last| last + 1) };
            let is_last_try = is_whole || size > MAX_RECORD_BYTES;
            let lines = if is_last_try && length == 0 { start } else { &start[..length] };
            match header::find(lines, line_end, options) {
                Ok((dialect, header, data_start)) => {
                    let framing = Framing { format, dialect, data_start };
                    let sample = lines.get(framing.data_start as usize..).unwrap_or_default();
                    let (mut rows, sampled_bytes) = (well_formed(sample, framing.dialect, &header), sample.len());
                    for null in options.delimited.iter().flat_map(|given| &given.null_texts) {
                        rows.iter_mut().flatten().filter(|field| *field == null.as_bytes()).for_each(Vec::clear);
                    }
                    return Ok(Self { document, framing, header, rows, sampled_bytes });
                }
                Err(error) if is_last_try => return Err(error),
                Err(_) => size = 2 * MAX_RECORD_BYTES,
            }
        }
    }

    /// What files must share to be read by one scan.
    pub fn likeness(&self) -> (String, Framing, Vec<String>) {
        (self.document.file.store_url.to_string(), self.framing, self.header.clone())
    }

    pub(super) fn stored_row_bytes(&self) -> u64 {
        let row_bytes = (self.sampled_bytes / self.rows.len().max(1)) as u64;
        (row_bytes / if self.document.packing.is_plain { 1 } else { TYPICAL_COMPRESSION }).max(1)
    }
}

/// A key that the first entries lack becomes a column when the user gives it a type.
fn add_declared_keys(header: &mut Vec<String>, options: &ReadOptions) {
    for (name, _) in &options.columns.kinds {
        if !header.iter().any(|known| key(known) == key(name)) {
            header.push(name.clone());
        }
    }
}

fn well_formed(sample: &[u8], dialect: Dialect, header: &[String]) -> Vec<SampledRow> {
    let (mut records, mut rows) = (Records::new(sample, 0, dialect, header.len()), Vec::new());
    while let Ok(Some(record)) = records.next() {
        if record.fields >= header.len() && !record.has_open_quote && !is_header(record.iter(), header) {
            rows.push(record.iter().map(<[u8]>::to_vec).collect());
        }
    }
    rows
}
