//! The bounds of each file's columns, as Delta Lake keeps them in its log.

use std::collections::BTreeSet;
use std::sync::Arc;

use chrono::{DateTime, Datelike, SecondsFormat};
use datafusion::arrow::array::{Array, ArrayRef, AsArray, StringArray, UInt64Array};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Field, Schema, TimestampMicrosecondType};
use datafusion::common::{Result, ScalarValue};
use datafusion::parquet::arrow::arrow_reader::statistics::StatisticsConverter;
use datafusion::parquet::file::metadata::ParquetMetaData;
use serde_json::{Map, Value, json};

use super::data_file::DataFile;
use super::layout::{Layout, is_added};
use super::types::convert;

/// Other writers cut a time's bound off at its millisecond.
const TIME_ROUNDING_MICROS: i64 = 999;
/// Our addition to a file's statistics: the columns in which it has a NaN. A file without it may have one anywhere.
const NAN_COLUMNS: &str = "wakelineNaN";

/// The statistics of a file that has been written, from those of its row groups.
pub(super) fn of_written(schema: &Schema, footer: &ParquetMetaData, with_nan: &BTreeSet<String>) -> Result<Value> {
    let (mut least, mut greatest, mut nulls) = (Map::new(), Map::new(), Map::new());
    let groups = footer.row_groups();
    for field in schema.fields().iter().filter(|field| !field.data_type().is_nested()) {
        let column = StatisticsConverter::try_new(field.name(), schema, footer.file_metadata().schema_descr())?;
        let null_counts = column.row_group_null_counts(groups)?;
        nulls.insert(field.name().clone(), null_counts.values().iter().sum::<u64>().into());
        if with_nan.contains(field.name()) {
            continue;
        }
        let filled = || (0..groups.len()).filter(|group| null_counts.value(*group) < groups[*group].num_rows() as u64);
        let bounds = |of_groups: ArrayRef| {
            let bounds = filled().map(|group| ScalarValue::try_from_array(&of_groups, group).ok());
            bounds.map(|bound| bound.filter(|bound| !bound.is_null())).collect::<Option<Vec<_>>>()
        };
        let low = bounds(column.row_group_mins(groups)?).and_then(|bounds| extreme(bounds, false));
        let high = bounds(column.row_group_maxes(groups)?).and_then(|bounds| extreme(bounds, true));
        least.extend(low.and_then(to_json).map(|bound| (field.name().clone(), bound)));
        greatest.extend(high.and_then(to_json).map(|bound| (field.name().clone(), bound)));
    }
    let rows = footer.file_metadata().num_rows();
    Ok(
        json!({ "numRecords": rows, "minValues": least, "maxValues": greatest, "nullCount": nulls, NAN_COLUMNS: with_nan }),
    )
}

fn extreme(values: impl IntoIterator<Item = ScalarValue>, is_greatest: bool) -> Option<ScalarValue> {
    values.into_iter().reduce(|a, b| if (b > a) == is_greatest { b } else { a })
}

fn to_json(bound: ScalarValue) -> Option<Value> {
    let has_four_digit_year = |time: &DateTime<_>| (1..=9999).contains(&time.year());
    match bound {
        ScalarValue::Boolean(value) => value.map(Value::from),
        ScalarValue::Utf8(text) => text.map(Value::from),
        ScalarValue::Float32(number) => to_json(ScalarValue::Float64(number.map(f64::from))),
        ScalarValue::Float64(number) => number.filter(|number| number.is_finite()).map(Value::from),
        ScalarValue::TimestampMicrosecond(micros, zone) => {
            let time = DateTime::from_timestamp_micros(micros?).filter(has_four_digit_year)?;
            let text = time.to_rfc3339_opts(SecondsFormat::AutoSi, true);
            Some(if zone.is_some() { &text } else { text.trim_end_matches('Z') }.into())
        }
        ScalarValue::Date32(days) => {
            let midnight = DateTime::from_timestamp(i64::from(days?) * 86_400, 0).filter(has_four_digit_year)?;
            Some(midnight.date_naive().to_string().into())
        }
        integer if integer.data_type().is_integer() => integer.to_string().parse::<i64>().ok().map(Value::from),
        _ => None,
    }
}

/// The statistics of some files of a table, in the types that its columns have in SQL.
#[derive(Clone, Copy)]
pub(super) struct FileStatistics<'a> {
    pub layout: &'a Layout,
    pub files: &'a [DataFile],
}

impl FileStatistics<'_> {
    pub fn rows(&self) -> Option<u64> {
        self.files.iter().map(DataFile::rows).sum()
    }

    /// The least and greatest value of a column, over the files that say.
    pub fn range(&self, name: &str) -> Option<[ScalarValue; 2]> {
        let [least, greatest] = [("minValues", false), ("maxValues", true)].map(|(side, is_greatest)| {
            let bounds = self.bounds(name, side, false)?;
            let known = (0..bounds.len()).filter(|file| bounds.is_valid(*file));
            extreme(known.filter_map(|file| ScalarValue::try_from_array(&bounds, file).ok()), is_greatest)
        });
        Some([least?, greatest?])
    }

    /// Each file's value of a column that the table is partitioned by.
    pub fn partition_values(&self, name: &str) -> Result<ArrayRef> {
        let texts: StringArray = self.files.iter().map(|file| partition_value(file, name)).collect();
        let texts: ArrayRef = Arc::new(texts);
        let stored = convert(&texts, self.layout.stored.field_with_name(name)?.data_type())?;
        convert(&stored, self.layout.columns.field_with_name(name)?.data_type())
    }

    /// For each file, a value that none in the column is below, NaN aside.
    pub fn lower_bounds(&self, name: &str) -> Option<ArrayRef> {
        self.bounds(name, "minValues", false)
    }

    /// For each file, a value that none in the column is above, NaN aside.
    pub fn upper_bounds(&self, name: &str) -> Option<ArrayRef> {
        self.bounds(name, "maxValues", true)
    }

    pub fn null_counts(&self, name: &str) -> UInt64Array {
        let count = |file: &DataFile| match self.is_partition(name) {
            true => partition_value(file, name).map_or(file.rows(), |_| Some(0)),
            false => file.statistics["nullCount"][name].as_u64(),
        };
        self.files.iter().map(count).collect()
    }

    /// Whether any of the files may have a NaN that the bounds of this column leave out.
    pub fn may_hold_nan(&self, name: &str) -> bool {
        let is_float = self.layout.columns.field_with_name(name).is_ok_and(|own| own.data_type().is_floating());
        let may_hold = |file: &DataFile| {
            file.statistics[NAN_COLUMNS].as_array().is_none_or(|columns| columns.iter().any(|column| column == name))
        };
        is_float && !is_added(name) && !self.is_partition(name) && self.files.iter().any(may_hold)
    }

    fn is_partition(&self, name: &str) -> bool {
        self.layout.partitioned_by.iter().any(|column| column == name)
    }

    /// Writers may cut times and texts short. With `round_up`, a bound lies beyond all that it could have been.
    fn bounds(&self, name: &str, side: &str, round_up: bool) -> Option<ArrayRef> {
        if self.is_partition(name) {
            return self.partition_values(name).ok();
        }
        let own = self.layout.columns.field_with_name(name).ok().filter(|own| has_exact_bounds(own))?;
        let text = |file: &DataFile| match &file.statistics[side][name] {
            Value::String(text) if round_up && own.data_type().is_string() => Some(format!("{text}{}", char::MAX)),
            Value::String(text) => Some(text.clone()),
            Value::Number(number) => Some(number.to_string()),
            _ => None,
        };
        let texts: StringArray = self.files.iter().map(text).collect();
        let stored = cast(&texts, self.layout.stored.field_with_name(name).ok()?.data_type()).ok()?;
        match stored.as_primitive_opt::<TimestampMicrosecondType>() {
            Some(times) => {
                let time_margin = if round_up { TIME_ROUNDING_MICROS } else { 0 };
                let widened = times.unary::<_, TimestampMicrosecondType>(|time| time.saturating_add(time_margin));
                cast(&widened.with_timezone_opt(times.timezone()), own.data_type()).ok()
            }
            None => cast(&stored, own.data_type()).ok(),
        }
    }
}

/// JSON rounds a long decimal, and an interval's text is not in its order.
fn has_exact_bounds(field: &Field) -> bool {
    let kind = field.data_type();
    let is_number = (kind.is_integer() && *kind != DataType::UInt64) || kind.is_floating();
    is_number || kind.is_string() || matches!(kind, DataType::Timestamp(..) | DataType::Date32)
}

/// Delta Lake reads an empty partition value as NULL.
fn partition_value<'a>(file: &'a DataFile, name: &str) -> Option<&'a str> {
    file.entry.partition_values.get(name)?.as_deref().filter(|text| !text.is_empty())
}
