//! Finding the separator and the header of delimited text.

use std::io;

use crate::formats::csv::{Dialect, MAX_COLUMNS, Record, Records, SEPARATORS, column_name};
use crate::io::text::without_bom;
use crate::read::positions::csv_options::Delimited;
use crate::read::positions::options::ReadOptions;
use crate::values::layout::{Mapping, Unmapped};
use crate::values::numbers;

/// How many lines of title and notes may stand above the header.
const MOST_LINES_ABOVE: usize = 50;

/// Whether these fields repeat the header, as they do where files were concatenated.
pub(super) fn is_header<'a>(fields: impl Iterator<Item = &'a [u8]>, header: &[String]) -> bool {
    fields.zip(header).all(|(field, name)| column_name(field).eq_ignore_ascii_case(name))
}

/// The header among the whole lines that `start` holds.
pub(super) fn find(start: &[u8], line_end: u8, options: &ReadOptions) -> io::Result<Found> {
    let text = without_bom(start);
    if text.trim_ascii().is_empty() {
        return Err(io::Error::other("it is empty. It needs a header line and rows; check the download or the export"));
    }
    let offset = start.len() - text.len();
    if let Some(given) = &options.delimited {
        return as_given(start, offset, line_end, options, given);
    }
    let find = if options.keeps_own_columns { by_its_rows } else { by_its_names };
    find(start, offset, line_end, options)
}

/// Finds the header for `read_csv`, whose text may have no header. Its columns are then numbered as DuckDB numbers them.
fn as_given(start: &[u8], offset: usize, line_end: u8, options: &ReadOptions, given: &Delimited) -> io::Result<Found> {
    let skipped = start[offset..].split_inclusive(|byte| *byte == line_end).take(given.skipped_lines.unwrap_or(0));
    let offset = offset + skipped.map(<[u8]>::len).sum::<usize>();
    let (dialect, mut header, mut data_start) = by_its_rows(start, offset, line_end, options)?;
    if !given.has_header.unwrap_or_else(|| header.iter().all(|name| numbers::double(name.as_bytes(), true).is_none())) {
        let mut records = Records::new(&start[offset..], offset as u64, dialect, MAX_COLUMNS);
        let count = records.next()?.map_or(header.len(), |first| first.fields);
        let digits = (count - 1).to_string().len();
        (header, data_start) = ((0..count).map(|place| format!("column{place:0digits$}")).collect(), offset as u64);
    }
    if given.names.len() > header.len() {
        let (named, found) = (given.names.len(), header.len());
        return Err(io::Error::other(format!(
            "it has {found} columns, and {named} are named. Check delim and the names"
        )));
    }
    Ok((dialect, header, data_start))
}

/// A dialect, a header, and where the rows start.
type Found = (Dialect, Vec<String>, u64);

/// The first line that names the four required columns, with any separator.
fn by_its_names(start: &[u8], mut offset: usize, line_end: u8, options: &ReadOptions) -> io::Result<Found> {
    let mut nearest_miss: Option<(Unmapped, usize)> = None;
    for line in start[offset..].split_inclusive(|byte| *byte == line_end).take(MOST_LINES_ABOVE + 1) {
        for separator in SEPARATORS {
            let dialect = Dialect { separator, line_end };
            let mut records = Records::new(&start[offset..], offset as u64, dialect, line.len().clamp(64, MAX_COLUMNS));
            let Some(record) = records.next()? else { continue };
            let header = names(&record)?;
            let is_nearer = |miss: &Unmapped| {
                nearest_miss
                    .as_ref()
                    .is_none_or(|(best, width)| (best.missing.len(), header.len()) > (miss.missing.len(), *width))
            };
            match Mapping::of(&header, None, &options.columns) {
                Ok(_) => return Ok((dialect, header, records.offset())),
                Err(miss) if is_nearer(&miss) => nearest_miss = Some((miss, header.len())),
                Err(_) => {}
            }
        }
        offset += line.len();
    }
    Err(io::Error::other(nearest_miss.map(|(miss, _)| miss.message).unwrap_or_default()))
}

/// For a table of any columns: the first full line with the number of fields that most lines have, by the separator
/// on which most lines agree.
fn by_its_rows(start: &[u8], offset: usize, line_end: u8, options: &ReadOptions) -> io::Result<Found> {
    let mut best: Option<((bool, usize, usize), Found)> = None;
    let given = options.delimited.as_ref().and_then(|given| given.separator);
    for separator in given.map_or(SEPARATORS.to_vec(), |given| vec![given]) {
        let dialect = Dialect { separator, line_end };
        let mut records = Records::new(&start[offset..], offset as u64, dialect, MAX_COLUMNS);
        let mut lines = Vec::new();
        while lines.len() < 4 * MOST_LINES_ABOVE
            && let Some(record) = records.next()?
        {
            let (fields, names) = (record.fields, names(&record)?);
            if !names.is_empty() && !names[0].starts_with("sep=") {
                lines.push((fields, names, records.offset()));
            }
        }
        let lines_with = |wanted: usize| lines.iter().filter(|(fields, ..)| *fields == wanted).count();
        let Some((agreeing, usual)) = lines.iter().map(|(fields, ..)| (lines_with(*fields), *fields)).max() else {
            continue;
        };
        let filled = |names: &[String]| names.iter().filter(|name| !name.is_empty()).count();
        let is_title = |fields: usize, names: &[String]| usual > 1 && (fields == 1 || usual > 2 && filled(names) == 1);
        let place = lines.iter().position(|(fields, names, _)| !is_title(*fields, names)).unwrap_or(0);
        // One column of numbers such as `1,5` looks like a title above two columns. A header of numbers gives that away.
        let is_named = lines[place].1.iter().any(|name| name.parse::<f64>().is_err());
        let score = (lines[place].0 > 1 && (place == 0 || is_named), agreeing, usual);
        let place = if score.0 { place } else { 0 };
        let score = if lines[place].0 == 1 { (false, lines_with(1), 1) } else { score };
        if best.as_ref().is_none_or(|(best, _)| score > *best) {
            let (_, header, data_start) = lines.swap_remove(place);
            best = Some((score, (dialect, header, data_start)));
        }
    }
    best.map(|(_, found)| found).ok_or_else(|| io::Error::other("it has no header line"))
}

fn names(record: &Record<'_>) -> io::Result<Vec<String>> {
    if record.fields > MAX_COLUMNS {
        return Err(io::Error::other(format!(
            "it has {} columns, past the column limit of {MAX_COLUMNS}",
            record.fields
        )));
    }
    Ok(record.names())
}
