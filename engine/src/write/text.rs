//! Rows as CSV and JSON, with temporal values in their text form and geometries as WKT.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, RecordBatch, StringArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::arrow::json::writer::LineDelimited;
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::arrow::{csv, json};
use datafusion::common::Result;
use wakeline_planner::batch_of;
use wakeline_udfs::to_text;

use super::Encoder;
use crate::values::options::{CopyOptions, Options};

/// A way of writing CSV.
#[derive(Debug, Clone, Copy)]
pub struct Csv {
    separator: u8,
    /// Whether Excel must see UTF-8, and no formula.
    is_for_spreadsheet: bool,
}

impl Default for Csv {
    fn default() -> Self {
        Self { separator: b',', is_for_spreadsheet: false }
    }
}

impl Csv {
    pub(super) fn given(given: &mut CopyOptions) -> Result<Self> {
        let is_for_spreadsheet = given.one_of("spreadsheet", "true or false", &[("true", true), ("false", false)])?;
        let separator = given.separator("delimiter")?.unwrap_or(b',');
        Ok(Self { separator, is_for_spreadsheet: is_for_spreadsheet.unwrap_or(false) })
    }

    /// The rows of `batch`, after the header if asked.
    pub fn rows(&self, batch: &RecordBatch, with_header: bool) -> Result<Vec<u8>> {
        let batch = rewritten(batch, |name, column| {
            let column = if column.data_type().is_nested() { displayed(&column)? } else { column };
            if !self.is_for_spreadsheet {
                return Ok((name.into(), column));
            }
            let is_text = match column.data_type() {
                DataType::Dictionary(_, values) => values.is_string(),
                other => other.is_string(),
            };
            Ok((never_a_formula(name), if is_text { each_never_a_formula(&column)? } else { column }))
        })?;
        let start = if with_header && self.is_for_spreadsheet { "\u{feff}" } else { "" };
        let builder = csv::WriterBuilder::new().with_header(with_header).with_delimiter(self.separator);
        let mut text = Vec::from(start);
        builder.build(&mut text).write(&batch)?;
        Ok(text)
    }
}

/// Each row as a JSON object on a line of its own.
pub fn json_lines(batch: &RecordBatch) -> Result<Vec<u8>> {
    let mut writer = json::WriterBuilder::new().with_explicit_nulls(true).build::<_, LineDelimited>(Vec::new());
    writer.write(&rewritten(batch, |name, column| Ok((name.into(), column)))?)?;
    Ok(writer.into_inner())
}

/// For each row, the JSON object of the columns at the wanted places.
pub(super) fn json_objects(batch: &RecordBatch, is_wanted: impl Fn(usize) -> bool) -> Result<Vec<Vec<u8>>> {
    let places: Vec<usize> = (0..batch.num_columns()).filter(|place| is_wanted(*place)).collect();
    if places.is_empty() {
        return Ok(vec![b"{}".to_vec(); batch.num_rows()]);
    }
    let lines = json_lines(&batch.project(&places)?)?;
    Ok(lines.split(|byte| *byte == b'\n').take(batch.num_rows()).map(<[u8]>::to_vec).collect())
}

/// Rows as the items of one JSON array.
#[derive(Debug, Default)]
pub struct JsonArray {
    has_started: bool,
}

impl JsonArray {
    /// The text that these rows add.
    pub fn items(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        for object in json_objects(batch, |_| true)? {
            text.extend(if std::mem::replace(&mut self.has_started, true) { b",\n" } else { b"[\n" });
            text.extend(object);
        }
        Ok(text)
    }

    /// The text that ends the array.
    pub fn end(&self) -> &'static [u8] {
        if self.has_started { b"\n]\n" } else { b"[]\n" }
    }
}

impl Encoder for JsonArray {
    fn write(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        self.items(batch)
    }

    fn finish(self: Box<Self>) -> Result<Vec<u8>> {
        Ok(self.end().to_vec())
    }
}

pub(super) struct JsonLines;

impl Encoder for JsonLines {
    fn write(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        json_lines(batch)
    }
}

pub(super) struct CsvFile {
    csv: Csv,
    unwritten_header: Vec<u8>,
}

impl CsvFile {
    pub fn new(csv: Csv, schema: &SchemaRef) -> Result<Self> {
        Ok(Self { csv, unwritten_header: csv.rows(&RecordBatch::new_empty(Arc::clone(schema)), true)? })
    }
}

impl Encoder for CsvFile {
    fn write(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        Ok([std::mem::take(&mut self.unwritten_header), self.csv.rows(batch, false)?].concat())
    }

    fn finish(self: Box<Self>) -> Result<Vec<u8>> {
        Ok(self.unwritten_header)
    }
}

/// A batch with our types as text, and each name and column then put through `change`.
fn rewritten(
    batch: &RecordBatch,
    change: impl Fn(&str, ArrayRef) -> Result<(String, ArrayRef)>,
) -> Result<RecordBatch> {
    let (mut fields, mut columns) = (Vec::new(), Vec::new());
    for (field, column) in batch.schema_ref().fields().iter().zip(batch.columns()) {
        let (name, column) = change(field.name(), to_text(field, column)?)?;
        fields.push(Field::new(name, column.data_type().clone(), true));
        columns.push(column);
    }
    batch_of(&Arc::new(Schema::new(fields)), columns, batch.num_rows())
}

fn displayed(column: &ArrayRef) -> Result<ArrayRef> {
    let cells = ArrayFormatter::try_new(column, &FormatOptions::new().with_null("NULL"))?;
    let texts = (0..column.len()).map(|row| column.is_valid(row).then(|| cells.value(row).try_to_string()).transpose());
    Ok(Arc::new(texts.collect::<Result<StringArray, _>>()?))
}

fn each_never_a_formula(column: &ArrayRef) -> Result<ArrayRef> {
    let texts = cast(column, &DataType::Utf8)?;
    Ok(Arc::new(texts.as_string::<i32>().iter().map(|text| text.map(never_a_formula)).collect::<StringArray>()))
}

/// Puts an apostrophe before text that a spreadsheet would run. Where the list separator is a semicolon or a tab,
/// the spreadsheet may start a cell after one.
fn never_a_formula(text: &str) -> String {
    let cells = text.split_inclusive([';', '\t', '\n', '\r']);
    let is_formula =
        |cell: &str| cell.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    let mark = if text.starts_with(['\t', '\r']) { "'" } else { "" };
    cells.fold(mark.to_string(), |safe, cell| safe + if is_formula(cell) { "'" } else { "" } + cell)
}
