//! Carries an executor's error to the client, so that it reads as it does embedded.
//!
//! Ballista passes errors on as text, in Rust's debug notation and wrapped several times. So the message travels
//! percent-encoded between two marks, which no wrapping changes.

use std::fmt;

use ballista_core::error::BallistaError;
use datafusion::arrow::error::ArrowError;
use datafusion::common::DataFusionError;
use url::form_urlencoded;

const MARK: &str = "<wakeline-error>";

struct Packed(String);

wakeline_udfs::shown_as!(Display, Packed, |packed| "{}", packed.0);

impl fmt::Debug for Packed {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{MARK}{}{MARK}", form_urlencoded::byte_serialize(self.0.as_bytes()).collect::<String>())
    }
}

impl std::error::Error for Packed {}

/// Packs a task's error. A failure to fetch from another executor stays as it is, for the scheduler to recover from.
pub fn pack(error: DataFusionError, executor: &str) -> DataFusionError {
    let Some(mut message) = message(&error) else { return error };
    if message.contains("No such file or directory") {
        message += &format!(
            ". The executor at {executor} cannot see this path. Every executor needs it at the same place: \
             mount it there, or use object storage"
        );
    } else if message.contains("credentials") {
        message += &format!(". This is the executor at {executor}, which takes credentials from its own environment");
    }
    DataFusionError::External(Box::new(Packed(message)))
}

/// The error's text without Ballista's wrapping, or `None` for a failed fetch.
fn message(error: &DataFusionError) -> Option<String> {
    if let DataFusionError::Shared(error) = error {
        return message(error);
    }
    let root = match error.find_root() {
        DataFusionError::External(root) => root.downcast_ref::<BallistaError>(),
        _ => None,
    };
    match root {
        None => Some(error.to_string()),
        Some(BallistaError::FetchFailed(..)) => None,
        Some(BallistaError::DataFusionError(error)) => message(error),
        Some(other) => Some(other.to_string()),
    }
}

/// The executor's error within the text of a failed job, if it holds one.
pub fn unpack(text: &str) -> Option<DataFusionError> {
    let encoded = text.split(MARK).nth(1)?;
    let (message, _) = form_urlencoded::parse(encoded.as_bytes()).next()?;
    Some(rebuild(&message))
}

/// The error that displays as `message`.
fn rebuild(message: &str) -> DataFusionError {
    let kinds: [fn(String) -> DataFusionError; 12] = [
        DataFusionError::Execution,
        DataFusionError::Plan,
        DataFusionError::Configuration,
        DataFusionError::NotImplemented,
        DataFusionError::ResourcesExhausted,
        |text| DataFusionError::External(text.into()),
        |_| ArrowError::DivideByZero.into(),
        |text| ArrowError::ArithmeticOverflow(text).into(),
        |text| ArrowError::CastError(text).into(),
        |text| ArrowError::ComputeError(text).into(),
        |text| ArrowError::InvalidArgumentError(text).into(),
        |text| ArrowError::ParseError(text).into(),
    ];
    let rebuilt =
        kinds.iter().find_map(|kind| Some(kind(message.strip_prefix(&kind(String::new()).to_string())?.into())));
    rebuilt.unwrap_or_else(|| DataFusionError::Execution(message.to_string()))
}
