//! From the records of one piece of a file to batches.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions};
use datafusion::common::{DataFusionError, Result, exec_datafusion_err};
use datafusion::physical_plan::metrics::Count;

use super::column::ColumnBuilder;
use super::head::is_header;
use super::shape::Shape;
use super::source::TextSource;
use super::{is_always_read, shown};
use crate::csv::{Record, Records, record_boundary};
use crate::files::{Document, Stream, unreadable};
use crate::positions::kind::Kind;
use crate::positions::layout::{Column, LAT, LON, Role, TIME};
use crate::positions::values::standard_coordinates;
use crate::report::Notice;

/// A batch ends after this much text, however few its rows, which keeps its offsets within 32 bits.
const MOST_BATCH_BYTES: u64 = 32 << 20;

/// Reads one document, or a range of one.
pub(super) struct Decoder {
    source: TextSource,
    document: Document,
    records: Records<Stream>,
    /// The places in the shape of the columns that are decoded, in order. The required ones come first.
    decoded: Vec<usize>,
}

impl Decoder {
    /// Opens the records that start within `range`, or all of them.
    pub fn open(source: TextSource, document: Document, range: Option<Range<u64>>) -> Result<Self> {
        let shape = &source.shape;
        let is_decoded = |place: &usize| {
            source.outputs.contains(place) || is_always_read(*place, &shape.columns[*place], shape.skips_malformed)
        };
        let decoded: Vec<usize> = (0..shape.columns.len()).filter(is_decoded).collect();
        let wanted = decoded.iter().map(|place| shape.columns[*place].source_index + 1).max().unwrap_or(0);
        let (input, offset) = open_rows(shape, &document, range, source.tally.progress.clone())
            .map_err(|error| unreadable(&document.name(), error))?;
        Ok(Self { records: Records::new(input, offset, shape.dialect, wanted), source, document, decoded })
    }

    pub fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let (shape, tally) = (Arc::clone(&self.source.shape), Arc::clone(&self.source.tally));
        let columns = self.decoded.iter().map(|place| &shape.columns[*place]);
        let mut builders: Vec<_> = columns.map(|column| (column.source_index, self.builder(column))).collect();
        let (mut rows, mut first_offset) = (0, self.records.offset());
        while rows < self.source.batch_size && (rows == 0 || self.records.offset() - first_offset < MOST_BATCH_BYTES) {
            let offset = self.records.offset();
            let record = match self.records.next() {
                Ok(Some(record)) => record,
                Ok(None) => break,
                Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                    return Err(self.error_at(offset, format!(": {error}")));
                }
                Err(error) => return Err(unreadable(&self.document.name(), error)),
            };
            let is_well_formed =
                !record.has_open_quote && (record.fields == shape.header.len() || has_blank_extras(&record, &shape));
            let refused = is_well_formed
                .then(|| builders.iter_mut().position(|(index, builder)| !builder.push(record.field(*index))));
            if refused == Some(None) && !(record.field(builders[TIME].0).is_empty() && is_blank(&record, &shape)) {
                if shape.times.zone.is_some() && builders[TIME].1.last_time_is_repeated() {
                    tally.add(Notice::RepeatedLocalTime, 1);
                }
                rows += 1;
                continue;
            }
            builders.iter_mut().for_each(|(_, builder)| builder.truncate(rows));
            if rows == 0 {
                first_offset = offset;
            }
            if is_blank(&record, &shape) || (is_well_formed && is_header(record.iter(), &shape.header)) {
                continue;
            }
            if shape.skips_malformed {
                let swallowed = if record.has_open_quote {
                    memchr::memchr_iter(shape.dialect.line_end, record.raw.trim_ascii_end()).count()
                } else {
                    0
                };
                tally.add(Notice::SkippedRows, 1 + swallowed);
                continue;
            }
            let culprit = refused.flatten().map(|index| (&shape.columns[self.decoded[index]], &builders[index].1));
            let problem = describe(&record, &shape, culprit);
            return Err(self.error_at(offset, format!("{problem}. To leave such rows out, give on_error => 'skip'")));
        }
        (rows > 0)
            .then(|| self.assemble(builders.into_iter().map(|(_, builder)| builder.finish()).collect(), rows))
            .transpose()
    }

    fn builder(&self, column: &Column) -> ColumnBuilder {
        let shape = &self.source.shape;
        let times = if column.role == Role::Time { &shape.times } else { &shape.other_times };
        ColumnBuilder::new(
            column.kind.unwrap_or(Kind::Text),
            column.role,
            times,
            shape.decimal_comma,
            self.source.batch_size,
        )
    }

    fn assemble(&self, mut arrays: Vec<ArrayRef>, rows: usize) -> Result<RecordBatch> {
        [arrays[LON], arrays[LAT]] =
            standard_coordinates(&arrays[LON], &arrays[LAT], self.source.shape.is_ais, &self.source.tally);
        let outputs = self.source.outputs.iter().filter_map(|place| self.decoded.binary_search(place).ok());
        let outputs = outputs.map(|index| Arc::clone(&arrays[index])).collect();
        Ok(RecordBatch::try_new_with_options(
            self.source.schema(),
            outputs,
            &RecordBatchOptions::new().with_row_count(Some(rows)),
        )?)
    }

    /// Lines are counted only now, since a reader that started mid-file does not know how many came before.
    fn error_at(&self, offset: u64, problem: String) -> DataFusionError {
        match self.document.line_at(offset, self.source.shape.dialect.line_end) {
            Ok(line) => exec_datafusion_err!("{}, line {line}{problem}", self.document.name()),
            Err(error) => unreadable(&self.document.name(), error),
        }
    }
}

fn open_rows(
    shape: &Shape,
    document: &Document,
    range: Option<Range<u64>>,
    progress: Count,
) -> io::Result<(Stream, u64)> {
    let Some(range) = range else {
        let mut input = document.open(progress)?;
        io::copy(&mut input.by_ref().take(shape.data_start), &mut io::sink())?;
        return Ok((input, shape.data_start));
    };
    let open_from = |offset| document.open_range(offset..u64::MAX, Count::new());
    let boundary = |offset| record_boundary(open_from, shape.data_start, offset, shape.dialect);
    let (start, end) = (boundary(range.start)?, boundary(range.end)?);
    Ok((document.open_range(start..end, progress)?, start))
}

/// An empty line, an empty row of a spreadsheet, or the end-of-file mark of DOS.
fn is_blank(record: &Record<'_>, shape: &Shape) -> bool {
    record.raw.iter().all(|byte| byte.is_ascii_whitespace() || [shape.dialect.separator, b'"', 0x1a].contains(byte))
}

/// Whether a row has more fields than the header, but the extra ones are empty.
#[cold]
fn has_blank_extras(record: &Record<'_>, shape: &Shape) -> bool {
    let extras = record.fields.saturating_sub(shape.header.len());
    let mut last_fields = record.raw.rsplit(|byte| *byte == shape.dialect.separator).take(extras);
    extras > 0 && last_fields.all(|field| matches!(field.trim_ascii(), b"" | b"\"\""))
}

fn describe(record: &Record<'_>, shape: &Shape, culprit: Option<(&Column, &ColumnBuilder)>) -> String {
    let (row, columns) = (shown(record.raw.trim_ascii_end()), shape.header.len());
    match culprit {
        Some((column, builder)) => {
            let field = record.field(column.source_index);
            format!(", column '{}': '{}' {}", column.source_name, shown(field), builder.explain(field, &column.name))
        }
        None if record.has_open_quote => format!(": a quote is not closed in '{row}'"),
        None => {
            let first_absent = shape.header.get(record.fields).map(|name| format!(", so column '{name}' is missing"));
            format!(
                ": the row has {} fields and the header {columns}{}: '{row}'",
                record.fields,
                first_absent.unwrap_or_default()
            )
        }
    }
}
