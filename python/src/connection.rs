//! A connection and its tables.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;
use wakeline::Limits;
use wakeline::datafusion::catalog::TableProvider;
use wakeline::datafusion::common::TableReference;

use crate::error::{failed, guarded, raised};
use crate::fork::OfOneProcess;
use crate::import;
use crate::statement::Statement;
use crate::wait::Report;

#[pyclass(frozen, module = "wakeline._wakeline")]
pub struct Connection {
    engine: OfOneProcess<wakeline::Connection>,
    /// Replacing a table takes two steps, and another thread's must not come between them.
    replacing: Mutex<()>,
}

#[pymethods]
impl Connection {
    #[new]
    fn new(
        py: Python<'_>,
        threads: Option<i64>,
        memory_limit: Option<&str>,
        temp_dir: Option<PathBuf>,
        cluster: Option<&str>,
        report: Report,
    ) -> PyResult<Self> {
        guarded(|| {
            let limits = limits(threads, memory_limit, temp_dir)?;
            let mut engine = py.detach(|| wakeline::Connection::open(&limits)).map_err(raised)?;
            if let Some(scheduler) = cluster {
                engine = report.wait_for(py, engine.on_cluster(scheduler))?.map_err(raised)?;
            }
            Ok(Self { engine: OfOneProcess::new(engine), replacing: Mutex::default() })
        })
    }

    /// Parses a script, and runs none of it.
    fn prepare(&self, py: Python<'_>, script: &str) -> PyResult<Vec<Statement>> {
        guarded(|| {
            let engine = self.engine.get()?;
            let statements = py.detach(|| engine.prepare_script(script)).map_err(raised)?;
            Ok(statements.into_iter().map(Statement::new).collect())
        })
    }

    /// Reads the capsule of an Arrow stream into a table. Unless told to `copy`, it shares the stream's numbers.
    fn register_stream(&self, name: &str, stream: &Bound<'_, PyAny>, copy: bool, report: Report) -> PyResult<()> {
        guarded(|| {
            self.engine.get()?;
            let table = import::table(stream, copy, &report)?;
            self.replace(stream.py(), name, Some(Arc::new(table))).map(drop)
        })
    }

    /// Makes a view of a query of this connection.
    fn register_query(&self, py: Python<'_>, name: &str, query: &Statement, report: Report) -> PyResult<()> {
        guarded(|| self.replace(py, name, Some(query.planned(py, &report)?.into_view())).map(drop))
    }

    /// Drops a table, and says whether there was one.
    fn unregister(&self, py: Python<'_>, name: &str) -> PyResult<bool> {
        guarded(|| self.replace(py, name, None))
    }
}

impl Connection {
    fn replace(&self, py: Python<'_>, name: &str, table: Option<Arc<dyn TableProvider>>) -> PyResult<bool> {
        let (session, name) = (self.engine.get()?.session(), table_name(name)?);
        py.detach(|| {
            let _alone = self.replacing.lock().unwrap_or_else(PoisonError::into_inner);
            let earlier = session.deregister_table(name.clone()).map_err(failed)?;
            if let Some(table) = table {
                session.register_table(name, table).map_err(failed)?;
            }
            Ok(earlier.is_some())
        })
    }
}

/// SQL reads an unquoted name in lower case, so a name that needs no quotes is kept that way.
fn table_name(name: &str) -> PyResult<TableReference> {
    if name.is_empty() {
        return Err(raised("a table's name cannot be empty"));
    }
    let is_word = name.chars().all(|character| character.is_alphanumeric() || character == '_');
    Ok(TableReference::bare(if is_word { name.to_ascii_lowercase() } else { name.into() }))
}

fn limits(threads: Option<i64>, memory_limit: Option<&str>, temp_dir: Option<PathBuf>) -> PyResult<Limits> {
    let mut limits = Limits::default();
    if let Some(threads) = threads {
        let count: NonZeroUsize = wakeline_cli::threads(&threads.to_string())
            .map_err(|advice| raised(format!("threads cannot be {threads}: {advice}")))?;
        limits = limits.threads(count);
    }
    if let Some(size) = memory_limit {
        let bytes =
            wakeline_cli::bytes(size).map_err(|advice| raised(format!("memory_limit cannot be '{size}': {advice}")))?;
        limits = limits.memory_bytes(bytes);
    }
    if let Some(folder) = temp_dir {
        limits = limits.temp_dir(folder);
    }
    Ok(limits)
}
