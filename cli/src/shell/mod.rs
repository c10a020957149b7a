//! The interactive shell.

mod completion;
mod help;
mod map;

use std::path::PathBuf;
use std::time::Instant;

use console::style;
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{CompletionType, Config, Editor};
use wakeline::datafusion::logical_expr::LogicalPlan;

use crate::failure::{Failure, say};
use crate::output::print;
use crate::progress::Progress;
use crate::runner::Runner;
use completion::{Vocabulary, table_columns};

const TABLES: &str = "SELECT table_name AS name, table_type AS type FROM information_schema.tables \
                      WHERE table_schema <> 'information_schema' ORDER BY name";

pub fn run(runner: &Runner) -> Result<(), Failure> {
    let terminal_failure = |error: ReadlineError| Failure::Query(format!("cannot use the terminal: {error}"));
    let config = Config::builder().completion_type(CompletionType::List).max_history_size(2000);
    let mut editor: Editor<Vocabulary, DefaultHistory> =
        Editor::with_config(config.map_err(terminal_failure)?.build()).map_err(terminal_failure)?;
    editor.set_helper(Some(Vocabulary::new(&runner.ctx)));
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
            Ok(plans) if !plans.is_empty() => {
                last_query = plans.iter().rfind(|plan| map::is_query(plan)).cloned().or(last_query);
                let ctx = runner.ctx.clone();
                let tables = runner.watch(Progress::new(), async move { Ok(table_columns(&ctx).await) });
                if let (Some(vocabulary), Ok(tables)) = (editor.helper_mut(), tables) {
                    vocabulary.learn(tables, &plans);
                }
            }
            Ok(_) => {}
            Err(Failure::ClosedPipe) => return Ok(()),
            Err(failure) => failure.print(),
        }
    }
}

/// Carries out a backslash command or SQL, and gives the plans of the SQL.
fn respond(runner: &Runner, input: &str, last_query: Option<&LogicalPlan>) -> Result<Vec<LogicalPlan>, Failure> {
    let Some(command) = input.strip_prefix('\\') else {
        let start = Instant::now();
        let plans = runner.run_script(input, None)?;
        if !plans.is_empty() {
            say(style(format_args!("{:.3} s", start.elapsed().as_secs_f64())).for_stderr().dim());
        }
        return Ok(plans);
    };
    let command = command.trim_end_matches(';');
    let (name, argument) = command.split_once(char::is_whitespace).unwrap_or((command, ""));
    match (name, argument.trim()) {
        ("?", _) => print(help::COMMANDS.as_bytes())?,
        ("h", "") => print(help::overview(&runner.ctx).as_bytes())?,
        ("h", function) => print(help::function(&runner.ctx, function)?.as_bytes())?,
        ("d", "") => drop(runner.run_script(TABLES, None)?),
        ("d", table) => drop(runner.run_script(&format!("DESCRIBE SELECT * FROM {table}"), None)?),
        ("map", color) => map::show(runner, last_query, Some(color).filter(|color| !color.is_empty()))?,
        _ => return Err(Failure::Usage(format!("there is no command \\{name}. Type \\? for the list"))),
    }
    Ok(Vec::new())
}

fn is_quit(input: &str) -> bool {
    ["\\q", "quit", "exit"].iter().any(|word| input.trim().trim_end_matches(';').eq_ignore_ascii_case(word))
}

fn history_file() -> Option<PathBuf> {
    let in_home = || Some(std::env::home_dir()?.join(".wakeline_history"));
    std::env::var_os("WAKELINE_HISTORY").map(PathBuf::from).or_else(in_home)
}
