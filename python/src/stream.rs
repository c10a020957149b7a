//! Results through Arrow's PyCapsule interface, which other libraries read without a copy.

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use wakeline::datafusion::arrow::array::{RecordBatch, RecordBatchIterator};
use wakeline::datafusion::arrow::datatypes::SchemaRef;
use wakeline::datafusion::arrow::error::ArrowError;
use wakeline::datafusion::arrow::ffi::FFI_ArrowSchema;
use wakeline::datafusion::arrow::ffi_stream::FFI_ArrowArrayStream;
use wakeline::internal::Marks;

use crate::error::{failed, guarded, raised};
use crate::reader::Reading;

pub const STREAM_CAPSULE: &std::ffi::CStr = c"arrow_array_stream";

pub fn schema_capsule<'py>(py: Python<'py>, schema: &SchemaRef) -> PyResult<Bound<'py, PyCapsule>> {
    PyCapsule::new_with_value(py, exported(schema)?, c"arrow_schema")
}

/// A stream of batches that are in memory.
pub fn of_batches(py: Python<'_>, schema: SchemaRef, batches: Vec<RecordBatch>) -> PyResult<Bound<'_, PyCapsule>> {
    capsule(py, schema, batches.into_iter().map(Ok))
}

/// A stream of the rest of a running statement.
pub fn of_reading(py: Python<'_>, reading: Reading, mut marks: Marks) -> PyResult<Bound<'_, PyCapsule>> {
    let schema = SchemaRef::clone(&marks.schema);
    // After a failure, the stream repeats it. Otherwise a consumer that asked again would take the rows for complete.
    let mut state: Result<Reading, String> = Ok(reading);
    let batches = std::iter::from_fn(move || {
        let next = state.as_mut().map_err(|message| message.clone()).and_then(|reading| {
            // A consumer may call from any thread, with or without the GIL.
            let next = Python::try_attach(|py| next_batch(py, reading, &mut marks).map_err(|error| words(py, &error)));
            next.unwrap_or_else(|| Err("Python is shutting down".into()))
        });
        if let Err(message) = &next {
            state = Err(message.clone());
        }
        next.map_err(|message| ArrowError::ExternalError(message.into())).transpose()
    });
    capsule(py, schema, batches)
}

fn next_batch(py: Python<'_>, reading: &mut Reading, marks: &mut Marks) -> PyResult<Option<RecordBatch>> {
    guarded(|| {
        py.check_signals()?;
        let Some(batch) = reading.next_batch(py)? else { return Ok(None) };
        py.detach(|| marks.check(&batch)).map_err(failed)?;
        Ok(Some(batch))
    })
}

/// An exception as the text that is all a stream can carry.
fn words(py: Python<'_>, error: &PyErr) -> String {
    if error.is_instance_of::<PyKeyboardInterrupt>(py) {
        // The consumer will raise an error of its own, which a program may catch, so Ctrl-C is made pending again.
        // SAFETY: this only sets a flag, and Python allows it from any thread at any time.
        unsafe { pyo3::ffi::PyErr_SetInterrupt() };
        return "cancelled".into();
    }
    // Arrow panics on a NUL in a message, in a callback where a panic ends the process.
    error.value(py).to_string().replace('\0', "\\0")
}

fn capsule<'py>(
    py: Python<'py>,
    schema: SchemaRef,
    batches: impl Iterator<Item = Result<RecordBatch, ArrowError>> + Send + 'static,
) -> PyResult<Bound<'py, PyCapsule>> {
    // The stream exports its schema in a callback too, so any failure has to be found now.
    exported(&schema)?;
    let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches, schema)));
    PyCapsule::new_with_value(py, stream, STREAM_CAPSULE)
}

fn exported(schema: &SchemaRef) -> PyResult<FFI_ArrowSchema> {
    if let Some(field) = schema.flattened_fields().iter().find(|field| field.name().contains('\0')) {
        return Err(raised(format!("Arrow cannot pass on the name {:?}. Give it another with AS", field.name())));
    }
    FFI_ArrowSchema::try_from(schema.as_ref()).map_err(failed)
}
