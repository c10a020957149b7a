//! Puts some whole tracks in order: by id, then time, without unusable or repeated rows.

use std::cmp::Ordering;
use std::sync::Arc;

use datafusion::arrow::array::{Array, AsArray, Float64Array, RecordBatch, make_comparator};
use datafusion::arrow::buffer::{BooleanBuffer, ScalarBuffer};
use datafusion::arrow::compute::{SortOptions, cast, concat_batches};
use datafusion::arrow::datatypes::{DataType, Float64Type, TimeUnit, TimestampMicrosecondType};
use datafusion::common::{Result, internal_err};
use datafusion::physical_plan::aggregates::group_values::new_group_values;
use datafusion::physical_plan::aggregates::order::GroupOrdering;
use wakeline_kernels::geodesy::{is_position, wrap_longitude};

use super::Keys;
use super::tracks::{Context, Tracks, take_rows};
use crate::operators::grouping::{Size, known_rows};

/// The times and positions of a batch, as plain values.
pub(super) struct Coordinates {
    pub t: ScalarBuffer<i64>,
    /// Empty when the keys name no position, and so is `lat`.
    pub lon: ScalarBuffer<f64>,
    pub lat: ScalarBuffer<f64>,
}

impl Coordinates {
    pub fn of(batch: &RecordBatch, keys: &Keys) -> Result<Self> {
        let column = |name: &str| batch.schema_ref().index_of(name).map(|index| batch.column(index));
        let t = column(&keys.t)?;
        let DataType::Timestamp(_, zone) = t.data_type() else { return internal_err!("a track's time is a timestamp") };
        let t = cast(t, &DataType::Timestamp(TimeUnit::Microsecond, zone.clone()))?;
        let t = t.as_primitive::<TimestampMicrosecondType>().values().clone();
        let Some([lon, lat]) = &keys.position else {
            return Ok(Self { t, lon: vec![].into(), lat: vec![].into() });
        };
        let values = |name| column(name).map(|array| array.as_primitive::<Float64Type>().values().clone());
        let (mut lon, lat) = (values(lon)?, values(lat)?);
        let runs_past_180 = |lon: f64| (lon > 180.0) & (lon <= 360.0);
        if lon.iter().fold(false, |any, &lon| any | runs_past_180(lon)) {
            lon = lon.iter().map(|&lon| if runs_past_180(lon) { wrap_longitude(lon) } else { lon }).collect();
        }
        Ok(Self { t, lon, lat })
    }
}

/// Scattering rows is slower for a column with NULLs. So this writes a missing coordinate as NaN, which is skipped too.
pub(super) fn without_null_positions(batch: RecordBatch, keys: &Keys) -> Result<RecordBatch> {
    let (schema, mut columns, _) = batch.into_parts();
    for name in keys.position.iter().flatten() {
        let column = &mut columns[schema.index_of(name)?];
        if let Some(nulls) = column.nulls() {
            let mut values = column.as_primitive::<Float64Type>().values().to_vec();
            (!nulls.inner()).set_indices().for_each(|row| values[row] = f64::NAN);
            *column = Arc::new(Float64Array::from(values));
        }
    }
    Ok(RecordBatch::try_new(schema, columns)?)
}

/// A batch of whole tracks, and the order in which to read it.
pub(super) struct Ordered<'a> {
    context: &'a Context,
    batch: RecordBatch,
    /// The rows to keep, track after track.
    rows: Vec<u32>,
    /// Where in `rows` each track starts, and where the last ends.
    bounds: Vec<usize>,
}

impl<'a> Ordered<'a> {
    /// `None` when there are no rows.
    pub fn new(batches: Vec<RecordBatch>, context: &'a Context) -> Result<Option<Self>> {
        let Some(first) = batches.iter().find(|batch| batch.num_rows() > 0) else { return Ok(None) };
        let batch = concat_batches(first.schema_ref(), &batches)?;
        drop(batches);
        let (keys, step) = (&context.operator.keys, &context.operator.step);
        let coordinates = Coordinates::of(&batch, keys)?;
        let (mut rows, mut bounds) = by_id(&batch, keys, &usable_rows(&batch, keys, &coordinates))?;
        let break_tie = tie_break(&batch, keys, &coordinates);
        let (keeps_repeats, times) = (step.keeps_repeats(), &coordinates.t[..]);
        let orders_repeats = step.needs_repeats_ordered();
        let mut timed: Vec<(i64, u32)> = Vec::new();
        let (mut start, mut kept) = (0, 0);
        for end in &mut bounds[1..] {
            timed.clear();
            timed.extend(rows[start..*end].iter().map(|&row| (times[row as usize], row)));
            // The sort returns after one pass over a track that is in order.
            timed.sort_unstable_by_key(|&(t, _)| t);
            for repeats in timed.chunk_by_mut(|a, b| a.0 == b.0) {
                if repeats.len() > 1 && orders_repeats {
                    repeats.sort_unstable_by(|a, b| break_tie(a.1 as usize, b.1 as usize));
                }
                for &(_, row) in if keeps_repeats { &*repeats } else { &repeats[..1] } {
                    rows[kept] = row;
                    kept += 1;
                }
            }
            start = std::mem::replace(end, kept);
        }
        drop(break_tie);
        bounds.dedup();
        Ok(Some(Self { context, batch, rows, bounds }))
    }

    /// The tracks, as many at a time as make a `full` batch. A longer one comes alone.
    pub fn chunks(&self, full: Size) -> impl Iterator<Item = Result<Tracks<'a>>> {
        let size = Size::of(&self.batch);
        let row_bytes = size.bytes.div_ceil(size.rows);
        let most_rows = full.rows_of(row_bytes);
        let mut rest = &self.bounds[..];
        std::iter::from_fn(move || {
            let [start, _, ..] = *rest else { return None };
            let bounds = &rest[..rest.partition_point(|&end| end - start <= most_rows).max(2)];
            rest = &rest[bounds.len() - 1..];
            Some(self.chunk(bounds, full, row_bytes))
        })
    }

    fn chunk(&self, bounds: &[usize], full: Size, row_bytes: usize) -> Result<Tracks<'a>> {
        let rows = self.rows[bounds[0]..bounds[bounds.len() - 1]].to_vec().into();
        let columns = self.batch.columns().iter().map(|column| take_rows(column, &rows)).collect::<Result<_>>()?;
        let batch = RecordBatch::try_new(self.batch.schema(), columns)?;
        let coordinates = Coordinates::of(&batch, &self.context.operator.keys)?;
        let bounds = bounds.iter().map(|bound| bound - bounds[0]).collect();
        Ok(Tracks {
            keys: &self.context.operator.keys,
            context: self.context,
            batch,
            coordinates,
            bounds,
            full,
            row_bytes,
        })
    }
}

/// The rows that have an id, a time and, if the keys name one, a position.
pub(super) fn usable_rows(batch: &RecordBatch, keys: &Keys, coordinates: &Coordinates) -> BooleanBuffer {
    let known = known_rows(keys.names().filter_map(|name| batch.column_by_name(name)), batch.num_rows());
    if keys.position.is_none() {
        return known;
    }
    let (lon, lat) = (&coordinates.lon[..], &coordinates.lat[..]);
    &known & &BooleanBuffer::collect_bool(batch.num_rows(), |row| is_position(lon[row], lat[row]))
}

/// The usable rows in a stable counting sort by id, and the bounds of each id's rows.
fn by_id(batch: &RecordBatch, keys: &Keys, usable: &BooleanBuffer) -> Result<(Vec<u32>, Vec<usize>)> {
    let ids = batch.project(&keys.id_columns(batch.schema_ref())?)?;
    let mut distinct = new_group_values(Arc::clone(ids.schema_ref()), &GroupOrdering::None)?;
    let mut groups = Vec::with_capacity(batch.num_rows());
    distinct.intern(ids.columns(), &mut groups)?;
    let mut bounds = vec![0; distinct.len() + 1];
    usable.set_indices().for_each(|row| bounds[groups[row] + 1] += 1);
    // Each count becomes its group's start, which filling the group then moves to its end.
    let total = bounds.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
    let mut rows = vec![0; total];
    for row in usable.set_indices() {
        let next = &mut bounds[groups[row] + 1];
        rows[*next] = row as u32;
        *next += 1;
    }
    Ok((rows, bounds))
}

/// Orders rows of one time by position, then by the other columns in turn, NULLs last.
fn tie_break(batch: &RecordBatch, keys: &Keys, coordinates: &Coordinates) -> impl Fn(usize, usize) -> Ordering {
    let nulls_last = SortOptions::default().nulls_last();
    let columns = batch.schema_ref().fields().iter().zip(batch.columns());
    let (key_columns, others): (Vec<_>, Vec<_>) =
        columns.partition(|(field, _)| keys.names().any(|key| key == field.name()));
    // The keys' own values can still differ, in nanoseconds or by a turn of longitude. They come first, since only they
    // are there whatever the query selects.
    let comparators: Vec<_> = key_columns
        .into_iter()
        .chain(others)
        .filter_map(|(_, column)| make_comparator(column, column, nulls_last).ok())
        .collect();
    move |a, b| {
        let position = |row: usize| (coordinates.lon.get(row), coordinates.lat.get(row));
        let by_columns = || comparators.iter().map(|compare| compare(a, b)).find(|order| order.is_ne());
        position(a)
            .partial_cmp(&position(b))
            .filter(|order| order.is_ne())
            .or_else(by_columns)
            .unwrap_or(Ordering::Equal)
    }
}
