//! How a command ends badly, and what the user is told.

use std::io::{self, Write};

use console::style;
use wakeline::datafusion::error::DataFusionError;
use wakeline::datafusion::sql::sqlparser::parser::ParserError;
use wakeline::internal::hide_signatures;

#[derive(Debug)]
pub enum Failure {
    Query(String),
    Usage(String),
    Cancelled,
    /// Whoever read the output has seen enough.
    ClosedPipe,
}

impl Failure {
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::ClosedPipe => 0,
            Self::Query(_) => 1,
            Self::Usage(_) => 2,
            Self::Cancelled => 130,
        }
    }

    pub fn print(&self) {
        match self {
            Self::Query(message) | Self::Usage(message) => {
                say(format_args!("{} {}", style("error:").for_stderr().red().bold(), hide_signatures(message)));
            }
            Self::Cancelled => say("cancelled"),
            Self::ClosedPipe => {}
        }
    }

    /// Says where in a script the failure arose.
    pub fn at(self, place: &str) -> Self {
        match self {
            Self::Query(message) => Self::Query(format!("{place}: {message}")),
            other => other,
        }
    }

    /// Shows the line of `sql` that a parser's message names, with a mark under the column.
    pub fn pointing_into(self, sql: &str) -> Self {
        const MOST_BEFORE: usize = 70;
        let Self::Query(message) = &self else { return self };
        let pointer = || {
            let (line, rest) = message.rsplit_once("Line: ")?.1.split_once(", Column: ")?;
            let column: usize = rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()?;
            let line = hide_signatures(sql.lines().nth(line.parse::<usize>().ok()?.checked_sub(1)?)?);
            let hidden = column.saturating_sub(MOST_BEFORE);
            let shown = line.chars().skip(hidden).take(MOST_BEFORE + 30).map(|c| if c.is_control() { ' ' } else { c });
            Some(format!("{message}\n  {}\n  {:>width$}", shown.collect::<String>(), '^', width = column - hidden))
        };
        pointer().map_or(self, Self::Query)
    }
}

/// Writes a line to stderr. Unlike `eprintln!`, it goes on when stderr is closed.
pub fn say(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe { Self::ClosedPipe } else { Self::Query(error.to_string()) }
    }
}

impl From<DataFusionError> for Failure {
    /// Keeps the cause, without the names of the layers that it came through.
    fn from(error: DataFusionError) -> Self {
        Self::Query(match error.find_root() {
            _ if let Some(message) = wakeline::internal::in_plain_words(&error) => message,
            DataFusionError::SQL(error, _) => match error.as_ref() {
                ParserError::ParserError(message) | ParserError::TokenizerError(message) => {
                    format!("in the SQL: {message}")
                }
                other => other.to_string(),
            },
            DataFusionError::ResourcesExhausted(message) => {
                format!(
                    "not enough memory or disk: {message}\nRaise --memory-limit, lower --threads, or free some of --temp-dir"
                )
            }
            DataFusionError::NotImplemented(message) => format!("not supported: {message}"),
            internal @ DataFusionError::Internal(_) => internal.strip_backtrace(),
            other => other.message().into_owned(),
        })
    }
}
