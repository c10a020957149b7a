//! The constant given for an option, as the type that the option needs.

use datafusion::arrow::compute::kernels::cast_utils::{parse_interval_month_day_nano, string_to_timestamp_nanos};
use datafusion::arrow::datatypes::{DataType, IntervalMonthDayNano, TimeUnit};
use datafusion::common::ScalarValue;

/// Text, or a number written where text was meant, such as a folder named 2024.
pub(super) fn text(value: &ScalarValue) -> Option<String> {
    match value.try_as_str() {
        Some(text) => text.map(str::to_string),
        None => value.data_type().is_numeric().then(|| value.to_string()),
    }
}

/// One text, or a list of them.
pub(super) fn texts(value: &ScalarValue) -> Option<Vec<String>> {
    let ScalarValue::List(list) = value else { return Some(vec![text(value)?]) };
    let items = list.value(0);
    (0..items.len()).map(|index| text(&ScalarValue::try_from_array(&items, index).ok()?)).collect()
}

pub(super) fn pairs(value: &ScalarValue) -> Option<Vec<(String, String)>> {
    let ScalarValue::Struct(pairs) = value else { return None };
    let pairs = pairs.column_names().into_iter().zip(pairs.columns());
    pairs.map(|(name, value)| Some((name.to_string(), text(&ScalarValue::try_from_array(value, 0).ok()?)?))).collect()
}

pub(super) fn number(value: &ScalarValue) -> Option<f64> {
    text(value)?.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

pub(super) fn boolean(value: &ScalarValue) -> Option<bool> {
    match value {
        ScalarValue::Boolean(value) => *value,
        other => match text(other)?.to_lowercase().as_str() {
            "true" | "1" => Some(true),
            "false" | "0" => Some(false),
            _ => None,
        },
    }
}

/// Microseconds, from an interval or its text.
pub(super) fn duration(value: &ScalarValue) -> Option<i64> {
    match value {
        ScalarValue::IntervalMonthDayNano(interval) => fixed_length((*interval)?),
        other if matches!(other.data_type(), DataType::Duration(_)) => {
            match other.cast_to(&DataType::Duration(TimeUnit::Microsecond)).ok()? {
                ScalarValue::DurationMicrosecond(micros) => micros,
                _ => None,
            }
        }
        other => parse_duration(other.try_as_str()??),
    }
}

/// The microseconds in text such as `15 minutes`. A bare number has no unit and a month no fixed length, so both fail.
pub fn parse_duration(text: &str) -> Option<i64> {
    if !text.contains(char::is_alphabetic) {
        return None;
    }
    fixed_length(parse_interval_month_day_nano(text).ok()?)
}

fn fixed_length(interval: IntervalMonthDayNano) -> Option<i64> {
    const MICROS_A_DAY: i64 = 86_400_000_000;
    if interval.months != 0 {
        return None;
    }
    i64::from(interval.days).checked_mul(MICROS_A_DAY)?.checked_add(interval.nanoseconds / 1000)
}

/// Microseconds since the epoch, from a timestamp, a date or their text. Without an offset, UTC.
pub(super) fn timestamp(value: &ScalarValue) -> Option<i64> {
    if let Some(text) = value.try_as_str() {
        return string_to_timestamp_nanos(text?).ok().map(|nanos| nanos.div_euclid(1000));
    }
    if !matches!(value.data_type(), DataType::Timestamp(..) | DataType::Date32 | DataType::Date64) {
        return None;
    }
    match value.cast_to(&DataType::Timestamp(TimeUnit::Microsecond, Some("+00:00".into()))).ok()? {
        ScalarValue::TimestampMicrosecond(micros, _) => micros,
        _ => None,
    }
}
