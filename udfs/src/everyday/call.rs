//! The arguments of one batch of calls, as a kernel reads them.

use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, DurationMicrosecondArray, IntervalMonthDayNanoArray, TimestampMicrosecondArray,
};
use datafusion::arrow::compute::{CastOptions, cast_with_options};
use datafusion::arrow::datatypes::{
    ArrowPrimitiveType, DataType, DurationMicrosecondType, Float64Type, Int64Type, IntervalMonthDayNano,
    IntervalMonthDayNanoType, Time64MicrosecondType, TimestampMicrosecondType,
};
use datafusion::common::config::ConfigOptions;
use datafusion::logical_expr::{ColumnarValue, ScalarFunctionArgs};
use wakeline_kernels::calendar::{Interval, Zone};
use wakeline_kernels::temporal::time::{self, Time};
use wakeline_kernels::{Error, Result};

use super::casts::read_intervals;
use super::signatures::Overload;

/// The zone that `SET TimeZone` chose.
pub fn session_zone(settings: &ConfigOptions) -> Result<Zone> {
    settings.execution.time_zone.as_deref().map_or(Ok(Zone::UTC), Zone::named)
}

/// The zone on whose clocks values of a type are read, unless they are plain clocks or dates already.
///
/// Instants, such as every `t`, have the type's zone `UTC`, and are read in the session's. `AT TIME ZONE` gives a value
/// a zone of its own, and spells UTC as `+00:00`.
pub fn zone_of(data_type: &DataType, session: Zone) -> Result<Option<Zone>> {
    match data_type {
        DataType::Timestamp(_, Some(zone)) if &**zone == "UTC" => Ok(Some(session)),
        DataType::Timestamp(_, Some(zone)) => Zone::named(zone).map(Some),
        _ => Ok(None),
    }
}

pub(super) fn cast(array: &ArrayRef, to: &DataType) -> Result<ArrayRef> {
    cast_with_options(array, to, &CastOptions { safe: false, ..CastOptions::default() }).map_err(refusal)
}

pub(super) fn refusal(error: impl ToString) -> Error {
    Error(error.to_string())
}

/// The values of one argument. A constant has one, which stands for every row.
pub(super) struct Values<T>(pub Vec<Option<T>>);

impl<T> Values<T> {
    pub fn get(&self, row: usize) -> Option<&T> {
        self.0[if self.0.len() == 1 { 0 } else { row }].as_ref()
    }

    pub fn map<U>(self, mut change: impl FnMut(T) -> Result<U>) -> Result<Values<U>> {
        self.0.into_iter().map(|value| value.map(&mut change).transpose()).collect::<Result<_>>().map(Values)
    }
}

/// The results of a batch. The body runs for each row in which none of the [`Values`] is NULL, and may use `?`.
macro_rules! rows {
    ($call:expr, $($name:ident = $values:expr),+ => $body:expr) => {{
        $(let $name = $values;)+
        let mut results = Vec::with_capacity($call.rows);
        for row in 0..$call.rows {
            results.push(match ($($name.get(row),)+) {
                ($(Some($name),)+) => Some($body),
                _ => None,
            });
        }
        results
    }};
}
pub(super) use rows;

pub(super) struct Call<'a> {
    pub name: &'a str,
    pub overload: &'a Overload,
    pub given: &'a ScalarFunctionArgs,
    /// The arguments, with all text as `LargeUtf8`. A constant has one row.
    pub arrays: Vec<ArrayRef>,
    pub rows: usize,
    /// The session's zone.
    pub session: Zone,
    /// The zone of the first argument that has one, in which the plain ones are read too. Without any it is UTC.
    pub zone: Zone,
}

impl<'a> Call<'a> {
    pub fn new(name: &'a str, overload: &'a Overload, given: &'a ScalarFunctionArgs) -> Result<Self> {
        let (session, mut zone, mut arrays) = (session_zone(&given.config_options)?, None, Vec::new());
        for (index, argument) in given.args.iter().enumerate() {
            let mut array = argument.to_array(1).map_err(refusal)?;
            if let DataType::Dictionary(_, values) = array.data_type().clone() {
                array = cast(&array, &values)?;
            }
            if array.data_type().is_string() || overload.parameter(index).1 == "text" {
                array = cast(&array, &DataType::LargeUtf8)?;
            }
            zone = zone.or(zone_of(array.data_type(), session)?);
            arrays.push(array);
        }
        let is_constant = given.args.iter().all(|argument| matches!(argument, ColumnarValue::Scalar(_)));
        let rows = if is_constant { 1 } else { given.number_rows };
        Ok(Self { name, overload, given, arrays, rows, session, zone: zone.unwrap_or(Zone::UTC) })
    }

    /// The type of the parameter that takes an argument, as its signature names it.
    pub fn kind(&self, index: usize) -> &str {
        self.overload.parameter(index).1
    }

    fn primitives<T: ArrowPrimitiveType>(&self, index: usize) -> Result<Values<T::Native>> {
        Ok(Values(cast(&self.arrays[index], &T::DATA_TYPE)?.as_primitive::<T>().iter().collect()))
    }

    pub fn integers(&self, index: usize) -> Result<Values<i64>> {
        self.primitives::<Int64Type>(index)
    }

    pub fn floats(&self, index: usize) -> Result<Values<f64>> {
        self.primitives::<Float64Type>(index)
    }

    pub fn texts(&self, index: usize) -> Values<&str> {
        Values(self.arrays[index].as_string::<i64>().iter().collect())
    }

    /// What `parse` makes of each text. It is not called again for a text that repeats the one before.
    pub fn parsed<T>(&self, index: usize, parse: impl Fn(&str) -> Result<T>) -> Result<Values<Arc<T>>> {
        let mut last: Option<(&str, Arc<T>)> = None;
        self.texts(index).map(|text| match &last {
            Some((known, parsed)) if *known == text => Ok(Arc::clone(parsed)),
            _ => Ok(Arc::clone(&last.insert((text, Arc::new(parse(text)?))).1)),
        })
    }

    /// An argument as instants. A time of day is one on 1970-01-01.
    pub fn times(&self, index: usize) -> Result<Values<Time>> {
        match self.arrays[index].data_type() {
            DataType::LargeUtf8 => self.texts(index).map(|text| self.zone.read(text)),
            DataType::Time32(_) | DataType::Time64(_) => self.primitives::<Time64MicrosecondType>(index),
            DataType::Timestamp(_, Some(_)) => self.primitives::<TimestampMicrosecondType>(index)?.map(time::check),
            _ => {
                self.primitives::<TimestampMicrosecondType>(index)?.map(|clock| Ok(self.zone.time(time::check(clock)?)))
            }
        }
    }

    /// An argument as intervals. A duration is whole days and the rest, as the difference of two times is in DuckDB.
    pub fn intervals(&self, index: usize) -> Result<Values<Interval>> {
        let values = match self.arrays[index].data_type() {
            DataType::Duration(_) => {
                return self
                    .primitives::<DurationMicrosecondType>(index)?
                    .map(|micros| Ok(Interval::of_length(micros)));
            }
            DataType::LargeUtf8 => Values(read_intervals(&self.arrays[index], false)?.iter().collect()),
            _ => self.primitives::<IntervalMonthDayNanoType>(index)?,
        };
        values.map(|value| Ok(Interval { months: value.months, days: value.days, micros: value.nanoseconds / 1000 }))
    }

    /// Instants as the result: as they are if its type has a zone, and else as the call's clocks show them.
    pub fn time_array(&self, times: Vec<Option<Time>>) -> ArrayRef {
        let times = TimestampMicrosecondArray::from(times);
        match self.given.return_type() {
            DataType::Timestamp(_, Some(zone)) => Arc::new(times.with_timezone(Arc::clone(zone))),
            _ => Arc::new(times.unary::<_, TimestampMicrosecondType>(|time| self.zone.clock(time))),
        }
    }

    /// Intervals as the result, or their lengths if that is a duration.
    pub fn interval_array(&self, intervals: Vec<Option<Interval>>) -> Result<ArrayRef> {
        if let DataType::Duration(_) = self.given.return_type() {
            let lengths = intervals.into_iter().map(|interval| interval.map(Interval::length));
            return Ok(Arc::new(lengths.collect::<DurationMicrosecondArray>()));
        }
        let intervals = Values(intervals).map(|Interval { months, days, micros }| {
            let nanoseconds = micros.checked_mul(1000).ok_or_else(|| refusal("the interval is out of range"))?;
            Ok(IntervalMonthDayNano { months, days, nanoseconds })
        })?;
        Ok(Arc::new(IntervalMonthDayNanoArray::from(intervals.0)))
    }
}
