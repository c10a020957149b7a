//! Another library's Arrow stream as a table in memory.

use std::collections::HashSet;
use std::ptr::NonNull;
use std::sync::Arc;
use std::time::Instant;

use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use wakeline::datafusion::arrow::array::{
    Array, ArrayData, ArrayRef, AsArray, MutableArrayData, RecordBatch, RecordBatchReader, make_array,
};
use wakeline::datafusion::arrow::buffer::{BooleanBuffer, Buffer, NullBuffer};
use wakeline::datafusion::arrow::compute::{CastOptions, cast_with_options};
use wakeline::datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use wakeline::datafusion::arrow::error::ArrowError;
use wakeline::datafusion::arrow::ffi_stream::ArrowArrayStreamReader;
use wakeline::datafusion::datasource::MemTable;
use wakeline_udfs::types::Type;

use crate::error::{failed, raised};
use crate::stream::STREAM_CAPSULE;
use crate::wait::{Report, Step};
use crate::{plain, shapes};

/// A frame often comes as one batch, and the engine shares work between its threads a batch at a time.
const BATCH_ROWS: usize = 8192;

/// Reads the stream in `capsule` to its end. Unless told to `copy`, the table shares the stream's numbers and times.
pub fn table(capsule: &Bound<'_, PyAny>, copy: bool, report: &Report) -> PyResult<MemTable> {
    let py = capsule.py();
    let stream = capsule.cast::<PyCapsule>()?.pointer_checked(Some(STREAM_CAPSULE))?;
    // SAFETY: a capsule of this name holds an `ArrowArrayStream`. This moves it out, and leaves it marked as released.
    let reader = unsafe { ArrowArrayStreamReader::from_raw(stream.cast().as_ptr()) }.map_err(unreadable)?;
    let source = reader.schema();
    report.warn(py, source.fields().iter().filter_map(|field| lost_coordinate_system(field)))?;
    let mut import = Import { schema: table_schema(&source)?, reader, copy, rest: None, batches: Vec::new() };
    report.repeat(py, |deadline| {
        while Instant::now() < deadline {
            match import.take_batch() {
                Ok(true) => {}
                ended => return Step::Done(ended),
            }
        }
        Step::Unfinished(None)
    })??;
    // DataFusion divides this one partition between the threads of each query.
    MemTable::try_new(import.schema, vec![import.batches]).map_err(failed)
}

struct Import {
    reader: ArrowArrayStreamReader,
    schema: SchemaRef,
    copy: bool,
    /// The stream's latest batch and the first row that is left of it. Slicing off the rest would count its NULLs anew
    /// each time.
    rest: Option<(RecordBatch, usize)>,
    batches: Vec<RecordBatch>,
}

impl Import {
    /// Adds the next rows to the table, and says whether the stream goes on.
    fn take_batch(&mut self) -> PyResult<bool> {
        let Some(source) = self.rest.take().map(Ok).or_else(|| Some(self.reader.next()?.map(|batch| (batch, 0))))
        else {
            return Ok(false);
        };
        let (source, first) = source.map_err(unreadable)?;
        let rows = (source.num_rows() - first).min(BATCH_ROWS);
        if first + rows < source.num_rows() {
            self.rest = Some((source.clone(), first + rows));
        }
        let columns = source.schema_ref().fields().iter().zip(source.columns()).zip(self.schema.fields());
        let columns = columns.map(|((field, column), wanted)| {
            let column = converted(field, &column.slice(first, rows), wanted.data_type());
            let column = column.and_then(|column| by_itself(&column, self.copy).map_err(|error| error.to_string()));
            column.map_err(|cause| raised(format!("cannot register column {}: {cause}", field.name())))
        });
        self.batches.push(plain::with_columns(&self.schema, columns.collect::<PyResult<_>>()?, rows)?);
        Ok(true)
    }
}

fn unreadable(error: ArrowError) -> PyErr {
    let cause = if let ArrowError::CDataInterface(cause) = error { cause } else { error.to_string() };
    raised(format!("cannot read this as a table: {cause}"))
}

fn lost_coordinate_system(field: &Field) -> Option<String> {
    (shapes::is_geoarrow(field) && shapes::srid(field).is_none()).then(|| {
        format!(
            "the coordinate system of column {} has no EPSG code, so its geometries have no SRID. \
             Convert them first, as with to_crs(4326)",
            field.name()
        )
    })
}

fn table_schema(source: &Schema) -> PyResult<SchemaRef> {
    let mut names = HashSet::new();
    if let Some(twice) = source.fields().iter().find(|field| !names.insert(field.name())) {
        return Err(raised(format!("cannot register two columns named {}. Rename or leave out one", twice.name())));
    }
    if names.is_empty() {
        return Err(raised("cannot register a table that has no columns"));
    }
    let fields = source.fields().iter().map(|field| {
        let is_geometry = shapes::is_geoarrow(field);
        Field::new(field.name(), if is_geometry { Type::Geometry.data_type() } else { stored(field.data_type()) }, true)
    });
    Ok(Arc::new(Schema::new(fields.collect::<Vec<_>>())))
}

/// The type in which the table keeps a column, which is one that every function and the cluster can take.
fn stored(data_type: &DataType) -> DataType {
    match data_type {
        own if let Some(own) = Type::of(own) => own.data_type(),
        DataType::Dictionary(_, values) => stored(values),
        DataType::RunEndEncoded(_, values) => stored(values.data_type()),
        // Compared with a time that has a zone, DataFusion would take this one to be in that zone.
        DataType::Timestamp(unit, None) => DataType::Timestamp(*unit, Some("UTC".into())),
        DataType::Float16 => DataType::Float32,
        DataType::List(item) => DataType::List(stored_within(item)),
        DataType::LargeList(item) => DataType::LargeList(stored_within(item)),
        DataType::Struct(fields) => DataType::Struct(fields.iter().map(|field| stored_within(field)).collect()),
        other => other.clone(),
    }
}

/// A field of a list or struct. Views there would keep all the text of the frame, which [`by_itself`] must avoid.
fn stored_within(field: &Field) -> Arc<Field> {
    let data_type = match stored(field.data_type()) {
        DataType::Utf8View => DataType::Utf8,
        DataType::BinaryView => DataType::Binary,
        other => other,
    };
    Arc::new(Field::new(field.name(), data_type, true))
}

fn converted(field: &Field, column: &ArrayRef, wanted: &DataType) -> Result<ArrayRef, String> {
    if shapes::is_geoarrow(field) {
        return shapes::imported(field, column, shapes::srid(field).unwrap_or(0)).map_err(|error| error.to_string());
    }
    if let (DataType::Timestamp(_, None), DataType::Timestamp(..)) = (column.data_type(), wanted) {
        // A cast would look up the zone's offset for every row.
        let relabelled = column.to_data().into_builder().data_type(wanted.clone()).build();
        return relabelled.map(make_array).map_err(|error| error.to_string());
    }
    let strictly = CastOptions { safe: false, ..CastOptions::default() };
    cast_with_options(column, wanted, &strictly).map_err(|error| error.to_string())
}

/// A slice that owns nothing but its own rows.
///
/// DataFusion counts a slice as all the memory of the frame that it was cut from, so a sort would spill at once, and
/// Arrow sends a cluster all of a frame's text with each slice of string views.
fn by_itself(slice: &ArrayRef, copy: bool) -> Result<ArrayRef, ArrowError> {
    let data = slice.to_data();
    match slice.data_type() {
        DataType::Utf8View => Ok(Arc::new(copied(&data)?.as_string_view().gc())),
        DataType::BinaryView => Ok(Arc::new(copied(&data)?.as_binary_view().gc())),
        fixed if fixed.is_primitive() && !copy => {
            let values = narrowed(&data.buffers()[0]);
            let bits = |nulls: &NullBuffer| BooleanBuffer::new(narrowed(&nulls.inner().sliced()), 0, nulls.len());
            let nulls = data.nulls().map(|nulls| NullBuffer::new(bits(nulls)));
            Ok(make_array(data.into_builder().buffers(vec![values]).nulls(nulls).build()?))
        }
        _ => copied(&data),
    }
}

fn copied(data: &ArrayData) -> Result<ArrayRef, ArrowError> {
    let mut copy = MutableArrayData::new(vec![data], false, data.len());
    copy.try_extend(0, 0, data.len())?;
    Ok(make_array(copy.freeze()))
}

/// The same bytes, as a buffer whose capacity is their length.
fn narrowed(buffer: &Buffer) -> Buffer {
    let start = NonNull::from(buffer.as_slice()).cast();
    // SAFETY: the bytes are those of `buffer`, and the clone that becomes their owner keeps them alive.
    unsafe { Buffer::from_custom_allocation(start, buffer.len(), Arc::new(buffer.clone())) }
}
