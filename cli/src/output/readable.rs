//! Headings and durations as people write them. Only tables use these; CSV and JSON keep the exact forms.

use std::collections::BTreeSet;
use std::sync::Arc;

use wakeline::datafusion::arrow::array::{ArrayRef, AsArray, StringArray};
use wakeline::datafusion::arrow::compute::cast;
use wakeline::datafusion::arrow::datatypes::{DataType, Int64Type, IntervalMonthDayNanoType, IntervalUnit, TimeUnit};
use wakeline::datafusion::common::tree_node::TreeNodeRecursion;
use wakeline::datafusion::logical_expr::LogicalPlan;
use wakeline::internal::type_name;

const NANOS_A_SECOND: i128 = 1_000_000_000;
const NANOS_A_DAY: i128 = 86_400 * NANOS_A_SECOND;

/// The names of a plan's tables, the longest first, and of its columns. DataFusion puts the tables' names into the
/// headings of computed columns.
pub fn names_in(plan: &LogicalPlan) -> (Vec<String>, BTreeSet<String>) {
    let (mut tables, mut columns) = (BTreeSet::new(), BTreeSet::new());
    let _ = plan.apply_with_subqueries(|node| {
        tables.extend(node.schema().iter().filter_map(|(table, _)| table.map(ToString::to_string)));
        columns.extend(node.schema().fields().iter().map(|field| field.name().clone()));
        Ok(TreeNodeRecursion::Continue)
    });
    let mut tables = Vec::from_iter(tables);
    tables.sort_by_key(|name| std::cmp::Reverse(name.len()));
    (tables, columns)
}

/// `max(ais.csv.SOG) * Float64(1.852)` as `max(SOG) * 1.852`.
pub fn heading(name: &str, tables: &[String]) -> String {
    let mut name = name.replace("count(Int64(1))", "count(*)");
    for table in tables {
        let prefix = format!("{table}.");
        let starts_word = |at: &usize| !name[..*at].ends_with(|before: char| before.is_alphanumeric() || before == '_');
        for at in name.rmatch_indices(&prefix).map(|(at, _)| at).filter(starts_word).collect::<Vec<_>>() {
            name.replace_range(at..at + prefix.len(), "");
        }
    }
    for (start, end, quote) in
        [("Int64(", ")", ""), ("Float64(", ")", ""), ("Boolean(", ")", ""), ("Utf8(\"", "\")", "'")]
    {
        while let Some((before, (value, after))) =
            name.split_once(start).and_then(|(before, rest)| Some((before, rest.split_once(end)?)))
        {
            name = format!("{before}{quote}{value}{quote}{after}");
        }
    }
    name
}

/// A type by its name in SQL.
pub fn sql_type(data_type: &DataType) -> String {
    use DataType::*;
    let name = match data_type {
        own if let Some(name) = type_name(own) => name,
        Int8 | Int16 | UInt8 => "smallint",
        Int32 | UInt16 => "integer",
        Int64 | UInt32 | UInt64 => "bigint",
        Float16 | Float32 => "real",
        Float64 => "double",
        Utf8 | LargeUtf8 | Utf8View => "text",
        Timestamp(_, Some(_)) => "timestamptz",
        Date32 | Date64 => "date",
        Time32(_) | Time64(_) => "time",
        Duration(_) => "interval",
        List(item) | LargeList(item) | FixedSizeList(item, _) => return sql_type(item.data_type()) + "[]",
        Dictionary(_, values) => return sql_type(values),
        other => {
            return other.to_string().chars().take_while(char::is_ascii_alphabetic).collect::<String>().to_lowercase();
        }
    };
    name.into()
}

/// A column of durations or intervals as text such as `2 days 05:30:00`. `None` for any other column.
pub fn durations(column: &ArrayRef) -> Option<ArrayRef> {
    let texts: StringArray = match column.data_type() {
        DataType::Duration(unit) => {
            let nanos = match unit {
                TimeUnit::Second => NANOS_A_SECOND,
                TimeUnit::Millisecond => 1_000_000,
                TimeUnit::Microsecond => 1_000,
                TimeUnit::Nanosecond => 1,
            };
            let counts = cast(column, &DataType::Int64).ok()?;
            let spelt = |total: i128| spelt(0, (total / NANOS_A_DAY) as i64, total % NANOS_A_DAY);
            counts
                .as_primitive::<Int64Type>()
                .iter()
                .map(|count| count.map(|count| spelt(i128::from(count) * nanos)))
                .collect()
        }
        DataType::Interval(_) => {
            let intervals = cast(column, &DataType::Interval(IntervalUnit::MonthDayNano)).ok()?;
            let intervals = intervals.as_primitive::<IntervalMonthDayNanoType>().iter();
            intervals.map(|of| of.map(|of| spelt(of.months.into(), of.days.into(), of.nanoseconds.into()))).collect()
        }
        _ => return None,
    };
    Some(Arc::new(texts))
}

fn spelt(months: i64, days: i64, nanos: i128) -> String {
    let counts =
        [(months / 12, "year"), (months % 12, "month"), (days, "day")].into_iter().filter(|(count, _)| *count != 0);
    let mut parts: Vec<String> =
        counts.map(|(count, unit)| format!("{count} {unit}{}", if count.abs() == 1 { "" } else { "s" })).collect();
    if nanos != 0 || parts.is_empty() {
        let (sign, seconds) = (if nanos < 0 { "-" } else { "" }, nanos.abs() / NANOS_A_SECOND);
        let fraction = format!(".{:09}", nanos.abs() % NANOS_A_SECOND);
        let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
        parts.push(format!("{sign}{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60));
    }
    parts.join(" ")
}
