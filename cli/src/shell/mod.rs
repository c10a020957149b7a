//! The interactive shell.

mod colour;
mod completion;
mod help;
mod map;

use std::path::PathBuf;
use std::time::Instant;

use clap::ValueEnum;
use console::style;
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{CompletionType, Config, Editor};
use wakeline::Statement;
use wakeline::internal::run_on;

use crate::failure::{Failure, say};
use crate::output::{Format, print};
use crate::runner::{Finished, Runner};
use completion::{Vocabulary, table_columns};

const TABLES: &str = "SELECT table_name AS name, table_type AS type FROM information_schema.tables \
                      WHERE table_schema <> 'information_schema' ORDER BY name";

pub fn run(runner: &Runner) -> Result<(), Failure> {
    let terminal_failure = |error: ReadlineError| Failure::Query(format!("cannot use the terminal: {error}"));
    let config = Config::builder().completion_type(CompletionType::List).max_history_size(2000);
    let mut editor: Editor<Vocabulary, DefaultHistory> =
        Editor::with_config(config.map_err(terminal_failure)?.build()).map_err(terminal_failure)?;
    editor.set_helper(Some(Vocabulary::new(runner.connection.session())));
    let history = history_file();
    // The shell works without a history file.
    let _ = history.as_ref().map(|file| editor.load_history(file));
    say(format_args!("Wakeline {}. End a statement with ; and type \\? for help.", env!("CARGO_PKG_VERSION")));
    let mut last_query = None;
    loop {
        let input = match editor.readline("wakeline> ") {
            Ok(input) => input,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => return Ok(()),
            Err(error) => return Err(terminal_failure(error)),
        };
        let input = input.trim();
        if is_quit(input) {
            return Ok(());
        }
        let _ = editor.add_history_entry(input);
        let _ = history.as_ref().map(|file| editor.append_history(file));
        match respond(runner, input, last_query.as_ref()) {
            Ok(finished) if !finished.is_empty() => {
                last_query =
                    finished.iter().map(|ran| &ran.statement).rfind(|ran| ran.is_query()).cloned().or(last_query);
                let ctx = runner.connection.session().clone();
                let tables = runner.wait(run_on(&runner.connection, async move { Ok(table_columns(&ctx).await) }));
                if let (Some(vocabulary), Ok(tables)) = (editor.helper_mut(), tables) {
                    vocabulary.learn(tables, &finished);
                }
            }
            Ok(_) => {}
            Err(Failure::ClosedPipe) => return Ok(()),
            Err(failure) => failure.print(),
        }
    }
}

/// Carries out a command or SQL, and gives the statements that ran.
fn respond(runner: &Runner, input: &str, last_query: Option<&Statement>) -> Result<Vec<Finished>, Failure> {
    let Some((name, argument)) = command(input) else { return timed(runner, input, None) };
    match (name.as_str(), argument) {
        ("?" | "help", "") => print(help::COMMANDS.as_bytes())?,
        ("h", "") => print(help::overview(runner.connection.session()).as_bytes())?,
        ("h" | "help", function) => print(help::function(runner.connection.session(), function)?.as_bytes())?,
        ("d" | "dt" | "tables" | "schema", "") => drop(runner.run_script(TABLES, None)?),
        ("d" | "schema", table) => drop(runner.run_script(&format!("DESCRIBE SELECT * FROM {table}"), None)?),
        ("i" | "read", "") => return Err(Failure::Usage("name the file to run: \\i FILE".into())),
        ("i" | "read", file) => {
            let file = file.trim_matches('\'');
            let (text, name) = crate::read_script(file, std::fs::File::open(file))?;
            return timed(runner, &text, name.as_deref());
        }
        ("x", "" | "on" | "off") => {
            let is_expanded = argument == "on" || (argument.is_empty() && runner.format.get() != Format::Expanded);
            set_format(runner, if is_expanded { "expanded" } else { "table" })?;
        }
        ("format" | "mode", format) => set_format(runner, format)?,
        ("map", color) => map::show(runner, last_query, Some(color).filter(|color| !color.is_empty()))?,
        _ => return Err(Failure::Usage(format!("there is no command \\{name}. Type \\? for the list"))),
    }
    Ok(Vec::new())
}

fn timed(runner: &Runner, script: &str, name: Option<&str>) -> Result<Vec<Finished>, Failure> {
    let start = Instant::now();
    let finished = runner.run_script(script, name)?;
    if !finished.is_empty() {
        say(style(format_args!("{:.3} s", start.elapsed().as_secs_f64())).for_stderr().dim());
    }
    Ok(finished)
}

fn set_format(runner: &Runner, name: &str) -> Result<(), Failure> {
    let ours = match name {
        "line" => "expanded",
        "box" | "duckbox" => "table",
        "jsonlines" => "ndjson",
        other => other,
    };
    let format = Format::from_str(ours, true);
    runner.format.set(
        format.map_err(|_| Failure::Usage("name a format: \\format table, expanded, csv, json or ndjson".into()))?,
    );
    say(format_args!("the format is now {ours}"));
    Ok(())
}

/// The name and argument of a command. It starts with a backslash, as in psql, or a dot, as in DuckDB. A few need neither.
fn command(input: &str) -> Option<(String, &str)> {
    let input = input.trim().trim_end_matches(';');
    let marked = input.strip_prefix(['\\', '.']);
    let (name, argument) =
        marked.unwrap_or(input).split_once(char::is_whitespace).unwrap_or((marked.unwrap_or(input), ""));
    let name = name.to_lowercase();
    (marked.is_some() || ["help", "quit", "exit"].contains(&name.as_str())).then_some((name, argument.trim()))
}

fn is_quit(input: &str) -> bool {
    command(input).is_some_and(|(name, _)| ["q", "quit", "exit"].contains(&name.as_str()))
}

fn history_file() -> Option<PathBuf> {
    let in_home = || Some(std::env::home_dir()?.join(".wakeline_history"));
    std::env::var_os("WAKELINE_HISTORY").map(PathBuf::from).or_else(in_home)
}
