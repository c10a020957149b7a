//! From the records of one piece of a file to batches.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, RecordBatch};
use datafusion::common::{DataFusionError, Result, exec_datafusion_err};
use wakeline_planner::batch_of;

use super::column::ColumnBuilder;
use super::header::is_header;
use super::is_always_read;
use super::rows::{Row, Rows};
use super::source::TextSource;
use super::spec::TextSpec;
use crate::formats::csv::Record;
use crate::io::Document;
use crate::io::report::{Notice, Tally};
use crate::io::text::shown;
use crate::values::column_type::ColumnType;
use crate::values::layout::{Column, LAT, LON, Role, TIME};
use crate::values::measures::standard_coordinates;

/// A batch ends after this much text, however few its rows, which keeps its offsets within 32 bits.
const MOST_BATCH_BYTES: usize = 32 << 20;

/// Reads one document, or a range of one.
pub(super) struct Decoder {
    source: TextSource,
    document: Document,
    rows: Rows,
    /// The places in the spec of the columns that are decoded, in order. The required ones come first.
    decoded: Vec<usize>,
}

impl Decoder {
    /// Opens the records that start within `range`, or all of them.
    pub fn open(source: TextSource, document: Document, range: Option<Range<u64>>) -> Result<Self> {
        let spec = &source.spec;
        let is_decoded = |place: &usize| source.outputs.contains(place) || is_always_read(&spec.columns[*place], spec);
        let decoded: Vec<usize> = (0..spec.columns.len()).filter(is_decoded).collect();
        let wanted = decoded.iter().map(|place| spec.columns[*place].source_index + 1).max().unwrap_or(0);
        // Joined files repeat their header. Without a time to tell it from a row, every field must be compared.
        let wanted = if spec.has_positions { wanted } else { spec.header.len() };
        let rows = Rows::open(spec, &document, range, wanted, source.tally.progress.clone())
            .map_err(|error| document.unreadable(error))?;
        Ok(Self { rows, source, document, decoded })
    }

    pub fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let (spec, tally) = (Arc::clone(&self.source.spec), Arc::clone(&self.source.tally));
        let columns = self.decoded.iter().map(|place| &spec.columns[*place]);
        let mut builders: Vec<_> = columns.map(|column| (column.source_index, self.builder(column))).collect();
        let (mut rows, mut bytes) = (0, 0);
        while rows < self.source.batch_size && bytes < MOST_BATCH_BYTES {
            let record = match self.rows.next(&tally) {
                Ok(Row::Record) => self.rows.record(),
                Ok(Row::End) => break,
                Ok(Row::Fault(_, notice)) if spec.skips_malformed => {
                    tally.add(notice, 1);
                    continue;
                }
                Ok(Row::Fault(why, _)) => return Err(self.malformed(format!(": {why}"))),
                Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                    return Err(self.error(format!(": {error}")));
                }
                Err(error) => return Err(self.document.unreadable(error)),
            };
            let is_well_formed =
                !record.has_open_quote && (record.fields == spec.header.len() || has_blank_extras(&record, &spec));
            let refused = is_well_formed.then(|| match spec.has_positions {
                true => builders.iter_mut().position(|(index, builder)| !builder.push(record.field(*index))),
                false => push_to_table(&mut builders, &record, &spec, &tally),
            });
            // A time is enough to show that a row of positions is neither blank nor a header.
            let is_timed = spec.has_positions && !record.field(builders[TIME].0).is_empty();
            if refused == Some(None) && (is_timed || !is_filler(&record, &spec)) {
                if spec.times.zone.is_some() && is_timed && builders[TIME].1.last_time_is_repeated() {
                    tally.add(Notice::RepeatedLocalTime, 1);
                }
                (rows, bytes) = (rows + 1, bytes + record.raw.len());
                continue;
            }
            builders.iter_mut().for_each(|(_, builder)| builder.truncate(rows));
            if is_blank(&record, &spec) || (is_well_formed && is_filler(&record, &spec)) {
                continue;
            }
            if spec.skips_malformed {
                let line_ends = memchr::memchr_iter(spec.framing.dialect.line_end, record.raw.trim_ascii_end());
                tally.add(Notice::SkippedRows, 1 + if record.has_open_quote { line_ends.count() } else { 0 });
                continue;
            }
            let culprit = refused.flatten().map(|index| (&spec.columns[self.decoded[index]], &builders[index].1));
            let problem = describe(&record, &spec, culprit);
            return Err(self.malformed(problem));
        }
        tally.add(Notice::OtherCodePage, builders.iter().map(|(_, builder)| builder.garbled).sum());
        (rows > 0)
            .then(|| self.assemble(builders.into_iter().map(|(_, builder)| builder.finish()).collect(), rows))
            .transpose()
    }

    fn builder(&self, column: &Column) -> ColumnBuilder {
        let spec = &self.source.spec;
        let times = match (column.role, column.kind) {
            (Role::Time, _) => &spec.times,
            (_, Some(ColumnType::Date)) => &spec.dates,
            _ => &spec.other_times,
        };
        ColumnBuilder::new(
            column.kind.unwrap_or(ColumnType::Text),
            column.role,
            times,
            spec.decimal_comma,
            self.source.batch_size,
        )
    }

    fn assemble(&self, mut arrays: Vec<ArrayRef>, rows: usize) -> Result<RecordBatch> {
        if self.source.spec.has_positions {
            [arrays[LON], arrays[LAT]] =
                standard_coordinates(&arrays[LON], &arrays[LAT], self.source.spec.is_ais, &self.source.tally);
        }
        let outputs = self.source.outputs.iter().filter_map(|place| self.decoded.binary_search(place).ok());
        let outputs = outputs.map(|index| Arc::clone(&arrays[index])).collect();
        batch_of(&self.source.schema(), outputs, rows)
    }

    fn malformed(&self, problem: String) -> DataFusionError {
        self.error(match self.source.spec.has_positions {
            true => format!("{problem}. To leave such rows out, give on_error => 'skip'"),
            false => format!("{problem}. Mend the row, or give read_csv the option types or ignore_errors"),
        })
    }

    /// Lines are counted only now, since a reader that started mid-file does not know how many came before.
    fn error(&self, problem: String) -> DataFusionError {
        match self.document.line_at(self.rows.offset(), self.source.spec.framing.dialect.line_end) {
            Ok(line) => exec_datafusion_err!("{}, line {line}{problem}", self.document.name()),
            Err(error) => self.document.unreadable(error),
        }
    }
}

/// Adds a record to the builders of a table's own columns, and gives the place of the first that refuses its field.
#[inline(never)]
fn push_to_table(
    builders: &mut [(usize, ColumnBuilder)],
    record: &Record<'_>,
    spec: &TextSpec,
    tally: &Tally,
) -> Option<usize> {
    builders.iter_mut().position(|(index, builder)| {
        let (trimmed, written) = (record.field(*index), record.written(*index));
        // The last field of a line from Windows still has its carriage return.
        let written = written.strip_suffix(b"\r").unwrap_or(written);
        let has_blanks = builder.holds_text() && !trimmed.is_empty() && trimmed.len() < written.len();
        if has_blanks && !spec.keeps_blanks {
            tally.add(Notice::TrimmedTexts, 1);
        }
        let field = if has_blanks && spec.keeps_blanks { written } else { trimmed };
        !builder.push(if spec.null_texts.iter().any(|null| null.as_bytes() == trimmed) { b"" } else { field })
    })
}

fn is_filler(record: &Record<'_>, spec: &TextSpec) -> bool {
    is_blank(record, spec) || is_header(record.iter(), &spec.header)
}

/// An empty line, an empty row of a spreadsheet, or the end-of-file mark of DOS.
fn is_blank(record: &Record<'_>, spec: &TextSpec) -> bool {
    record
        .raw
        .iter()
        .all(|byte| byte.is_ascii_whitespace() || [spec.framing.dialect.separator, b'"', 0x1a].contains(byte))
}

/// Whether a row has more fields than the header, but the extra ones are empty.
#[cold]
fn has_blank_extras(record: &Record<'_>, spec: &TextSpec) -> bool {
    let extras = record.fields.saturating_sub(spec.header.len());
    let mut last_fields = record.raw.rsplit(|byte| *byte == spec.framing.dialect.separator).take(extras);
    extras > 0 && last_fields.all(|field| matches!(field.trim_ascii(), b"" | b"\"\""))
}

fn describe(record: &Record<'_>, spec: &TextSpec, culprit: Option<(&Column, &ColumnBuilder)>) -> String {
    let (row, columns) = (shown(record.raw.trim_ascii_end()), spec.header.len());
    match culprit {
        Some((column, builder)) => {
            let field = record.field(column.source_index);
            let fix = match column.role == Role::Other && spec.has_positions {
                true => format!(". To keep such values, give types => '{} text'", column.name),
                false => String::new(),
            };
            format!(", column '{}': '{}' {}{fix}", column.source_name, shown(field), builder.explain(field))
        }
        None if record.has_open_quote => format!(": a quote is not closed in '{row}'"),
        None => {
            let first_absent = spec.header.get(record.fields).map(|name| format!(", so column '{name}' is missing"));
            format!(
                ": the row has {} fields and the header {columns}{}: '{row}'",
                record.fields,
                first_absent.unwrap_or_default()
            )
        }
    }
}
