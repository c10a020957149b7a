//! The one error type of the kernels.

/// Input that a kernel refuses. The message is written for the person who gave the input.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub String);

/// The result of a kernel.
pub type Result<T> = std::result::Result<T, Error>;

/// Returns early with an [`Error`], formatted as by `format!`.
#[macro_export]
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::Error(format!($($message)*)))
    };
}
