//! One reading of a result.

use std::collections::VecDeque;
use std::pin::pin;
use std::sync::{Mutex, PoisonError};

use futures::StreamExt;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use wakeline::Execution;
use wakeline::datafusion::arrow::array::RecordBatch;
use wakeline::datafusion::arrow::datatypes::SchemaRef;
use wakeline::internal::Marks;

use crate::error::{failed, guarded, raised};
use crate::fork::OfOneProcess;
use crate::rows::Rows;
use crate::wait::{Report, Step, until};
use crate::{plain, stream};

/// How much is read ahead to learn which binary columns hold geometries.
const MOST_BYTES_AHEAD: usize = 32 << 20;

/// Python's handle on a [`Reading`], which it gives up when that becomes an Arrow stream.
#[pyclass(frozen, module = "wakeline._wakeline")]
pub struct Reader(Mutex<Option<Reading>>);

#[pymethods]
impl Reader {
    /// The next rows, or all that are left. It gives fewer than `most_rows` only at the end.
    #[pyo3(signature = (most_rows = None))]
    fn read(&self, py: Python<'_>, most_rows: Option<usize>) -> PyResult<Rows> {
        guarded(|| {
            let mut reading = self.take()?;
            let rows = reading.read(py, most_rows.unwrap_or(usize::MAX))?;
            *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(reading);
            Ok(rows)
        })
    }

    /// The capsule of the schema that `arrow_stream` would have.
    fn arrow_schema<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        guarded(|| stream::schema_capsule(py, &self.take()?.marks(py)?.schema))
    }

    /// The capsule of an Arrow stream of the rows.
    fn arrow_stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        guarded(|| {
            let mut reading = self.take()?;
            // Most long queries do their work before their first row. Waiting for it here lets an error keep its class,
            // and lets Ctrl-C be heard although the consumer may read on a thread of its own.
            reading.read_ahead(py, |ahead| !ahead.is_empty())?;
            let marks = reading.marks(py)?;
            stream::of_reading(py, reading, marks)
        })
    }

    /// Stops early, with the warnings so far.
    fn close(&self, py: Python<'_>) -> PyResult<()> {
        guarded(|| self.take()?.end(py))
    }
}

impl Reader {
    pub fn of_execution(py: Python<'_>, mut execution: Execution, report: Report) -> PyResult<Self> {
        // A statement that is not a query may do all its work before it has a schema.
        let schema = report.repeat(py, |deadline| {
            let schema = until(deadline, pin!(execution.schema()));
            schema.map_or_else(|| Step::Unfinished(execution.progress()), Step::Done)
        });
        let schema = schema?.map_err(raised)?;
        let (schema, execution) = (plain::schema(&schema), Some((OfOneProcess::new(execution), schema)));
        Ok(Self::new(Reading { execution, schema, ahead: VecDeque::new(), report }))
    }

    pub fn of_batches(schema: SchemaRef, batches: &[RecordBatch], report: Report) -> Self {
        Self::new(Reading { execution: None, schema, ahead: batches.iter().cloned().collect(), report })
    }

    fn new(reading: Reading) -> Self {
        Self(Mutex::new(Some(reading)))
    }

    fn take(&self) -> PyResult<Reading> {
        let reading = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        reading.ok_or_else(|| raised("this reading of the result has ended"))
    }
}

/// A running statement, and the batches that have been taken from it but not yet handed on. Dropping it
/// cancels the statement, which is how every failure and Ctrl-C ends it.
pub struct Reading {
    /// The statement with its own schema, until all its rows have come.
    execution: Option<(OfOneProcess<Execution>, SchemaRef)>,
    schema: SchemaRef,
    ahead: VecDeque<RecordBatch>,
    report: Report,
}

impl Reading {
    pub fn next_batch(&mut self, py: Python<'_>) -> PyResult<Option<RecordBatch>> {
        self.read_ahead(py, |ahead| !ahead.is_empty())?;
        Ok(self.ahead.pop_front())
    }

    fn read(&mut self, py: Python<'_>, most_rows: usize) -> PyResult<Rows> {
        let count = |batches: &[RecordBatch]| batches.iter().map(RecordBatch::num_rows).sum::<usize>();
        self.read_ahead(py, |ahead| most_rows < usize::MAX && count(ahead) >= most_rows)?;
        let (mut batches, mut room) = (Vec::new(), most_rows);
        while room > 0
            && let Some(mut batch) = self.ahead.pop_front()
        {
            if batch.num_rows() > room {
                self.ahead.push_front(batch.slice(room, batch.num_rows() - room));
                batch = batch.slice(0, room);
            }
            room -= batch.num_rows();
            batches.push(batch);
        }
        Ok(Rows::new(SchemaRef::clone(&self.schema), batches))
    }

    fn marks(&mut self, py: Python<'_>) -> PyResult<Marks> {
        let schema = SchemaRef::clone(&self.schema);
        let bytes = |batches: &[RecordBatch]| batches.iter().map(RecordBatch::get_array_memory_size).sum::<usize>();
        self.read_ahead(py, |ahead| !Marks::need_more_rows(&schema, ahead) || bytes(ahead) > MOST_BYTES_AHEAD)?;
        let leading = self.ahead.make_contiguous();
        py.detach(|| Marks::new(&schema, leading)).map_err(failed)
    }

    /// Takes batches from the statement until there are enough ahead, or it ends.
    fn read_ahead(&mut self, py: Python<'_>, is_enough: impl Fn(&[RecordBatch]) -> bool + Sync) -> PyResult<()> {
        let Some((execution, result)) = &mut self.execution else { return Ok(()) };
        let (execution, schema, ahead) = (execution.get_mut()?, &self.schema, &mut self.ahead);
        let has_ended = self.report.repeat(py, |deadline| {
            while !is_enough(ahead.make_contiguous()) {
                let Some(next) = until(deadline, pin!(execution.next())) else {
                    return Step::Unfinished(execution.progress());
                };
                let Some(batch) = next else { return Step::Done(Ok(true)) };
                match batch.map_err(raised).and_then(|batch| plain::batch(result, schema, &batch)) {
                    Ok(batch) if batch.num_rows() == 0 || batch.num_columns() == 0 => {}
                    Ok(batch) => ahead.push_back(batch),
                    Err(error) => return Step::Done(Err(error)),
                }
            }
            Step::Done(Ok(false))
        });
        if has_ended?? { self.end(py) } else { Ok(()) }
    }

    fn end(&mut self, py: Python<'_>) -> PyResult<()> {
        let Some((mut execution, _)) = self.execution.take() else { return Ok(()) };
        self.report.warn(py, execution.get_mut()?.take_warnings())
    }
}
