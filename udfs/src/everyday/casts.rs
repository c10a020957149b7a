//! Casts to and from times that know the zones, and that read what people write.

use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, Int64Array, IntervalMonthDayNanoArray, TimestampMicrosecondArray, new_null_array,
};
use datafusion::arrow::compute::kernels::cast_utils::parse_interval_month_day_nano;
use datafusion::arrow::compute::kernels::zip::zip;
use datafusion::arrow::compute::{self, is_not_null};
use datafusion::arrow::datatypes::{DataType, Int64Type, TimeUnit, TimestampMicrosecondType};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{Expr, lit};
use wakeline_kernels::calendar::{Interval, Zone};
use wakeline_kernels::temporal::time::Time;
use wakeline_kernels::{Error, Result};

use super::call::{Call, Values, cast, refusal, rows, zone_of};
use super::scalar::{Scalar, kernel};

pub(super) fn all() -> Vec<Scalar> {
    let convert =
        |call: &Call| converted(&call.arrays[0], call.given.return_type(), call.session, call.name != "__cast");
    vec![
        kernel("__cast(value any, like any) → type of like", convert),
        kernel("__try_cast(value any, like any) → type of like", convert),
        // The clocks of a zone that may differ from row to row, or the instants at which they show plain timestamps.
        kernel("__in_zone(t timestamp, zone text, like any) → type of like", |call| {
            let is_instant = matches!(call.arrays[0].data_type(), DataType::Timestamp(_, Some(_)));
            // An instant must keep its microseconds since 1970, as it does in Arrow's cast. Ours would turn it into the
            // session's local time.
            let times = &call.arrays[0];
            let times =
                if is_instant { cast(times, &MICROS)? } else { converted(times, &MICROS, call.session, false)? };
            let times = Values(times.as_primitive::<TimestampMicrosecondType>().iter().collect());
            let moved = rows!(call, time = times, zone = call.parsed(1, Zone::named)? => {
                if is_instant { zone.clock(*time) } else { zone.time(*time) }
            });
            Ok(Arc::new(TimestampMicrosecondArray::from(moved)))
        }),
    ]
}

const MICROS: DataType = DataType::Timestamp(TimeUnit::Microsecond, None);

/// A call can carry only values to a cluster, so a kernel is told the type of its result by a NULL of that type.
pub fn like(data_type: &DataType) -> datafusion::common::Result<Expr> {
    ScalarValue::try_new_null(data_type).map(lit)
}

/// Text, timestamps or dates as timestamps, dates or intervals. A lenient cast gives NULL for text that it cannot read.
pub fn converted(array: &ArrayRef, to: &DataType, session: Zone, is_lenient: bool) -> Result<ArrayRef> {
    let to_zone = zone_of(to, session)?;
    match array.data_type() {
        DataType::Null => Ok(new_null_array(to, array.len())),
        DataType::Timestamp(..) | DataType::Date32 | DataType::Date64 => {
            let from_zone = zone_of(array.data_type(), session)?;
            moved(array, to, |_, time| {
                Ok(Some(match (from_zone, to_zone) {
                    (Some(zone), None) => zone.clock(time),
                    (None, Some(zone)) => zone.time(time),
                    _ => time,
                }))
            })
        }
        _ if matches!(to, DataType::Interval(_) | DataType::Duration(_)) => {
            let intervals: ArrayRef = Arc::new(read_intervals(&cast(array, &DataType::LargeUtf8)?, is_lenient)?);
            cast(&intervals, to)
        }
        _ => read_times(&cast(array, &DataType::LargeUtf8)?, to, to_zone, is_lenient),
    }
}

/// Each time changed by `change`, which is given its row too. Nanoseconds are kept.
pub(super) fn moved(
    array: &ArrayRef,
    to: &DataType,
    change: impl Fn(usize, Time) -> Result<Option<Time>>,
) -> Result<ArrayRef> {
    let has_nanos = matches!(array.data_type(), DataType::Timestamp(TimeUnit::Nanosecond, _));
    let (unit, per_micro) = if has_nanos { (TimeUnit::Nanosecond, 1000) } else { (TimeUnit::Microsecond, 1) };
    let counts = cast(&cast(array, &DataType::Timestamp(unit, None))?, &DataType::Int64)?;
    let counts = counts.as_primitive::<Int64Type>().iter().enumerate().map(|(row, count)| {
        let Some(count) = count else { return Ok(None) };
        let Some(time) = change(row, count.div_euclid(per_micro))? else { return Ok(None) };
        let count = time.checked_mul(per_micro).and_then(|whole| whole.checked_add(count.rem_euclid(per_micro)));
        count.map(Some).ok_or_else(|| refusal("a timestamp with nanoseconds lies within the years 1678 to 2261"))
    });
    let counts: ArrayRef = Arc::new(counts.collect::<Result<Int64Array>>()?);
    let zone = if let DataType::Timestamp(_, zone) = to { zone.clone() } else { None };
    cast(&cast(&counts, &DataType::Timestamp(unit, zone))?, to)
}

/// Arrow reads the usual form quickly. We read what it leaves: times without seconds, and those that the clocks skip or repeat.
fn read_times(texts: &ArrayRef, to: &DataType, zone: Option<Zone>, is_lenient: bool) -> Result<ArrayRef> {
    let zone_name = zone.map(|zone| Arc::<str>::from(zone.name()));
    let read_as = match to {
        DataType::Timestamp(unit, _) => DataType::Timestamp(*unit, zone_name.clone()),
        _ => to.clone(),
    };
    let mut times = compute::cast(texts, &read_as).map_err(refusal)?;
    if times.null_count() > texts.null_count() {
        let left = texts.as_string::<i64>().iter().enumerate().map(|(row, text)| {
            let time = text.filter(|_| times.is_null(row)).map(|text| zone.unwrap_or(Zone::UTC).read(text));
            if is_lenient { Ok(time.and_then(Result::ok)) } else { time.transpose() }
        });
        let left: ArrayRef =
            Arc::new(left.collect::<Result<TimestampMicrosecondArray>>()?.with_timezone_opt(zone_name));
        let left = if is_lenient { compute::cast(&left, &read_as).map_err(refusal)? } else { cast(&left, &read_as)? };
        times = zip(&is_not_null(&times).map_err(refusal)?, &times, &left).map_err(refusal)?;
    }
    cast(&times, to)
}

pub(super) fn read_intervals(texts: &ArrayRef, is_lenient: bool) -> Result<IntervalMonthDayNanoArray> {
    let read = |text: &str| match parse_interval_month_day_nano(Interval::in_words(text).as_deref().unwrap_or(text)) {
        Ok(interval) => Ok(Some(interval)),
        Err(_) if is_lenient => Ok(None),
        Err(_) => Err(Error(format!("'{text}' is not an interval such as '90 minutes' or '1 day 02:30:00'"))),
    };
    texts.as_string::<i64>().iter().map(|text| text.map_or(Ok(None), read)).collect()
}
