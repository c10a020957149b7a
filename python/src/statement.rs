//! A parsed statement, which can run any number of times.

use pyo3::prelude::*;
use wakeline::datafusion::prelude::DataFrame;

use crate::error::{guarded, raised};
use crate::fork::OfOneProcess;
use crate::parameters;
use crate::reader::Reader;
use crate::wait::Report;

#[pyclass(frozen, module = "wakeline._wakeline")]
pub struct Statement(OfOneProcess<wakeline::Statement>);

#[pymethods]
impl Statement {
    /// The names of its parameters. Those of `?` and `$1` are numbers.
    #[getter]
    fn parameters(&self) -> PyResult<Vec<String>> {
        guarded(|| Ok(self.0.get()?.parameters()))
    }

    /// Whether running it changes nothing.
    #[getter]
    fn is_query(&self) -> PyResult<bool> {
        guarded(|| Ok(self.0.get()?.is_query()))
    }

    /// The statement with a value for one parameter.
    fn bind(&self, name: &str, value: &Bound<'_, PyAny>) -> PyResult<Self> {
        guarded(|| Ok(Self::new(self.0.get()?.bind(name, parameters::value(name, value)?))))
    }

    /// The statement with more SQL around it.
    fn surround(&self, py: Python<'_>, before: &str, after: &str) -> PyResult<Self> {
        guarded(|| {
            let statement = self.0.get()?;
            py.detach(|| wakeline::internal::surround(statement, before, after)).map(Self::new).map_err(raised)
        })
    }

    /// Plans a query without running it, and gives the names of its columns.
    fn columns(&self, py: Python<'_>, report: Report) -> PyResult<Vec<String>> {
        guarded(|| Ok(self.planned(py, &report)?.schema().fields().iter().map(|field| field.name().clone()).collect()))
    }

    /// Starts to run it.
    fn start(&self, py: Python<'_>, report: Report) -> PyResult<Reader> {
        guarded(|| Reader::of_execution(py, self.0.get()?.execute(), report))
    }
}

impl Statement {
    pub fn new(statement: wakeline::Statement) -> Self {
        Self(OfOneProcess::new(statement))
    }

    pub fn planned(&self, py: Python<'_>, report: &Report) -> PyResult<DataFrame> {
        report.wait_for(py, self.0.get()?.dataframe())?.map_err(raised)
    }
}
