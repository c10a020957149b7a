//! Printing a result to stdout.

pub mod readable;
mod table;

use std::io::{self, IsTerminal, Write};

use wakeline::datafusion::arrow::array::RecordBatch;
use wakeline::datafusion::arrow::datatypes::SchemaRef;
use wakeline::internal::{Csv, JsonArray, json_lines};

use crate::failure::Failure;
pub use readable::names_in;
use table::Table;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
    Ndjson,
    /// A line for each value, for rows too wide for a table.
    Expanded,
}

impl Format {
    pub fn for_stdout() -> Self {
        if io::stdout().is_terminal() { Self::Table } else { Self::Csv }
    }
}

/// Prints one result. Nothing is printed before its first row or its end, so a query that fails early prints nothing.
pub struct Printer {
    format: Format,
    schema: SchemaRef,
    table: Table,
    array: JsonArray,
    has_rows: bool,
}

impl Printer {
    pub fn new(format: Format, schema: SchemaRef, table_names: &[String]) -> Self {
        Self { format, table: Table::new(&schema, table_names), array: JsonArray::default(), schema, has_rows: false }
    }

    pub fn writes_to_terminal_at_once(&self) -> bool {
        !matches!(self.format, Format::Table | Format::Expanded) && io::stdout().is_terminal()
    }

    pub fn write(&mut self, batch: &RecordBatch) -> Result<(), Failure> {
        if batch.num_rows() == 0 || batch.num_columns() == 0 {
            return Ok(());
        }
        let is_first = !std::mem::replace(&mut self.has_rows, true);
        match self.format {
            Format::Table | Format::Expanded => self.table.add(batch),
            Format::Csv => print(&Csv::default().rows(batch, is_first)?),
            Format::Json => print(&self.array.items(batch)?),
            Format::Ndjson => print(&json_lines(batch)?),
        }
    }

    pub fn finish(self) -> Result<(), Failure> {
        match (self.format, self.has_rows) {
            _ if self.schema.fields().is_empty() => Ok(()),
            (Format::Table, _) => print(self.table.render().as_bytes()),
            (Format::Expanded, _) => print(self.table.render_expanded().as_bytes()),
            (Format::Csv, false) => print(&Csv::default().rows(&RecordBatch::new_empty(self.schema), true)?),
            (Format::Json, _) => print(self.array.end()),
            (Format::Csv | Format::Ndjson, _) => Ok(()),
        }
    }
}

pub fn print(text: &[u8]) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    Ok(stdout.write_all(text).and_then(|()| stdout.flush())?)
}
