//! Regular expressions, splitting and formatting.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BooleanArray, ListBuilder, StringArray, StringBuilder};
use datafusion::arrow::datatypes::DataType;
use regex::{Regex, RegexBuilder};
use wakeline_kernels::formatting::{self, Value};
use wakeline_kernels::{Error, Result, refuse};

use super::call::{Call, Values, cast, refusal, rows};
use super::scalar::{Scalar, kernel};
use crate::declare::Section::Everyday;
use crate::to_text;

pub(super) fn all() -> Vec<Scalar> {
    let with_options = |name: &str, returns: &str| {
        format!(
            "{name}(text text, pattern text) → {returns}\n{name}(text text, pattern text, options text) → {returns}"
        )
    };
    let with_group = |name: &str, returns: &str| {
        let rests = ["", ", group bigint", ", group bigint, options text"];
        rests.map(|rest| format!("{name}(text text, pattern text{rest}) → {returns}")).join("\n")
    };
    vec![
        kernel(&with_options("regexp_matches", "boolean"), |call| matches(call, false)).about(
            Everyday,
            "Whether a regular expression occurs in the text. The option `i` ignores letter case, `l` takes the pattern \
             literally, and `s` lets `.` match a line break.",
            "'MSC OSCAR', '^msc', 'i'",
        ),
        kernel(&with_options("regexp_full_match", "boolean"), |call| matches(call, true))
            .about(Everyday, "Whether a regular expression matches all of the text.", "'IMO9703291', 'IMO[0-9]{7}'"),
        kernel(&with_group("regexp_extract", "text"), |call| {
            let found = rows!(call, text = call.texts(0), pattern = patterns(call, false)?, group = groups(call)? => {
                pattern.captures(text).and_then(|found| found.get(*group)).map_or("", |part| part.as_str())
            });
            Ok(Arc::new(StringArray::from(found)))
        })
        .about(Everyday, "The first match, or one of its groups. Without a match it is empty.", "'IMO9703291', '[0-9]+'"),
        kernel(&with_group("regexp_extract_all", "text[]"), |call| {
            Ok(lists(rows!(call, text = call.texts(0), pattern = patterns(call, false)?, group = groups(call)? => {
                pattern.captures_iter(text).map(|found| Some(found.get(*group)?.as_str())).collect()
            })))
        })
        .about(Everyday, "Every match, or one group of each.", "'DKCPH>SEGOT', '[A-Z]{5}'"),
        kernel(&with_options("regexp_split_to_array", "text[]"), |call| {
            Ok(lists(rows!(call, text = call.texts(0), pattern = patterns(call, false)? => {
                if pattern.as_str().is_empty() { letters(text) } else { pattern.split(text).map(Some).collect() }
            })))
        })
        .about(Everyday, "The pieces between the matches of a regular expression.", "'DKCPH > SEGOT', ' *> *'")
        .also(&["string_split_regex", "str_split_regex"]),
        kernel("regexp_escape(text text) → text", |call| {
            Ok(Arc::new(StringArray::from(rows!(call, text = call.texts(0) => regex::escape(text)))))
        })
        .about(Everyday, "A regular expression that matches exactly this text.", "'NO. 1'"),
        kernel("string_split(text text, separator text) → text[]", |call| {
            Ok(lists(rows!(call, text = call.texts(0), separator = call.texts(1) => {
                if separator.is_empty() { letters(text) } else { text.split(*separator).map(Some).collect() }
            })))
        })
        .about(Everyday, "The pieces between the separators.", "'DKCPH>SEGOT', '>'")
        .also(&["str_split", "split"]),
        kernel("format(pattern text, values any…) → text", |call| {
            fill_in(call, |pattern, values| match pattern.contains("%s") && !pattern.contains('{') {
                true => formatting::printf(pattern, values),
                false => formatting::format(pattern, values),
            })
        })
        .about(
            Everyday,
            "Puts values in the places of `{}`, `{0}` or `{:>8.2f}`. A pattern without braces may use PostgreSQL's `%s`.",
            "'{} at {:.1f} knots', 'OSCAR', 12.34",
        ),
        kernel("printf(pattern text, values any…) → text", |call| fill_in(call, formatting::printf))
            .about(Everyday, "Puts values in the places of `%s`, `%d` or `%8.2f`.", "'%s at %.1f knots', 'OSCAR', 12.34"),
    ]
}

fn matches(call: &Call, is_whole: bool) -> Result<ArrayRef> {
    let found = rows!(call, text = call.texts(0), pattern = patterns(call, is_whole)? => pattern.is_match(text));
    Ok(Arc::new(BooleanArray::from(found)))
}

fn patterns(call: &Call, is_whole: bool) -> Result<Values<Arc<Regex>>> {
    let options = match call.overload.place("options").map(|place| call.texts(place).0).as_deref() {
        None => "",
        Some([Some(options)]) => *options,
        Some(_) if call.rows == 0 => "",
        Some(_) => refuse!("the options must be a constant, such as 'i'"),
    };
    if let Some(unknown) = options.chars().find(|option| !"cilsmnp".contains(*option)) {
        refuse!(
            "'{unknown}' is not an option. Use i to ignore case, l for a literal pattern, or s for . to match line breaks"
        );
    }
    call.parsed(1, |written| {
        let compile = |pattern: &str| {
            let built = RegexBuilder::new(pattern)
                .case_insensitive(options.contains('i'))
                .dot_matches_new_line(options.contains('s'))
                .build();
            built.map_err(|error| {
                let reason = error.to_string().lines().last().unwrap_or_default().replace("error: ", "");
                Error(format!("'{written}' is not a regular expression: {reason}"))
            })
        };
        let pattern = if options.contains('l') { regex::escape(written) } else { written.into() };
        let anywhere = compile(&pattern)?;
        if is_whole { compile(&format!(r"\A(?:{pattern})\z")) } else { Ok(anywhere) }
    })
}

fn groups(call: &Call) -> Result<Values<usize>> {
    let Some(place) = call.overload.place("group") else { return Ok(Values(vec![Some(0)])) };
    call.integers(place)?.map(|group| usize::try_from(group).map_err(|_| refusal("a group's number is 0 or more")))
}

fn letters(text: &str) -> Vec<Option<&str>> {
    text.split_inclusive(|_: char| true).map(Some).collect()
}

pub(super) fn lists(rows: Vec<Option<Vec<Option<&str>>>>) -> ArrayRef {
    let mut lists = ListBuilder::new(StringBuilder::new());
    lists.extend(rows);
    Arc::new(lists.finish())
}

fn fill_in(call: &Call, fill: fn(&str, &[&Value]) -> Result<String>) -> Result<ArrayRef> {
    let values = |index: usize| match call.arrays[index].data_type() {
        found if found.is_integer() => call.integers(index)?.map(|number| Ok(Value::Int(number))),
        found if found.is_numeric() => call.floats(index)?.map(|number| Ok(Value::Float(number))),
        found => {
            let array = match found {
                DataType::Timestamp(unit, Some(_)) => {
                    let zone = super::zone_of(found, call.session)?.map(|zone| zone.name().into());
                    cast(&call.arrays[index], &DataType::Timestamp(*unit, zone))?
                }
                _ => to_text(&call.given.arg_fields[index], &call.arrays[index]).map_err(refusal)?,
            };
            let texts = cast(&array, &DataType::LargeUtf8)?;
            Ok(Values(texts.as_string::<i64>().iter().map(|text| text.map(|text| Value::Text(text.into()))).collect()))
        }
    };
    let columns = (1..call.arrays.len()).map(values).collect::<Result<Vec<_>>>()?;
    let patterns = call.texts(0);
    let texts = (0..call.rows).map(|row| {
        let values = columns.iter().map(|column| column.get(row)).collect::<Option<Vec<_>>>();
        patterns.get(row).zip(values).map(|(pattern, values)| fill(pattern, &values)).transpose()
    });
    Ok(Arc::new(texts.collect::<Result<StringArray>>()?))
}
