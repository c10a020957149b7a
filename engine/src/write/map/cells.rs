//! One column of a map's rows: each distinct value once, as text, and which of them each row has.

use std::collections::HashMap;
use std::fmt::Write;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::common::Result;
use serde::Serialize;
use wakeline_udfs::to_text;

/// A longer value is cut, as the page has no room for it.
const MOST_CHARACTERS: usize = 300;

#[derive(Serialize)]
pub(super) struct Cells {
    name: String,
    kind: &'static str,
    /// The first stands for NULL.
    values: Vec<Option<String>>,
    codes: Vec<u32>,
    #[serde(skip)]
    place: usize,
    #[serde(skip)]
    known: HashMap<String, u32>,
    #[serde(skip)]
    text_bytes: usize,
}

impl Cells {
    pub fn new(place: usize, field: &Field) -> Self {
        let kind = match field.data_type() {
            DataType::Timestamp(..) => "time",
            other if other.is_numeric() => "number",
            _ => "text",
        };
        let (codes, known, text_bytes) = Default::default();
        Self { name: field.name().clone(), kind, values: vec![None], codes, place, known, text_bytes }
    }

    pub fn add(&mut self, batch: &RecordBatch) -> Result<()> {
        let column = to_text(batch.schema_ref().field(self.place), batch.column(self.place))?;
        let (cells, nulls) = (ArrayFormatter::try_new(&column, &FormatOptions::new())?, column.logical_nulls());
        let mut text = String::new();
        for row in 0..batch.num_rows() {
            if nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
                self.codes.push(0);
                continue;
            }
            text.clear();
            write!(text, "{}", cells.value(row))?;
            if let Some((end, _)) = text.char_indices().nth(MOST_CHARACTERS) {
                text.replace_range(end.., "…");
            }
            let code = self.known.get(&text).copied().unwrap_or(self.values.len() as u32);
            if code as usize == self.values.len() {
                self.text_bytes += text.len();
                self.known.insert(text.clone(), code);
                self.values.push(Some(text.clone()));
            }
            self.codes.push(code);
        }
        Ok(())
    }

    pub fn held_bytes(&self) -> usize {
        2 * (self.text_bytes + self.values.len() * size_of::<String>()) + size_of_val(self.codes.as_slice())
    }
}
