//! Why a statement failed, in words for its user.

use std::fmt;

use datafusion::error::DataFusionError;
use datafusion::sql::sqlparser::parser::ParserError;

use crate::io::storage::hide_signatures;
use crate::session::statements::in_plain_words;

/// Why a statement failed. It prints as the shell would say it, without the signatures of URLs.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    /// A cancelled statement has none.
    message: Option<String>,
}

impl Error {
    pub(super) const CANCELLED: Self = Self { message: None };

    /// Whether the statement was cancelled, and did not fail by itself.
    pub fn is_cancelled(&self) -> bool {
        self.message.is_none()
    }

    /// Shows the line of `sql` that a parser's message names, with a mark under the column.
    pub(super) fn pointing_into(self, sql: &str) -> Self {
        const MOST_BEFORE: usize = 70;
        let with_pointer = |message: &String| {
            let (line, rest) = message.rsplit_once("Line: ")?.1.split_once(", Column: ")?;
            let column: usize = rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()?;
            let line = hide_signatures(sql.lines().nth(line.parse::<usize>().ok()?.checked_sub(1)?)?);
            let hidden = column.saturating_sub(MOST_BEFORE);
            let shown = line.chars().skip(hidden).take(MOST_BEFORE + 30).map(|c| if c.is_control() { ' ' } else { c });
            Some(format!("{message}\n  {}\n  {:>width$}", shown.collect::<String>(), '^', width = column - hidden))
        };
        Self { message: self.message.as_ref().and_then(with_pointer).or(self.message) }
    }
}

impl From<DataFusionError> for Error {
    /// Keeps the cause, without the names of the layers that it came through.
    fn from(error: DataFusionError) -> Self {
        let message = match error.find_root() {
            _ if let Some(message) = in_plain_words(&error) => message,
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
        };
        Self { message: Some(hide_signatures(&message)) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.message.as_deref().unwrap_or("the query was cancelled"))
    }
}

impl std::error::Error for Error {}
