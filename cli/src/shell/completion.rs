//! What Tab completes, and when Enter ends a statement.

use std::borrow::Cow;
use std::collections::BTreeSet;

use rustyline::completion::{Completer, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::Hinter;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Context, Helper};
use wakeline::datafusion::prelude::SessionContext;
use wakeline::internal::{is_complete, table_functions};

use super::colour::{KEYWORDS, coloured};
use super::{command, help};
use crate::runner::Finished;

const POSITION_COLUMNS: [&str; 9] = ["id", "t", "lon", "lat", "sog", "cog", "heading", "rot", "name"];

/// The words that can be completed.
pub struct Vocabulary {
    /// Keywords, functions, options, and the columns that queries have met.
    words: BTreeSet<String>,
    /// The session's tables and their columns.
    tables: Vec<String>,
}

impl Vocabulary {
    pub fn new(ctx: &SessionContext) -> Self {
        let mut words: BTreeSet<String> = KEYWORDS.split(' ').chain(POSITION_COLUMNS).map(String::from).collect();
        words.extend(help::function_names(ctx));
        words.extend(table_functions().iter().flat_map(|spec| &spec.options).map(|option| option.name.to_string()));
        Self { words, tables: Vec::new() }
    }

    pub fn learn(&mut self, tables: Vec<String>, statements: &[Finished]) {
        self.tables = tables;
        let columns = statements.iter().flat_map(|statement| &statement.columns);
        self.words.extend(columns.filter(|name| name.chars().all(is_in_word)).cloned());
    }

    fn words_after(&self, typed: &str) -> Vec<Pair> {
        let typed = typed.to_lowercase();
        let fitting = self.words.iter().chain(&self.tables).filter(|word| word.to_lowercase().starts_with(&typed));
        let fitting: BTreeSet<&String> = fitting.collect();
        fitting.into_iter().map(|word| Pair { display: word.clone(), replacement: word.clone() }).collect()
    }
}

/// The names of the session's tables and of their columns.
pub async fn table_columns(ctx: &SessionContext) -> Vec<String> {
    let Some(schema) = ctx.catalog("datafusion").and_then(|catalog| catalog.schema("public")) else {
        return Vec::new();
    };
    let mut names = Vec::new();
    for name in schema.table_names() {
        if let Ok(Some(table)) = schema.table(&name).await {
            names.extend(table.schema().fields().iter().map(|field| field.name().clone()));
        }
        names.push(name);
    }
    names
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The entries of `folder` whose names start with `typed`.
fn files_after(folder: &str, typed: &str) -> Vec<Pair> {
    let entries = std::fs::read_dir(if folder.is_empty() { "." } else { folder }).into_iter().flatten().flatten();
    let names = entries
        .filter_map(|entry| Some(entry.file_name().into_string().ok()? + if entry.path().is_dir() { "/" } else { "" }));
    let names: BTreeSet<String> =
        names.filter(|name| name.starts_with(typed) && name.starts_with('.') == typed.starts_with('.')).collect();
    names.into_iter().map(|name| Pair { replacement: name.replace('\'', "''"), display: name }).collect()
}

impl Completer for Vocabulary {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = &line[..cursor];
        if before.matches('\'').count() % 2 == 1 {
            let path = before.rsplit('\'').next().unwrap_or_default();
            let (folder, typed) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
            return Ok((cursor - typed.len(), files_after(folder, typed)));
        }
        let start = before.trim_end_matches(is_in_word).len();
        Ok((start, if start == cursor { Vec::new() } else { self.words_after(&before[start..]) }))
    }
}

impl Validator for Vocabulary {
    fn validate(&self, context: &mut ValidationContext<'_>) -> rustyline::Result<ValidationResult> {
        let input = context.input();
        let is_whole = command(input).is_some() || is_complete(input);
        Ok(if is_whole { ValidationResult::Valid(None) } else { ValidationResult::Incomplete })
    }
}

impl Hinter for Vocabulary {
    type Hint = String;
}

impl Highlighter for Vocabulary {
    fn highlight<'a>(&self, line: &'a str, _: usize) -> Cow<'a, str> {
        if command(line).is_some() { line.into() } else { coloured(line).into() }
    }

    /// Any typed character may end a keyword or open a text, so the line is drawn again.
    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor && console::colors_enabled()
    }
}

impl Helper for Vocabulary {}
