//! A forked child has a copy of its parent's connections but none of their threads, so work given to one would wait
//! for ever.

use pyo3::prelude::*;

use crate::error::raised;

/// A value that only the process which made it may use or drop.
pub struct OfOneProcess<T: Send> {
    /// It is `None` only while being dropped.
    value: Option<T>,
    process: u32,
}

impl<T: Send> OfOneProcess<T> {
    pub fn new(value: T) -> Self {
        Self { value: Some(value), process: std::process::id() }
    }

    pub fn get(&self) -> PyResult<&T> {
        self.value.as_ref().filter(|_| self.process == std::process::id()).ok_or_else(used_after_fork)
    }

    pub fn get_mut(&mut self) -> PyResult<&mut T> {
        self.value.as_mut().filter(|_| self.process == std::process::id()).ok_or_else(used_after_fork)
    }
}

impl<T: Send> Drop for OfOneProcess<T> {
    fn drop(&mut self) {
        let value = self.value.take();
        if self.process == std::process::id() {
            // The last holder of a connection waits for its threads to end, which must not keep others from the GIL.
            Python::try_attach(|py| py.detach(|| drop(value)));
        } else {
            // Dropping it would wait for threads that are not here, and delete the parent's spilled files.
            std::mem::forget(value);
        }
    }
}

fn used_after_fork() -> PyErr {
    raised(
        "this connection was opened before the process forked, and its threads stayed with the parent. \
         Call wakeline.connect() in the child",
    )
}
