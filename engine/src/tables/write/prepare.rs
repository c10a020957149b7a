//! Makes a query's rows into a table's: stored types, the added columns, and the keys that they are ordered by.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, Date32Array, Float64Array, RecordBatch, StringArray, TimestampMicrosecondArray,
    UInt32Array, new_null_array,
};
use datafusion::arrow::compute::kernels::cmp::{distinct, eq};
use datafusion::arrow::compute::nullif;
use datafusion::arrow::datatypes::{DataType, Field, Float64Type, Schema, SchemaRef};
use datafusion::common::{DataFusionError, Result, exec_datafusion_err, exec_err};
use serde::{Deserialize, Serialize};
use wakeline_kernels::temporal::Extent;
use wakeline_udfs::types::{Column, Places, Timed, Type, failure};

use super::curve;
use crate::io::report::{Notice, Tally};
use crate::tables::layout::{BATCH, DATE, Layout, box_columns, find, stored_field};
use crate::tables::types::{convert, convert_to_foreign, describe};

/// A row's place on the curve. Like [`REGION`] and [`TIME`], it is not written.
pub(super) const CELL: &str = "_wl_cell";
pub(super) const REGION: &str = "_wl_region";
pub(super) const TIME: &str = "_wl_time";

const MICROS_A_DAY: i64 = 86_400_000_000;
/// The years 1 to 9999, which Delta Lake's dates span.
const DAYS: std::ops::RangeInclusive<i64> = -719_162..=2_932_896;

#[derive(Debug, Serialize, Deserialize)]
pub(in crate::tables) struct Preparation {
    pub layout: Layout,
    pub batch: Option<String>,
}

impl Preparation {
    /// The stored columns, then the keys.
    pub fn schema(&self) -> SchemaRef {
        let stored = self.layout.stored.fields().iter().map(|field| (field.name().as_str(), field.data_type().clone()));
        let keys = [(REGION, DataType::UInt32), (CELL, DataType::UInt32), (TIME, Type::Timestamp.data_type())];
        Arc::new(Schema::new(stored.chain(keys).map(|(name, kind)| Field::new(name, kind, true)).collect::<Vec<_>>()))
    }

    /// The columns of [`Self::schema`]. An added column that the rows have already, as in a compaction, is kept.
    pub fn apply(&self, rows: &RecordBatch, tally: &Tally) -> Result<Vec<ArrayRef>> {
        let mut made: HashMap<String, ArrayRef> = HashMap::new();
        let column = |field: &Field| match find(rows.schema_ref(), field.name()) {
            Some(given) => Arc::clone(&rows[given.name()]),
            None => new_null_array(field.data_type(), rows.num_rows()),
        };
        let own = |field: &Field| convert(&column(field), field.data_type()).map_err(|error| in_column(field, &error));

        let mut place = None;
        for trip in self.layout.trips() {
            let edges = box_of(&own(trip)?).map_err(|error| failure(trip.name(), error))?;
            place.get_or_insert_with(|| [0, 1].map(|axis| middle(&edges[axis], &edges[axis + 3])));
            made.extend(box_columns(trip.name()).into_iter().zip(edges));
        }
        if let Some([lon, lat]) = self.layout.position() {
            let numbers = |field| Result::<_>::Ok(convert(&own(field)?, &DataType::Float64)?.as_primitive().clone());
            place = Some([numbers(lon)?, numbers(lat)?]);
        }
        let times = match self.layout.time() {
            Some(field) if Type::of(field.data_type()).is_some() => starts(&own(field)?, field)?,
            Some(field) => {
                // Text that an `UPDATE` gives is read in the column's zone.
                let given = if column(field).data_type().is_temporal() { column(field) } else { own(field)? };
                convert(&given, &Type::Timestamp.data_type()).map_err(|error| in_column(field, &error))?
            }
            None => new_null_array(&Type::Timestamp.data_type(), rows.num_rows()),
        };
        made.insert(DATE.into(), days(times.as_primitive()));
        if let Some(name) = &self.batch {
            made.insert(BATCH.into(), Arc::new(StringArray::new_repeated(name, rows.num_rows())));
        }

        let mut columns = Vec::new();
        for (field, stored) in self.layout.columns.fields().iter().zip(self.layout.stored.fields()) {
            let is_given = find(rows.schema_ref(), field.name()).is_some();
            let values = made.remove(field.name()).filter(|_| !is_given).unwrap_or_else(|| column(field));
            let mut values = as_stored(&values, field, stored, tally).map_err(|error| in_column(field, &error))?;
            if *stored.data_type() == DataType::Utf8 && self.layout.partitioned_by.contains(field.name()) {
                let is_empty = eq(&values, &StringArray::new_scalar(""))?;
                tally.add(Notice::EmptyPartitionValues, is_empty.true_count());
                values = nullif(&values, &is_empty)?;
            }
            if !stored.is_nullable() && values.null_count() > 0 {
                return exec_err!("the table takes no NULL in its column {}. Filter such rows out", field.name());
            }
            columns.push(values);
        }
        let cells: UInt32Array = match place {
            Some([x, y]) => x.iter().zip(&y).map(|(x, y)| Some(curve::cell(x?, y?))).collect(),
            None => UInt32Array::new_null(rows.num_rows()),
        };
        let regions: UInt32Array = cells.unary(curve::region);
        columns.extend([Arc::new(regions) as ArrayRef, Arc::new(cells), times]);
        Ok(columns)
    }
}

/// Values pass through the column's own type, so that whatever is written can be read back as it.
fn as_stored(given: &ArrayRef, own: &Field, stored: &Field, tally: &Tally) -> Result<ArrayRef> {
    if !matches!(given.data_type(), DataType::Timestamp(..)) {
        let is_foreign = stored.data_type().is_nested()
            && stored_field(own).is_none_or(|usual| usual.data_type() != stored.data_type());
        let to_stored = if is_foreign { convert_to_foreign } else { convert };
        return to_stored(&convert(given, own.data_type())?, stored.data_type());
    }
    // A time without a zone is in UTC, and a direct cast would take it to be in the column's zone.
    let kept = convert(&convert(&convert(given, stored.data_type())?, own.data_type())?, stored.data_type())?;
    tally.add(Notice::ShortenedTimes, distinct(&convert(&kept, given.data_type())?, given)?.true_count());
    Ok(kept)
}

fn in_column(field: &Field, error: &DataFusionError) -> DataFusionError {
    let (name, kind) = (field.name(), describe(field.data_type()));
    exec_datafusion_err!("a value does not fit the table's column {name}, which is {kind}: {}", error.message())
}

/// The edges of each trip's box, in the order of [`box_columns`].
fn box_of(trips: &ArrayRef) -> wakeline_kernels::Result<[ArrayRef; 6]> {
    let column = Column::<Places>::new(trips)?;
    let extents = (0..trips.len()).map(|row| column.get(row).map(Option::flatten));
    let extents: Vec<Option<Extent>> = extents.collect::<Result<_, _>>()?;
    let number = |edge: fn(&Extent) -> Option<f64>| -> ArrayRef {
        Arc::new(extents.iter().map(|extent| edge(extent.as_ref()?)).collect::<Float64Array>())
    };
    let time = |edge: fn(&Extent) -> Option<i64>| -> ArrayRef {
        let times: TimestampMicrosecondArray = extents.iter().map(|extent| edge(extent.as_ref()?)).collect();
        Arc::new(times.with_timezone("UTC"))
    };
    Ok([
        number(|extent| Some(extent.x?.lower)),
        number(|extent| Some(extent.y?.lower)),
        time(|extent| Some(extent.period?.lower)),
        number(|extent| Some(extent.x?.upper)),
        number(|extent| Some(extent.y?.upper)),
        time(|extent| Some(extent.period?.upper)),
    ])
}

fn middle(least: &ArrayRef, greatest: &ArrayRef) -> Float64Array {
    let edges = least.as_primitive::<Float64Type>().iter().zip(greatest.as_primitive::<Float64Type>());
    edges.map(|(least, greatest)| Some(least?.midpoint(greatest?))).collect()
}

fn starts(values: &ArrayRef, field: &Field) -> Result<ArrayRef> {
    let starts = Column::<Timed>::new(values).and_then(|column| {
        let start = |row| Ok(column.get(row)?.map(|period| period.lower));
        (0..values.len()).map(start).collect::<wakeline_kernels::Result<TimestampMicrosecondArray>>()
    });
    Ok(Arc::new(starts.map_err(|error| failure(field.name(), error))?.with_timezone("UTC")))
}

fn days(times: &TimestampMicrosecondArray) -> ArrayRef {
    let day = |time: i64| Some(time.div_euclid(MICROS_A_DAY)).filter(|day| DAYS.contains(day)).map(|day| day as i32);
    let days: Date32Array = times.unary_opt(day);
    Arc::new(days)
}
