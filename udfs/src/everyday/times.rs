//! The parts, bins, differences and patterns of times.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Float64Array, Int64Array, StringArray};
use datafusion::arrow::datatypes::{DataType, Field, IntervalUnit, TimeUnit};
use datafusion::common::{ScalarValue, plan_datafusion_err};
use datafusion::functions::datetime::{date_part, to_char};
use datafusion::logical_expr::{self, ColumnarValue, Expr, ScalarFunctionArgs, lit};
use wakeline_kernels::Result;
use wakeline_kernels::calendar::{self, Interval, Part, Pattern, Zone};
use wakeline_kernels::formatting::number_in_pattern;
use wakeline_kernels::temporal::time;

use super::call::{Call, Values, cast, refusal, rows};
use super::casts::{converted, like};
use super::scalar::{Scalar, Written, formula, kernel};
use crate::declare::Section::Time;
use crate::types::time_type;

const NOON: &str = "TIMESTAMP '2024-05-04 12:30:15'";

/// The functions that give one part, with their other names and what that part is.
const PARTS: [(&str, &[&str], &str); 19] = [
    ("millennium", &[], "The millennium"),
    ("century", &[], "The century"),
    ("decade", &[], "The year divided by ten"),
    ("year", &[], "The year"),
    ("isoyear", &[], "The year of the ISO week"),
    ("quarter", &[], "The quarter, from 1 to 4"),
    ("month", &[], "The month, from 1 to 12"),
    ("week", &["weekofyear"], "The ISO week"),
    ("yearweek", &[], "The ISO year and week, as in 202418"),
    ("day", &["dayofmonth"], "The day of the month"),
    ("dayofweek", &["weekday"], "The day of the week, from Sunday as 0"),
    ("isodow", &[], "The day of the week, from Monday as 1"),
    ("dayofyear", &[], "The day of the year"),
    ("hour", &[], "The hour"),
    ("minute", &[], "The minute"),
    ("second", &[], "The whole seconds within the minute"),
    ("millisecond", &[], "The milliseconds within the minute"),
    ("microsecond", &[], "The microseconds within the minute"),
    ("epoch", &[], "The seconds since 1970, or the length of an interval in seconds"),
];

pub(super) fn all() -> Vec<Scalar> {
    let parts = PARTS.map(|(name, aliases, description)| {
        let returns = if name == "epoch" { "double" } else { "bigint" };
        let kinds = ["timestamp", "interval", "time"].map(|kind| format!("{name}(value {kind}) → {returns}"));
        formula(&kinds.join("\n"), part).about(Time, &format!("{description}."), NOON).also(aliases)
    });
    [parts.into(), numbers(), arithmetic(), patterns()].into_iter().flatten().collect()
}

fn numbers() -> Vec<Scalar> {
    vec![
        kernel("__part(part text, value timestamp) → double\n__part(part text, value interval) → double", |call| {
            let parts = call.parsed(0, Part::named)?;
            Ok(Arc::new(Float64Array::from(if call.kind(1) == "interval" {
                rows!(call, part = parts, length = call.intervals(1)? => part.of_interval(*length)?)
            } else {
                rows!(call, part = parts, time = call.times(1)? => part.of_time(*time, call.zone))
            })))
        }),
        kernel(
            "epoch_ms(t timestamp) → bigint
             epoch_ms(length interval) → bigint
             epoch_ms(milliseconds bigint) → timestamp",
            |call| match call.kind(0) {
                "bigint" => from_count(call, 1000),
                _ => count(call, |micros| micros.div_euclid(1000)),
            },
        )
        .about(Time, "The milliseconds since 1970, or the time that many milliseconds after it.", "1714824000000"),
        kernel("epoch_us(t timestamp) → bigint\nepoch_us(length interval) → bigint", |call| count(call, |micros| micros))
            .about(Time, "The microseconds since 1970.", NOON),
        formula("epoch_ns(t timestamp) → bigint", |call| {
            let zone = if let DataType::Timestamp(_, zone) = &call.types[0] { zone.clone() } else { None };
            let nanos = logical_expr::cast(call.argument(0), DataType::Timestamp(TimeUnit::Nanosecond, zone));
            Ok(logical_expr::cast(nanos, DataType::Int64))
        })
        .about(Time, "The nanoseconds since 1970.", NOON),
        kernel(
            "make_timestamp(year bigint, month bigint, day bigint, hour bigint, minute bigint, seconds double) → timestamp
             make_timestamp(microseconds bigint) → timestamp",
            make_timestamp,
        )
        .about(Time, "The timestamp with these fields, or this many microseconds after 1970.", "2024, 5, 4, 12, 30, 15.5"),
        formula(
            "make_timestamptz(year bigint, month bigint, day bigint, hour bigint, minute bigint, seconds double) → timestamptz
             make_timestamptz(year bigint, month bigint, day bigint, hour bigint, minute bigint, seconds double, zone text) → timestamptz",
            |call| {
                let (clock, instant) = (super::call("make_timestamp", call.arguments[..6].to_vec()), time_type());
                Ok(match call.arguments.get(6) {
                    Some(zone) => super::call("__in_zone", vec![clock, zone.clone(), like(&instant)?]),
                    None => logical_expr::cast(clock, instant),
                })
            },
        )
        .about(Time, "The instant at which the clocks of a zone, or of the session's, show these fields.", "2024, 5, 4, 12, 30, 0, 'Europe/Paris'"),
        formula("date(t timestamp) → date", |call| Ok(logical_expr::cast(call.argument(0), DataType::Date32)))
            .about(Time, "The date.", NOON),
        kernel("last_day(t timestamp) → date", |call| {
            let last = |time| call.zone.time(calendar::last_day(call.zone.clock(time)));
            Ok(call.time_array(rows!(call, time = call.times(0)? => last(*time))))
        })
        .about(Time, "The last day of the month.", NOON),
        formula("days_in_month(t timestamp) → bigint", |call| {
            let day = date_part().call(vec![lit("day"), super::call("last_day", vec![call.argument(0)])]);
            Ok(logical_expr::cast(day, DataType::Int64))
        })
        .about(Time, "The number of days in the month.", NOON),
        kernel("julian(t timestamp) → double", |call| {
            /// DuckDB's Julian days start at midnight, and this one on 1970-01-01.
            const FIRST_DAY: f64 = 2_440_588.0;
            let days = rows!(call, time = call.times(0)? => FIRST_DAY + call.zone.clock(*time) as f64 / time::DAY as f64);
            Ok(Arc::new(Float64Array::from(days)))
        })
        .about(Time, "The Julian day, with the time of day as its fraction.", NOON),
        formula("timezone(zone text, t timestamp) → timestamptz", at_time_zone).about(
            Time,
            "`t AT TIME ZONE zone`: an instant on the clocks of a zone, or the instant at which they show a plain timestamp.",
            "'Europe/Paris', TIMESTAMPTZ '2024-05-04 12:00+00'",
        ),
    ]
}

fn arithmetic() -> Vec<Scalar> {
    let two_times = "'hour', TIMESTAMP '2024-05-04 08:50', TIMESTAMP '2024-05-04 10:10'";
    vec![
        kernel("__age(end timestamp, start timestamp) → interval", |call| {
            call.interval_array(rows!(call, end = call.times(0)?, start = call.times(1)? => {
                Interval::between(call.zone.clock(*start), call.zone.clock(*end))
            }))
        }),
        kernel("__truncate_length(part text, length interval) → type of length", |call| {
            call.interval_array(rows!(call, part = call.parsed(0, Part::named)?, length = call.intervals(1)? => {
                length.truncated(part.unit()?)
            }))
        }),
        kernel("__truncate(part text, t timestamp) → type of t", |call| {
            let starts = rows!(call, part = call.parsed(0, Part::named)?, time = call.times(1)? => {
                part.truncate(*time, call.zone)?
            });
            Ok(call.time_array(starts))
        }),
        kernel(
            "time_bucket(width interval, t timestamp) → type of t
             time_bucket(width interval, t timestamp, zone text) → type of t
             time_bucket(width interval, t timestamp, origin timestamp) → type of t
             time_bucket(width interval, t timestamp, offset interval) → type of t",
            time_bucket,
        )
        .about(
            Time,
            "The start of the bin that holds a time. Bins count from Monday 2000-01-03, and those of months from \
             2000-01-01. That is in UTC, unless a zone is given here or by `AT TIME ZONE`.",
            &format!("INTERVAL '15 minutes', {NOON}"),
        ),
        kernel("date_diff(part text, start timestamp, end timestamp) → bigint", |call| {
            between(call, Part::boundaries)
        })
        .about(Time, "How many boundaries of a unit lie between two times.", two_times)
        .also(&["datediff"]),
        kernel("date_sub(part text, start timestamp, end timestamp) → bigint", |call| {
            between(call, Part::whole_units)
        })
        .about(Time, "How many whole units lie between two times.", two_times)
        .also(&["datesub"]),
        formula("date_add(t timestamp, length interval) → timestamp", |call| {
            let is_exact = matches!(call.types[0], DataType::Timestamp(..));
            let time = if is_exact { call.argument(0) } else { logical_expr::cast(call.argument(0), plain()) };
            let interval = DataType::Interval(IntervalUnit::MonthDayNano);
            Ok(time + logical_expr::cast(call.argument(1), interval))
        })
        .about(Time, "A time plus an interval.", &format!("{NOON}, INTERVAL '90 minutes'")),
    ]
}

fn patterns() -> Vec<Scalar> {
    let read =
        |name| format!("{name}(text text, pattern text) → timestamp\n{name}(text text, patterns text[]) → timestamp");
    let example = "'04/05/2024 12:30', '%d/%m/%Y %H:%M'";
    vec![
        kernel("dayname(t timestamp) → text", |call| write(call, 0, Values(vec![Some(Pattern::strftime("%A")?.into())])))
            .about(Time, "The English name of the day of the week.", NOON),
        kernel("monthname(t timestamp) → text", |call| write(call, 0, Values(vec![Some(Pattern::strftime("%B")?.into())])))
            .about(Time, "The English name of the month.", NOON),
        kernel("strftime(t timestamp, pattern text) → text\nstrftime(pattern text, t timestamp) → text", |call| {
            let time = usize::from(call.kind(0) == "text");
            write(call, time, call.parsed(1 - time, Pattern::strftime)?)
        })
        .about(Time, "A time as text, by a pattern of codes such as `%Y-%m-%d %H:%M:%S`.", &format!("{NOON}, '%d/%m/%Y'")),
        kernel(
            "to_char(t timestamp, pattern text) → text
             to_char(t time, pattern text) → text
             to_char(length interval, pattern text) → text
             to_char(number double, pattern text) → text",
            write_as_postgres,
        )
        .about(
            Time,
            "A value as text, by one of PostgreSQL's patterns, such as `YYYY-MM-DD HH24:MI` or `FM990.00`. A pattern \
             with `%` has codes like those of `strftime`.",
            &format!("{NOON}, 'Dy DD Mon HH24:MI'"),
        )
        .also(&["date_format"]),
        formula(&read("strptime"), strptime).about(
            Time,
            "Reads a time by a pattern of `strftime`'s, or by the first of several that fits. With `%z` or `%Z` it is an instant.",
            example,
        ),
        formula(&read("try_strptime"), strptime).about(Time, "Like `strptime`, with NULL for text that does not fit.", example),
        kernel("__strptime(text text, patterns any, like any) → type of like", read_by_patterns),
        kernel("__try_strptime(text text, patterns any, like any) → type of like", read_by_patterns),
    ]
}

fn plain() -> DataType {
    DataType::Timestamp(TimeUnit::Microsecond, None)
}

/// Stands for `date_part`. The planner later replaces that where DataFusion's would ignore the zone or misread a duration.
fn part(call: &Written) -> datafusion::common::Result<Expr> {
    let is_text = call.types[0].is_string() || call.types[0].is_null();
    let value = if is_text { logical_expr::cast(call.argument(0), plain()) } else { call.argument(0) };
    let number = date_part().call(vec![lit(call.name), value]);
    Ok(if call.name == "epoch" { number } else { logical_expr::cast(number, DataType::Int64) })
}

fn at_time_zone(call: &Written) -> datafusion::common::Result<Expr> {
    let (time, is_instant) = (call.argument(1), matches!(call.types[1], DataType::Timestamp(_, Some(_))));
    let Some(name) = call.literal_text(0) else {
        // A column of zones cannot be part of a type, so an instant becomes a plain timestamp.
        let result = if is_instant { plain() } else { time_type() };
        return Ok(super::call("__in_zone", vec![time, call.argument(0), like(&result)?]));
    };
    let zone = Zone::named(name).map_err(|error| plan_datafusion_err!("{error}"))?;
    let in_zone =
        |time, name: &str| logical_expr::cast(time, DataType::Timestamp(TimeUnit::Nanosecond, Some(name.into())));
    let zoned = in_zone(time, &if zone == Zone::UTC { "+00:00".into() } else { zone.name() });
    Ok(if is_instant { zoned } else { in_zone(zoned, "UTC") })
}

fn count(call: &Call, of_micros: fn(i64) -> i64) -> Result<ArrayRef> {
    let micros =
        if call.kind(0) == "interval" { call.intervals(0)?.map(|length| Ok(length.length()))? } else { call.times(0)? };
    Ok(Arc::new(micros.0.into_iter().map(|micros| micros.map(of_micros)).collect::<Int64Array>()))
}

fn from_count(call: &Call, micros_in_one: i64) -> Result<ArrayRef> {
    Ok(call.time_array(call.integers(0)?.map(|count| time::check(count.saturating_mul(micros_in_one)))?.0))
}

fn make_timestamp(call: &Call) -> Result<ArrayRef> {
    if call.arrays.len() == 1 {
        return from_count(call, 1);
    }
    Ok(call.time_array(rows!(call, year = call.integers(0)?, month = call.integers(1)?, day = call.integers(2)?, hour = call.integers(3)?, minute = call.integers(4)?, seconds = call.floats(5)? => {
        calendar::make_clock([*year, *month, *day, *hour, *minute], *seconds)?
    })))
}

fn between(call: &Call, count: fn(Part, i64, i64, Zone) -> Result<i64>) -> Result<ArrayRef> {
    let counts = rows!(call, part = call.parsed(0, Part::named)?, start = call.times(1)?, end = call.times(2)? => {
        count(**part, *start, *end, call.zone)?
    });
    Ok(Arc::new(Int64Array::from(counts)))
}

fn time_bucket(call: &Call) -> Result<ArrayRef> {
    // As in DuckDB and TimescaleDB, the session's zone does not move the bins.
    let is_instant = matches!(call.arrays[1].data_type(), DataType::Timestamp(_, Some(zone)) if &**zone == "UTC");
    let zone = if is_instant { Zone::UTC } else { call.zone };
    let (widths, times) = (call.intervals(0)?, call.times(1)?);
    let bucket = |width: &Interval, time: &i64, origin| calendar::bucket(*width, *time, origin, zone);
    let is_origin = |text: &&str| time::parse(text).is_ok();
    let starts = match (call.arrays.len(), call.kind(2)) {
        (2, _) => rows!(call, width = widths, time = times => bucket(width, time, calendar::default_origin(*width))?),
        (_, "interval") => rows!(call, width = widths, time = times, offset = call.intervals(2)? => {
            bucket(width, time, offset.after(calendar::default_origin(*width), Zone::UTC)?)?
        }),
        (_, "text") if !call.texts(2).0.iter().flatten().take(1).any(is_origin) => {
            rows!(call, width = widths, time = times, zone = call.parsed(2, Zone::named)? => {
                let origin = calendar::default_origin(*width);
                match (width.months, width.days) {
                    // Hours and smaller units are elapsed time, so their bins are all equally long.
                    (0, 0) => calendar::bucket(*width, *time, zone.time(origin), Zone::UTC)?,
                    _ => calendar::bucket(*width, *time, origin, **zone)?,
                }
            })
        }
        _ => {
            rows!(call, width = widths, time = times, origin = call.times(2)? => bucket(width, time, zone.clock(*origin))?)
        }
    };
    Ok(call.time_array(starts))
}

fn write(call: &Call, time: usize, patterns: Values<Arc<Pattern>>) -> Result<ArrayRef> {
    let texts = rows!(call, time = call.times(time)?, pattern = patterns => pattern.write(*time, call.zone)?);
    Ok(Arc::new(StringArray::from(texts)))
}

fn write_as_postgres(call: &Call) -> Result<ArrayRef> {
    let first_pattern = call.texts(1).0.into_iter().flatten().next().unwrap_or_default();
    let names_style = ["pretty", "iso8601"].iter().any(|style| first_pattern.eq_ignore_ascii_case(style));
    let texts = match (call.kind(0), call.arrays[0].data_type()) {
        (_, DataType::Duration(_)) if names_style || first_pattern.contains('%') => return write_as_datafusion(call),
        ("timestamp" | "time", found) if first_pattern.contains('%') && !found.is_null() => {
            return write_as_datafusion(call);
        }
        ("double", _) => {
            rows!(call, number = call.floats(0)?, pattern = call.texts(1) => number_in_pattern(*number, pattern)?)
        }
        ("interval", _) => {
            rows!(call, length = call.intervals(0)?, pattern = call.parsed(1, Pattern::of_either_kind)? => {
                pattern.write_interval(*length)?
            })
        }
        _ => return write(call, 0, call.parsed(1, Pattern::of_either_kind)?),
    };
    Ok(Arc::new(StringArray::from(texts)))
}

/// DataFusion's own `to_char`, whose codes differ a little from those of `strftime`.
fn write_as_datafusion(call: &Call) -> Result<ArrayRef> {
    let value = &call.arrays[0];
    let value = match value.data_type() {
        DataType::Timestamp(unit, Some(_)) => cast(value, &DataType::Timestamp(*unit, Some(call.zone.name().into())))?,
        DataType::LargeUtf8 => converted(value, &plain(), call.session, false)?,
        _ => Arc::clone(value),
    };
    let argument = |array: ArrayRef| match array.len() == call.rows {
        true => Ok(ColumnarValue::Array(array)),
        false => ScalarValue::try_from_array(&array, 0).map(ColumnarValue::Scalar).map_err(refusal),
    };
    let value = ColumnarValue::Array(argument(value)?.into_array(call.rows).map_err(refusal)?);
    let args = vec![value, argument(cast(&call.arrays[1], &DataType::Utf8)?)?];
    let arg_fields = args.iter().map(|argument| Arc::new(Field::new("", argument.data_type(), true))).collect();
    let given = ScalarFunctionArgs { args, arg_fields, number_rows: call.rows, ..call.given.clone() };
    to_char()
        .invoke_with_args(given)
        .and_then(|texts| texts.into_array(call.rows))
        .map_err(|error| refusal(error.message()))
}

fn strptime(call: &Written) -> datafusion::common::Result<Expr> {
    let pattern = call.literal_text(1).map(Pattern::of_either_kind).transpose();
    let has_zone = pattern.map_err(|error| plan_datafusion_err!("{error}"))?.is_some_and(|pattern| pattern.has_zone());
    let result = like(&if has_zone { time_type() } else { plain() })?;
    Ok(super::call(&format!("__{}", call.name), vec![call.argument(0), call.argument(1), result]))
}

fn read_by_patterns(call: &Call) -> Result<ArrayRef> {
    let given = if call.arrays[1].data_type().is_string() {
        call.parsed(1, |pattern| Ok(vec![Pattern::of_either_kind(pattern)?]))?
    } else {
        let lists = cast(&call.arrays[1], &DataType::new_list(DataType::Utf8, true))?;
        Values(lists.as_list::<i32>().iter().collect()).map(|list| {
            list.as_string::<i32>().iter().flatten().map(Pattern::of_either_kind).collect::<Result<_>>().map(Arc::new)
        })?
    };
    let times = rows!(call, text = call.texts(0), patterns = given => {
        let mut readings = patterns.iter().map(|pattern| pattern.read(text));
        match readings.clone().find_map(Result::ok) {
            None if call.name == "__strptime" => Some(readings.next().ok_or_else(|| refusal("the list of patterns is empty"))??),
            time => time,
        }
    });
    Ok(call.time_array(times.into_iter().map(Option::flatten).collect()))
}
