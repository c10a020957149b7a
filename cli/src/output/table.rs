//! A result as a table that fits the terminal.

use console::{Alignment, Style, Term, measure_text_width, pad_str, truncate_str};
use wakeline::datafusion::arrow::array::RecordBatch;
use wakeline::datafusion::arrow::datatypes::Schema;
use wakeline::datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use wakeline::datafusion::error::DataFusionError;
use wakeline::internal::to_text;

use super::readable::{durations, heading, sql_type};
use crate::failure::Failure;

const MOST_ROWS_ON_A_TERMINAL: usize = 40;
/// A column is left out sooner than made narrower than this, which a time to the second needs.
const LEAST_WIDTH: usize = 20;
/// The border and padding of one column.
const FRAME: usize = 3;
/// Where not every column fits, these have the first claim, after the first column.
const KEY_COLUMNS: [&str; 10] =
    ["id", "vessel_2_id", "t", "start_time", "lon", "lat", "duration_s", "distance_m", "end_time", "name"];

pub struct Table {
    names: Vec<String>,
    types: Vec<String>,
    alignments: Vec<Alignment>,
    kept_rows: Vec<Vec<String>>,
    all_rows: usize,
    /// The width of the terminal. Without one, nothing is cut.
    room: Option<usize>,
}

impl Table {
    pub fn new(schema: &Schema, tables: &[String]) -> Self {
        let fields = schema.fields().iter();
        let alignment = |is_number| if is_number { Alignment::Right } else { Alignment::Left };
        Self {
            names: fields.clone().map(|field| printable(&heading(field.name(), tables))).collect(),
            types: fields.clone().map(|field| sql_type(field.data_type())).collect(),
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
            let column = durations(column).map_or_else(|| to_text(field, column), Ok)?;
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
        let shown = self.shown_columns(&rows);
        let rule = |left: char, middle: &str, right: char| {
            let dashes: Vec<String> = shown.iter().map(|(_, width)| "─".repeat(width + 2)).collect();
            format!("{left}{}{right}\n", dashes.join(middle))
        };
        let line = |cells: &Vec<String>, look: &Style| {
            let cells = shown.iter().map(|&(column, width)| {
                let cell = &cells[column];
                let cell =
                    if measure_text_width(cell) > width { truncate_str(cell, width, "…") } else { cell.into() };
                format!("│ {} ", look.apply_to(pad_str(&cell, width, self.alignments[column], None)))
            });
            cells.collect::<String>() + "│\n"
        };
        let head = line(&self.names, &Style::new()) + &line(&self.types, &Style::new().dim());
        let body: String = rows.iter().map(|row| line(row, &Style::new())).collect();
        let hidden = (0..self.names.len()).filter(|column| shown.iter().all(|(shown, _)| shown != column));
        let summary = self.summary(hidden.map(|column| self.names[column].as_str()).collect());
        [rule('┌', "┬", '┐'), head, rule('├', "┼", '┤'), body, rule('└', "┴", '┘'), summary].concat()
    }

    /// Each row as a list of its names and values.
    pub fn render_expanded(self) -> String {
        if self.is_plan() {
            return self.render();
        }
        let width = self.names.iter().map(|name| measure_text_width(name)).max().unwrap_or(0);
        let mut text = String::new();
        for (row, number) in self.kept_rows.iter().zip(1..) {
            text += &format!("── row {number}\n");
            for (name, cell) in self.names.iter().zip(row) {
                text += &format!("{} │ {}\n", pad_str(name, width, Alignment::Left, None), printable(cell));
            }
        }
        text + &self.summary(Vec::new())
    }

    /// The places and widths of the columns that fit. The widest give way first, and then the least wanted are left out.
    fn shown_columns(&self, rows: &[Vec<String>]) -> Vec<(usize, usize)> {
        let lines = || rows.iter().chain([&self.names, &self.types]);
        let widest = |column: usize| lines().map(|row| measure_text_width(&row[column])).max().unwrap_or(0);
        let mut all: Vec<(usize, usize)> = (0..self.names.len()).map(|column| (column, widest(column))).collect();
        let Some(room) = self.room else { return all };
        let fits = |columns: &[(usize, usize)], cap: usize| {
            columns.iter().map(|(_, width)| cap.min(*width) + FRAME).sum::<usize>() < room
        };
        let claim = |column: usize| KEY_COLUMNS.iter().position(|key| key.eq_ignore_ascii_case(&self.names[column]));
        all.sort_by_key(|&(column, _)| (column > 0, claim(column).unwrap_or(usize::MAX)));
        let mut shown = Vec::new();
        for column in all {
            shown.push(column);
            if shown.len() > 1 && !fits(&shown, LEAST_WIDTH) {
                shown.pop();
            }
        }
        shown.sort_unstable();
        let cap = (1..room).rev().find(|cap| fits(&shown, *cap)).unwrap_or(1);
        shown.into_iter().map(|(column, width)| (column, width.min(cap))).collect()
    }

    fn summary(&self, hidden: Vec<&str>) -> String {
        let mut summary = format!("{} row{}", self.all_rows, if self.all_rows == 1 { "" } else { "s" });
        if self.kept_rows.len() < self.all_rows {
            summary += &format!(", the first {} shown", self.kept_rows.len());
        }
        if !hidden.is_empty() {
            summary += &format!(". No room for: {}", hidden.join(", "));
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
