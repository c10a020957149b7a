//! The types that a column of text can be read as, and how one is inferred.

use datafusion::arrow::datatypes::DataType;
use wakeline_udfs::types::time_type;

use super::numbers;
use super::time::{Spelling, TimeReader};

/// What the values of a text column are read as.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum ColumnType {
    Boolean,
    Integer,
    Double,
    Date,
    Time,
    Text,
}

impl ColumnType {
    pub fn named(name: &str) -> Option<Self> {
        match name.trim().to_lowercase().as_str() {
            "boolean" | "bool" => Some(Self::Boolean),
            "bigint" | "integer" | "int" => Some(Self::Integer),
            "double" | "float" => Some(Self::Double),
            "timestamp" | "timestamptz" => Some(Self::Time),
            "text" | "varchar" | "string" => Some(Self::Text),
            _ => None,
        }
    }

    pub fn data_type(self) -> DataType {
        match self {
            Self::Boolean => DataType::Boolean,
            Self::Integer => DataType::Int64,
            Self::Double => DataType::Float64,
            Self::Date => DataType::Date32,
            Self::Time => time_type(),
            Self::Text => DataType::Utf8,
        }
    }

    /// The kind to read for a column that ends up as `data_type`.
    pub fn behind(data_type: &DataType) -> Self {
        match data_type {
            DataType::Boolean => Self::Boolean,
            DataType::Date32 => Self::Date,
            DataType::Timestamp(..) => Self::Time,
            integer if integer.is_integer() => Self::Integer,
            number if number.is_numeric() => Self::Double,
            _ => Self::Text,
        }
    }

    /// The narrowest kind that loses nothing of `values`, or `None` when all are missing.
    ///
    /// Without a reader of `dates`, a date is text.
    pub fn inferred<'a>(
        values: impl Iterator<Item = &'a [u8]>,
        times: &TimeReader,
        dates: Option<&TimeReader>,
        decimal_comma: bool,
    ) -> Option<Self> {
        let mut widest = None;
        for value in values.filter(|value| !numbers::is_missing(value)) {
            widest = Some(match (widest, Self::of(value, times, dates, decimal_comma)) {
                (None, kind) => kind,
                (Some(earlier), kind) if earlier == kind => kind,
                (Some(Self::Integer | Self::Double), Self::Integer | Self::Double) => Self::Double,

                _ => Self::Text,
            });
            if widest == Some(Self::Text) {
                break;
            }
        }
        widest
    }

    fn of(value: &[u8], times: &TimeReader, dates: Option<&TimeReader>, decimal_comma: bool) -> Self {
        let digits = value.strip_prefix(b"-").unwrap_or(value);
        let is_whole = digits.iter().all(u8::is_ascii_digit);
        // A number would lose the zeros of `007`, the last digits of a long code, or the thousands of `1.234`.
        let is_code = matches!(digits, [b'0', b'0'..=b'9', ..]) || (is_whole && digits.len() > 18);
        let has_other_mark = value.contains(if decimal_comma { &b'.' } else { &b',' });
        if numbers::boolean(value).is_some() {
            Self::Boolean
        } else if dates.is_some_and(|dates| dates.is_pattern_of(value)) {
            Self::Date
        } else if times.is_pattern_of(value) {
            Self::Time
        } else if !is_code && !has_other_mark && numbers::double(value, decimal_comma).is_some_and(f64::is_finite) {
            if is_whole { Self::Integer } else { Self::Double }
        } else if value.contains(&b':') && !matches!(times.spelling, Spelling::Pattern(_)) && times.read(value).is_ok()
        {
            Self::Time
        } else {
            Self::Text
        }
    }
}
