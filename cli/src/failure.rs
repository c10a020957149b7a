//! How a command ends badly, and what the user is told.

use std::io::{self, Write};

use console::style;
use wakeline::datafusion::error::DataFusionError;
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
    pub fn at(self, place: Option<&str>) -> Self {
        match (self, place) {
            (Self::Query(message), Some(place)) => Self::Query(format!("{place}: {message}")),
            (other, _) => other,
        }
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

impl From<wakeline::Error> for Failure {
    fn from(error: wakeline::Error) -> Self {
        Self::Query(error.to_string())
    }
}

impl From<DataFusionError> for Failure {
    fn from(error: DataFusionError) -> Self {
        wakeline::Error::from(error).into()
    }
}
