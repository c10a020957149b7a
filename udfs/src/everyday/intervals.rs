//! Arithmetic on intervals and durations.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Float64Array, UInt32Array};
use datafusion::arrow::compute::{self, take};
use datafusion::arrow::datatypes::{ArrowPrimitiveType, Int64Type, IntervalMonthDayNano, IntervalMonthDayNanoType};
use wakeline_kernels::calendar::{Interval, Part};
use wakeline_kernels::{Result, refuse};

use super::call::{Call, Values, refusal, rows};
use super::casts::moved;
use super::scalar::{Scalar, kernel};
use crate::declare::Section::Time;

pub(super) fn all() -> Vec<Scalar> {
    let mut all = vec![
        kernel("__length(length interval) → duration", |call| call.interval_array(call.intervals(0)?.0)),
        kernel("__multiply(length interval, factor double) → type of length", |call| {
            call.interval_array(rows!(call, length = call.intervals(0)?, factor = call.floats(1)? => {
                length.scaled(|field| field * factor)?
            }))
        }),
        kernel(
            "__divide(length interval, divisor double) → type of length
             __divide(length interval, divisor interval) → double",
            divide,
        ),
        kernel("__add(t timestamp, length interval) → type of t", |call| shifted(call, false)),
        kernel("__subtract(t timestamp, length interval) → type of t", |call| shifted(call, true)),
    ];
    for unit in ["years", "months", "weeks", "days", "hours", "minutes", "seconds", "milliseconds", "microseconds"] {
        let function = kernel(&format!("to_{unit}(count double) → interval"), |call| {
            let unit = Part::named(&call.name["to_".len()..])?.unit()?;
            call.interval_array(rows!(call, count = call.floats(0)? => unit.scaled(|field| field * count)?))
        });
        all.push(function.about(Time, &format!("An interval of this many {unit}."), "3"));
    }
    all
}

fn divide(call: &Call) -> Result<ArrayRef> {
    let is_ratio = call.kind(1) == "interval";
    let divisors = if is_ratio { call.intervals(1)?.map(|by| Ok(by.length() as f64))? } else { call.floats(1)? };
    let pairs = rows!(call, length = call.intervals(0)?, divisor = divisors => (*length, *divisor));
    if pairs.iter().flatten().any(|(_, divisor)| *divisor == 0.0) {
        refuse!("an interval cannot be divided by zero. nullif on the divisor gives NULL for such rows");
    }
    let pairs = Values(pairs);
    if is_ratio {
        return Ok(Arc::new(Float64Array::from(pairs.map(|(length, by)| Ok(length.length() as f64 / by))?.0)));
    }
    call.interval_array(pairs.map(|(length, by)| length.scaled(|field| field / by))?.0)
}

fn shifted(call: &Call, is_backwards: bool) -> Result<ArrayRef> {
    let signed = |length: Interval| if is_backwards { length.scaled(|field| -field) } else { Ok(length) };
    let lengths = call.intervals(1)?.map(signed)?;
    let mut times = Arc::clone(&call.arrays[0]);
    if times.len() != call.rows {
        times = take(&times, &UInt32Array::from_value(0, call.rows), None).map_err(refusal)?;
    }
    moved(&times, call.given.return_type(), |row, time| {
        lengths.get(row).map(|length| length.after(time, call.zone)).transpose()
    })
}

/// The lengths by which an array of intervals sorts.
pub(super) fn lengths(intervals: &ArrayRef) -> datafusion::common::Result<ArrayRef> {
    let intervals = compute::cast(intervals, &IntervalMonthDayNanoType::DATA_TYPE)?;
    let length = |value: IntervalMonthDayNano| {
        Interval { months: value.months, days: value.days, micros: value.nanoseconds / 1000 }.length()
    };
    Ok(Arc::new(intervals.as_primitive::<IntervalMonthDayNanoType>().unary::<_, Int64Type>(length)))
}
