//! The types that SQL already has.

use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, AsArray, BinaryArray, BooleanArray, DurationMicrosecondArray, Float64Array, Int64Array, LargeStringArray,
    TimestampMicrosecondArray,
};
use datafusion::arrow::buffer::{BooleanBuffer, ScalarBuffer};
use datafusion::arrow::datatypes::{
    Float64Type, Int64Type, IntervalMonthDayNano, IntervalMonthDayNanoType, TimestampMicrosecondType,
};
use wakeline_kernels::temporal::{Time, time};
use wakeline_kernels::{Result, refuse};

use super::{Arg, Ret, sql_types};

sql_types! {
    /// `boolean`.
    Bool;
    /// Any integer, as `i64`.
    Int;
    /// Any number, as `f64`.
    Float;
    /// Text: `&str` in, `String` out.
    Text;
    /// Binary data: `&[u8]` in, `Vec<u8>` out.
    Bytes;
    /// A geometry as its bytes, for functions that must keep Z and M.
    Encoded as Geometry;
    /// A timestamp or date, as microseconds since 1970 in UTC.
    Timestamp;
    /// A fixed length of time, in microseconds. Months are refused, and a result is an Arrow duration.
    Interval;
    /// An interval that may hold months.
    CalendarInterval as Interval;
}

macro_rules! argument {
    ($marker:ty, |$array:ident| -> $decoded:ty $decode:block, |$values:ident, $row:ident| -> $item:ty $read:block) => {
        impl Arg for $marker {
            type Decoded = $decoded;
            type Item<'a> = $item;

            fn decode($array: &ArrayRef) -> Result<Self::Decoded> {
                Ok($decode)
            }

            #[inline]
            fn item($values: &Self::Decoded, $row: usize) -> Result<Self::Item<'_>> $read
        }
    };
}

argument! {
    Bool,
    |array| -> BooleanBuffer { array.as_boolean().values().clone() },
    |values, row| -> bool { Ok(values.value(row)) }
}
argument! {
    Int,
    |array| -> ScalarBuffer<i64> { array.as_primitive::<Int64Type>().values().clone() },
    |values, row| -> i64 { Ok(values[row]) }
}
argument! {
    Float,
    |array| -> ScalarBuffer<f64> { array.as_primitive::<Float64Type>().values().clone() },
    |values, row| -> f64 { Ok(values[row]) }
}
argument! {
    Text,
    |array| -> LargeStringArray { array.as_string().clone() },
    |values, row| -> &'a str { Ok(values.value(row)) }
}
argument! {
    Bytes,
    |array| -> BinaryArray { array.as_binary().clone() },
    |values, row| -> &'a [u8] { Ok(values.value(row)) }
}
argument! {
    Encoded,
    |array| -> BinaryArray { Bytes::decode(array)? },
    |values, row| -> &'a [u8] { Bytes::item(values, row) }
}
argument! {
    Timestamp,
    |array| -> ScalarBuffer<Time> { array.as_primitive::<TimestampMicrosecondType>().values().clone() },
    |values, row| -> Time { time::check(values[row]) }
}
argument! {
    CalendarInterval,
    |array| -> ScalarBuffer<IntervalMonthDayNano> { array.as_primitive::<IntervalMonthDayNanoType>().values().clone() },
    |values, row| -> time::Interval {
        let IntervalMonthDayNano { months, days, nanoseconds } = values[row];
        // Longer than the calendar, and short enough that adding it to a time cannot overflow.
        const MOST_DAYS: i32 = 10_000_000;
        Ok(time::Interval {
            months,
            micros: i64::from(days.clamp(-MOST_DAYS, MOST_DAYS)) * time::DAY + nanoseconds / 1000,
        })
    }
}
argument! {
    Interval,
    |array| -> ScalarBuffer<IntervalMonthDayNano> { CalendarInterval::decode(array)? },
    |values, row| -> i64 {
        match CalendarInterval::item(values, row)? {
            time::Interval { months: 0, micros } => Ok(micros),
            _ => refuse!("months and years have no fixed length: give the interval in days or smaller units"),
        }
    }
}

macro_rules! result {
    ($marker:ty, $value:ty, $array:expr $(, $bytes:expr)?) => {
        impl Ret for $marker {
            type Value = $value;

            $(fn bytes(value: &$value) -> usize {
                $bytes(value)
            })?

            fn array(values: Vec<Option<$value>>) -> ArrayRef {
                Arc::new($array(values))
            }
        }
    };
}

result!(Bool, bool, BooleanArray::from);
result!(Int, i64, Int64Array::from);
result!(Float, f64, Float64Array::from);
result!(Text, String, LargeStringArray::from, String::len);
result!(Bytes, Vec<u8>, BinaryArray::from_iter, Vec::len);
result!(Encoded, Vec<u8>, BinaryArray::from_iter, Vec::len);
result!(Timestamp, Time, |times| TimestampMicrosecondArray::from(times).with_timezone("UTC"));
result!(Interval, i64, DurationMicrosecondArray::from);

/// The array of these times, without copying them.
pub(super) fn time_array(times: Vec<Time>) -> ArrayRef {
    Arc::new(TimestampMicrosecondArray::from(times).with_timezone("UTC"))
}
