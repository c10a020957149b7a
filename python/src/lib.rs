//! The native part of the `wakeline` Python package. The API that users see is the Python in `python/wakeline`.
//!
//! Two rules hold throughout. No thread waits for the engine while it holds the GIL, since a worker that frees a
//! registered frame may need it. And every entry point is [`guarded`](error::guarded), so a panic becomes an error.

mod connection;
mod error;
mod fork;
mod import;
mod objects;
mod parameters;
mod plain;
mod reader;
mod rows;
mod shapes;
mod statement;
mod stream;
mod wait;

use std::ffi::OsString;
use std::io::Write;

use pyo3::prelude::*;

#[cfg(not(target_os = "macos"))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs the `wakeline` command, and gives its exit code.
#[pyfunction(name = "main")]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| {
        let code = wakeline_cli::main(arguments);
        // A Rust program does this as it ends, and Python knows nothing of Rust's buffer.
        let _ = std::io::stdout().flush();
        code
    })
}

#[pymodule]
fn _wakeline(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Error", module.py().get_type::<error::Error>())?;
    module.add_class::<connection::Connection>()?;
    module.add_class::<statement::Statement>()?;
    module.add_class::<reader::Reader>()?;
    module.add_class::<rows::Rows>()?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
