//! What a step is given, and how it builds its result.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Float64Array, RecordBatch, UInt32Array};
use datafusion::arrow::compute::{cast, take};
use datafusion::arrow::datatypes::{DataType, SchemaRef};
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::common::{Result, internal_datafusion_err};
use wakeline_kernels::tracks::Track;

use super::order::Coordinates;
use super::{Batches, Keys, Output, PerTrack};
use crate::operators::grouping::{Size, batch_of};
use crate::operators::lookup::LookupIndex;

/// What is the same for all the tracks of one partition.
pub(super) struct Context {
    pub operator: PerTrack,
    pub outputs: Vec<Output>,
    pub table: Option<Arc<LookupIndex>>,
}

/// One or more whole tracks, one after the other, each in time order and with at least one row. A step gets many at
/// once so that millions of tiny tracks cost no more than a few long ones.
pub(crate) struct Tracks<'a> {
    pub keys: &'a Keys,
    pub(super) context: &'a Context,
    pub(super) batch: RecordBatch,
    pub(super) coordinates: Coordinates,
    pub(super) bounds: Vec<usize>,
    /// The largest batch to give.
    pub(super) full: Size,
    pub(super) row_bytes: usize,
}

impl Tracks<'_> {
    /// The number of rows in all the tracks.
    pub fn rows(&self) -> usize {
        self.batch.num_rows()
    }

    /// The rows of each track.
    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.bounds.windows(2).map(|pair| pair[0]..pair[1])
    }

    /// Each track's first row, with its times and positions.
    pub fn each(&self) -> impl Iterator<Item = (usize, Track<'_>)> {
        self.ranges().map(|rows| (rows.start, self.all().slice(rows)))
    }

    /// The rows of the track that holds this row.
    pub fn range_holding(&self, row: usize) -> Range<usize> {
        let next = self.bounds.partition_point(|&bound| bound <= row);
        self.bounds[next - 1]..self.bounds[next]
    }

    /// The times and positions of all rows, to be sliced by [`Self::ranges`]. If the keys name no position, only
    /// its `t` may be used.
    pub fn all(&self) -> Track<'_> {
        Track { t: &self.coordinates.t, lon: &self.coordinates.lon, lat: &self.coordinates.lat }
    }

    /// An input column.
    pub fn column(&self, name: &str) -> Result<&ArrayRef> {
        Ok(self.batch.column(self.batch.schema_ref().index_of(name)?))
    }

    /// The column, of the input or of the lookup table, that the output of this name copies.
    pub fn copied(&self, output: &str) -> Result<&ArrayRef> {
        let source = self.context.outputs.iter().find(|known| known.name() == output).and_then(Output::source);
        let source = source.ok_or_else(|| internal_datafusion_err!("{output} is not a copy"))?;
        self.batch.column_by_name(source).map_or_else(|| self.lookup_table()?.column(source), Ok)
    }

    /// An input column of any numeric type.
    pub fn numbers(&self, name: &str) -> Result<Float64Array> {
        Ok(cast(self.column(name)?, &DataType::Float64)?.as_primitive().clone())
    }

    /// The lookup table of a step that was planned with one.
    pub fn lookup_table(&self) -> Result<&LookupIndex> {
        self.context.table.as_deref().ok_or_else(|| internal_datafusion_err!("this step has no lookup table"))
    }

    /// Writes the first id column's values as text.
    pub fn id_text(&self) -> Result<ArrayFormatter<'_>> {
        Ok(ArrayFormatter::try_new(self.column(&self.keys.id[0])?, &FormatOptions::new())?)
    }

    /// A result of so many rows, cut into batches by rows and by bytes. `extra_bytes` estimates what a row holds
    /// beyond an input row's worth, and `column` builds some rows of the named column when their batch is asked for.
    pub fn result<'b>(
        &self,
        wanted: &'b SchemaRef,
        rows: usize,
        extra_bytes: impl Fn(usize) -> usize,
        mut column: impl FnMut(&str, Range<usize>) -> Result<ArrayRef> + Send + 'b,
    ) -> Batches<'b> {
        let cuts = self.full.cut(rows, |row| self.row_bytes + extra_bytes(row));
        Box::new(cuts.into_iter().map(move |rows| result_batch(wanted, rows.len(), |name| column(name, rows.clone()))))
    }

    /// A result with a row for each of `items`, which are drawn a batch at a time, so that there may be any number.
    pub fn streamed<'b, T>(
        &self,
        wanted: &'b SchemaRef,
        mut items: impl Iterator<Item = T> + Send + 'b,
        column: impl Fn(&str, &[T]) -> Result<ArrayRef> + Send + 'b,
    ) -> Batches<'b> {
        let most_rows = self.full.rows_of(self.row_bytes);
        Box::new(std::iter::from_fn(move || {
            let some: Vec<T> = items.by_ref().take(most_rows).collect();
            (!some.is_empty()).then(|| result_batch(wanted, some.len(), |name| column(name, &some)))
        }))
    }

    /// A result of these input rows. `computed` gives a named column for some of them, or `None` to copy the input's.
    pub fn select<'b>(
        &'b self,
        wanted: &'b SchemaRef,
        rows: Vec<u32>,
        computed: impl Fn(&str, &UInt32Array) -> Result<Option<ArrayRef>> + Send + 'b,
    ) -> Batches<'b> {
        let rows = UInt32Array::from(rows);
        let count = rows.len();
        let column = move |name: &str, some: Range<usize>| {
            let rows = rows.slice(some.start, some.len());
            computed(name, &rows)?.map_or_else(|| take_rows(self.column(name)?, &rows), Ok)
        };
        self.result(wanted, count, |_| 0, column)
    }
}

fn result_batch(
    wanted: &SchemaRef,
    rows: usize,
    mut column: impl FnMut(&str) -> Result<ArrayRef>,
) -> Result<RecordBatch> {
    batch_of(wanted, wanted.fields().iter().map(|field| column(field.name())).collect::<Result<_>>()?, rows)
}

/// The values at these rows. A NULL row gives NULL.
pub(crate) fn take_rows(values: &ArrayRef, rows: &UInt32Array) -> Result<ArrayRef> {
    // A slice is free, but keeps the whole array alive, so it is only used for most of one.
    let is_most = rows.len() > values.len() / 2 && rows.null_count() == 0;
    if is_most && rows.values().windows(2).all(|pair| pair[0] + 1 == pair[1]) {
        return Ok(values.slice(rows.value(0) as usize, rows.len()));
    }
    Ok(take(values, rows, None)?)
}
