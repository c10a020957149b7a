//! Rows of a result that are in memory, and the forms that they can take.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyTuple};
use wakeline::datafusion::arrow::array::{ArrayRef, RecordBatch};
use wakeline::datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use wakeline::datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use wakeline::internal::{Marks, Source, main_source, to_text};
use wakeline_udfs::types::Type;

use crate::error::{failed, guarded, raised};
use crate::reader::Reader;
use crate::wait::Report;
use crate::{objects, plain, shapes, stream};

#[pyclass(frozen, module = "wakeline._wakeline")]
pub struct Rows {
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
    /// Finding them reads every geometry, so it is done only when they are wanted, and once.
    marks: std::sync::OnceLock<Marks>,
}

#[pymethods]
impl Rows {
    #[getter]
    fn names(&self) -> Vec<String> {
        self.schema.fields().iter().map(|field| field.name().clone()).collect()
    }

    /// The columns' types, by their names in SQL.
    #[getter]
    fn types(&self) -> Vec<String> {
        self.schema.fields().iter().map(|field| wakeline_cli::sql_type(field.data_type())).collect()
    }

    /// For the place of each column of geometries, its coordinate system if that is known.
    #[getter]
    fn coordinate_systems(&self, py: Python<'_>) -> PyResult<BTreeMap<usize, Option<String>>> {
        guarded(|| Ok(self.marks(py)?.coordinate_systems().into_iter().collect()))
    }

    fn __len__(&self) -> usize {
        self.batches.iter().map(RecordBatch::num_rows).sum()
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        // The interface lets a producer leave casting to its consumer.
        drop(requested_schema);
        guarded(|| stream::of_batches(py, Arc::clone(&self.marks(py)?.schema), self.batches.clone()))
    }

    /// Reads them as if they came from a statement.
    fn start(&self, report: Report) -> Reader {
        Reader::of_batches(Arc::clone(&self.schema), &self.batches, report)
    }

    /// The rows for libraries that have no calendar intervals, and no two columns of one name.
    fn for_frames(&self, py: Python<'_>, report: Report) -> PyResult<Self> {
        guarded(|| {
            let (schema, mut with_months) = (plain::frame_schema(&self.schema), BTreeSet::new());
            let mut converted = |(field, column): (&Arc<Field>, &ArrayRef)| -> PyResult<ArrayRef> {
                let DataType::Interval(_) = column.data_type() else { return Ok(Arc::clone(column)) };
                let (durations, has_months) = plain::durations(column)?;
                with_months.extend(has_months.then(|| field.name().clone()));
                Ok(durations)
            };
            let batches = self.batches.iter().map(|batch| {
                let columns = schema.fields().iter().zip(batch.columns()).map(&mut converted);
                plain::with_columns(&schema, columns.collect::<PyResult<_>>()?, batch.num_rows())
            });
            let batches = batches.collect::<PyResult<_>>()?;
            let warning = |name| format!("a month in column {name} was taken as 30 days. to_arrow keeps months");
            report.warn(py, with_months.into_iter().map(warning))?;
            Ok(Self::new(schema, batches))
        })
    }

    /// The rows with the geometry that GeoJSON would give them, and its place. A line or point is a new last column.
    fn with_geometry(&self, py: Python<'_>) -> PyResult<(Self, usize)> {
        guarded(|| {
            py.detach(|| match main_source(&self.schema, &self.batches).map_err(failed)? {
                Source::Geometry(place) => Ok((Self::new(Arc::clone(&self.schema), self.batches.clone()), place)),
                Source::Trip(place) => self.with_new_geometry(|batch| shapes::lines(batch.column(place))),
                Source::Coordinates(lon, lat) => {
                    self.with_new_geometry(|batch| shapes::points(batch.column(lon), batch.column(lat)))
                }
            })
        })
    }

    /// The rows as Python's own values.
    fn tuples<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyTuple>>> {
        guarded(|| {
            let mut tuples = Vec::new();
            for batch in &self.batches {
                let columns = self.schema.fields().iter().zip(batch.columns());
                let columns = columns.map(|(field, column)| objects::of_column(py, field.name(), column));
                let columns = columns.collect::<PyResult<Vec<_>>>()?;
                for row in 0..batch.num_rows() {
                    tuples.push(PyTuple::new(py, columns.iter().map(|column| &column[row]))?);
                }
            }
            Ok(tuples)
        })
    }

    /// The cells of each row, as the shell's table shows them.
    fn texts(&self, py: Python<'_>) -> PyResult<Vec<Vec<String>>> {
        let texts = || {
            let (mut rows, options) = (Vec::new(), FormatOptions::new().with_null("NULL"));
            for batch in &self.batches {
                let first = rows.len();
                rows.resize(first + batch.num_rows(), Vec::new());
                for (field, column) in self.schema.fields().iter().zip(batch.columns()) {
                    let column = wakeline_cli::durations(column).map_or_else(|| to_text(field, column), Ok);
                    let column = column.map_err(failed)?;
                    let cells = ArrayFormatter::try_new(&column, &options).map_err(failed)?;
                    for (index, row) in rows[first..].iter_mut().enumerate() {
                        row.push(cells.value(index).try_to_string().map_err(failed)?);
                    }
                }
            }
            Ok(rows)
        };
        guarded(|| py.detach(texts))
    }
}

impl Rows {
    pub fn new(schema: SchemaRef, batches: Vec<RecordBatch>) -> Self {
        Self { schema, batches, marks: Default::default() }
    }

    fn marks(&self, py: Python<'_>) -> PyResult<&Marks> {
        if let Some(marks) = self.marks.get() {
            return Ok(marks);
        }
        let marks = py.detach(|| Marks::new(&self.schema, &self.batches)).map_err(failed)?;
        Ok(self.marks.get_or_init(|| marks))
    }

    fn with_new_geometry(
        &self,
        geometries: impl Fn(&RecordBatch) -> wakeline_kernels::Result<ArrayRef>,
    ) -> PyResult<(Self, usize)> {
        let name = plain::free_name("geometry", &self.names().into_iter().collect());
        let field = Arc::new(Field::new(name, Type::Geometry.data_type(), true));
        let schema = Arc::new(Schema::new([&self.schema.fields()[..], &[field]].concat()));
        let batches = self.batches.iter().map(|batch| {
            let columns = [batch.columns(), &[geometries(batch).map_err(raised)?]].concat();
            plain::with_columns(&schema, columns, batch.num_rows())
        });
        let batches = batches.collect::<PyResult<_>>()?;
        Ok((Self::new(schema, batches), self.schema.fields().len()))
    }
}
