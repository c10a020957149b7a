//! Failures as Python's exceptions.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use wakeline::datafusion::error::DataFusionError;

pyo3::create_exception!(wakeline, Error, PyException, "A statement failed, or Wakeline refused what it was given.");

/// A `wakeline.Error` that says this.
pub fn raised(message: impl Display) -> PyErr {
    Error::new_err(message.to_string())
}

/// A failure of Arrow or DataFusion, worded as the shell words it.
pub fn failed(error: impl Into<DataFusionError>) -> PyErr {
    raised(wakeline::Error::from(error.into()))
}

/// Turns a panic into a `wakeline.Error`. PyO3 would raise an exception that `except Exception` does not catch, and
/// a panic in a callback of an Arrow stream would end the process.
pub fn guarded<T>(work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(raised(format!("a fault in Wakeline: {}", message.unwrap_or("its cause is unknown"))))
    })
}
