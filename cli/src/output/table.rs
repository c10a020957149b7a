//! A result as a table that fits the terminal.

use console::{Alignment, Term, measure_text_width, pad_str, truncate_str};
use wakeline::datafusion::arrow::array::RecordBatch;
use wakeline::datafusion::arrow::datatypes::Schema;
use wakeline::datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use wakeline::datafusion::error::DataFusionError;
use wakeline::internal::to_text;

use crate::failure::Failure;

const MOST_ROWS_ON_A_TERMINAL: usize = 40;
/// A column is left out sooner than made narrower than this, which a time to the second needs.
const LEAST_WIDTH: usize = 20;
/// The border and padding of one column.
const FRAME: usize = 3;

pub struct Table {
    names: Vec<String>,
    alignments: Vec<Alignment>,
    kept_rows: Vec<Vec<String>>,
    all_rows: usize,
    /// The width of the terminal. Without one, nothing is cut.
    room: Option<usize>,
}

impl Table {
    pub fn new(schema: &Schema) -> Self {
        let fields = schema.fields().iter();
        let alignment = |is_number| if is_number { Alignment::Right } else { Alignment::Left };
        Self {
            names: fields.clone().map(|field| printable(field.name())).collect(),
            alignments: fields.map(|field| alignment(field.data_type().is_numeric())).collect(),
            kept_rows: Vec::new(),
            all_rows: 0,
            room: Term::stdout().size_checked().map(|(_, columns)| columns.into()),
        }
    }

    pub fn add(&mut self, batch: &RecordBatch) -> Result<(), Failure> {
        self.all_rows += batch.num_rows();
        let is_cut = self.room.is_some() && !self.is_description();
        let wanted = if is_cut { MOST_ROWS_ON_A_TERMINAL - self.kept_rows.len() } else { usize::MAX };
        let batch = batch.slice(0, wanted.min(batch.num_rows()));
        let first = self.kept_rows.len();
        self.kept_rows.resize(first + batch.num_rows(), Vec::new());
        let options = FormatOptions::new().with_null("NULL");
        for (field, column) in batch.schema_ref().fields().iter().zip(batch.columns()).filter(|_| wanted > 0) {
            let column = to_text(field, column)?;
            let cells = ArrayFormatter::try_new(&column, &options).map_err(DataFusionError::from)?;
            for (index, row) in self.kept_rows[first..].iter_mut().enumerate() {
                row.push(cells.value(index).try_to_string().map_err(DataFusionError::from)?);
            }
        }
        Ok(())
    }

    pub fn render(self) -> String {
        if self.is_plan() {
            return self.kept_rows.iter().map(|row| format!("{}\n{}\n", row[0], row[1].trim_end())).collect();
        }
        let rows: Vec<Vec<String>> =
            self.kept_rows.iter().map(|row| row.iter().map(|cell| printable(cell)).collect()).collect();
        let widths = self.widths(&rows);
        let rule = |left: char, middle: &str, right: char| {
            let dashes: Vec<String> = widths.iter().map(|width| "─".repeat(width + 2)).collect();
            format!("{left}{}{right}\n", dashes.join(middle))
        };
        let line = |cells: &Vec<String>| {
            let cells = cells.iter().zip(&widths).zip(&self.alignments).map(|((cell, width), alignment)| {
                let cell =
                    if measure_text_width(cell) > *width { truncate_str(cell, *width, "…") } else { cell.into() };
                format!("│ {} ", pad_str(&cell, *width, *alignment, None))
            });
            cells.collect::<String>() + "│\n"
        };
        let body: String = rows.iter().map(line).collect();
        let parts = [rule('┌', "┬", '┐'), line(&self.names), rule('├', "┼", '┤'), body, rule('└', "┴", '┘')];
        parts.concat() + &self.summary(widths.len())
    }

    /// The widths of the columns that fit. The widest give way first, then the last are left out.
    fn widths(&self, rows: &[Vec<String>]) -> Vec<usize> {
        let widest = |column: usize| rows.iter().chain([&self.names]).map(|row| measure_text_width(&row[column])).max();
        let mut widths: Vec<usize> = (0..self.names.len()).filter_map(widest).collect();
        let Some(room) = self.room else { return widths };
        let fits =
            |widths: &[usize], cap: usize| widths.iter().map(|width| cap.min(*width) + FRAME).sum::<usize>() < room;
        while widths.len() > 1 && !fits(&widths, LEAST_WIDTH) {
            widths.pop();
        }
        let cap = (1..room).rev().find(|cap| fits(&widths, *cap)).unwrap_or(1);
        widths.into_iter().map(|width| width.min(cap)).collect()
    }

    fn summary(&self, shown_columns: usize) -> String {
        let mut summary = format!("{} row{}", self.all_rows, if self.all_rows == 1 { "" } else { "s" });
        if self.kept_rows.len() < self.all_rows {
            summary += &format!(", the first {} shown", self.kept_rows.len());
        }
        if shown_columns < self.names.len() {
            summary += &format!(". No room for: {}", self.names[shown_columns..].join(", "));
        }
        summary + "\n"
    }

    /// Whether this is the result of `EXPLAIN`, whose cells have many lines.
    fn is_plan(&self) -> bool {
        self.names == ["plan_type", "plan"]
    }

    /// Whether the rows describe a plan or a table, and so are all wanted.
    fn is_description(&self) -> bool {
        self.is_plan() || self.names == ["column_name", "data_type", "is_nullable"]
    }
}

/// Text from data must not move the cursor or send the terminal commands.
fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() { shown.extend(character.escape_default()) } else { shown.push(character) }
    }
    shown
}
