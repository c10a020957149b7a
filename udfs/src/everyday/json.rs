//! JSON, which is held as text.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BooleanArray, Int64Array, StringArray};
use datafusion::arrow::datatypes::Field;
use datafusion::arrow::json::writer::{EncoderOptions, make_encoder};
use serde_json::Value;
use wakeline_kernels::Result;
use wakeline_kernels::temporal::text::excerpt;

use super::call::{Call, Values, refusal, rows};
use super::scalar::{Scalar, kernel};
use super::texts::lists;
use crate::declare::Section::Everyday;
use crate::to_text;

const SHIP: &str = r#"'{"name": "OSCAR", "ports": ["DKCPH", "SEGOT"]}'"#;

pub(super) fn all() -> Vec<Scalar> {
    let at_path = |name: &str, returns: &str| {
        format!("{name}(json text, path text) → {returns}\n{name}(json text, index bigint) → {returns}")
    };
    let whole_or_at_path =
        |name: &str, returns: &str| format!("{name}(json text) → {returns}\n{name}(json text, path text) → {returns}");
    vec![
        kernel("to_json(value any) → text", to_json)
            .about(Everyday, "A value, list or struct as JSON.", "{'name': 'OSCAR', 'speed': 12.5}")
            .also(&["row_to_json", "array_to_json"]),
        kernel(&at_path("json_extract", "text"), |call| {
            Ok(Arc::new(parts(call)?.iter().map(|part| part.as_ref().map(Value::to_string)).collect::<StringArray>()))
        })
        .about(
            Everyday,
            "The JSON at a path such as `$.ports[0]`, at a key or at an index from 0, with its keys sorted. Also written `json -> path`.",
            &format!("{SHIP}, '$.ports'"),
        ),
        kernel(&at_path("json_extract_string", "text"), |call| {
            let text = |part: Option<Value>| match part? {
                Value::Null => None,
                Value::String(text) => Some(text),
                other => Some(other.to_string()),
            };
            Ok(Arc::new(parts(call)?.into_iter().map(text).collect::<StringArray>()))
        })
        .about(Everyday, "Like `json_extract`, without the quotes of a string. Also written `json ->> path`.", &format!("{SHIP}, 'name'")),
        kernel(&whole_or_at_path("json_array_length", "bigint"), |call| {
            let length = |part: &Option<Value>| Some(part.as_ref()?.as_array().map_or(0, Vec::len) as i64);
            Ok(Arc::new(parts(call)?.iter().map(length).collect::<Int64Array>()))
        })
        .about(Everyday, "The number of items in an array, or 0 for other JSON.", &format!("{SHIP}, 'ports'")),
        kernel(&whole_or_at_path("json_keys", "text[]"), |call| {
            fn keys(part: &Value) -> Vec<Option<&str>> {
                part.as_object().into_iter().flatten().map(|(key, _)| Some(key.as_str())).collect()
            }
            Ok(lists(parts(call)?.iter().map(|part| part.as_ref().map(keys)).collect()))
        })
        .about(Everyday, "The keys of an object, sorted.", SHIP),
        kernel("json_valid(text text) → boolean", |call| {
            Ok(Arc::new(BooleanArray::from(rows!(call, text = call.texts(0) => parse(text).is_ok()))))
        })
        .about(Everyday, "Whether text is JSON.", SHIP),
    ]
}

fn to_json(call: &Call) -> Result<ArrayRef> {
    let values = to_text(&call.given.arg_fields[0], &call.arrays[0]).map_err(refusal)?;
    let field = Arc::new(Field::new("", values.data_type().clone(), true));
    let options = EncoderOptions::default().with_explicit_nulls(true);
    let mut encoder = make_encoder(&field, &values, &options).map_err(refusal)?;
    let texts = (0..call.rows).map(|row| {
        (!encoder.is_null(row)).then(|| {
            let mut bytes = Vec::new();
            encoder.encode(row, &mut bytes);
            String::from_utf8_lossy(&bytes).into_owned()
        })
    });
    Ok(Arc::new(texts.collect::<StringArray>()))
}

fn parse(text: &str) -> Result<Value> {
    serde_json::from_str(text)
        .map_err(|error| refusal(format!("'{}' is not JSON: {error}. json_valid finds such rows", excerpt(text, 60))))
}

/// For each row, the part of the first argument that the second one names, or all of it.
fn parts(call: &Call) -> Result<Vec<Option<Value>>> {
    let paths = match call.arrays.len() {
        1 => Values(vec![Some(Arc::default())]),
        _ if call.kind(1) == "bigint" => call.integers(1)?.map(|index| Ok(Arc::new(vec![index.to_string()])))?,
        _ => call.parsed(1, steps)?,
    };
    let parts = rows!(call, text = call.texts(0), path = paths => path.iter().try_fold(parse(text)?, |part, step| inside(part, step)));
    Ok(parts.into_iter().map(Option::flatten).collect())
}

fn inside(whole: Value, step: &str) -> Option<Value> {
    match whole {
        Value::Object(mut members) => members.remove(step),
        Value::Array(items) => match step.trim_start_matches('#').parse::<isize>().ok()? {
            index @ 0.. => items.into_iter().nth(index.unsigned_abs()),
            from_end => items.into_iter().nth_back(from_end.unsigned_abs() - 1),
        },
        _ => None,
    }
}

/// The keys and indexes in `$.a."b c"[0]`, in the pointer `/a/b c/0`, or in a key that stands alone.
fn steps(path: &str) -> Result<Vec<String>> {
    if let Some(pointer) = path.strip_prefix('/') {
        return Ok(pointer.split('/').map(|step| step.replace("~1", "/").replace("~0", "~")).collect());
    }
    let Some(mut rest) = path.strip_prefix('$') else { return Ok(vec![path.into()]) };
    let mut steps = Vec::new();
    while !rest.is_empty() {
        let split = match (rest.strip_prefix(".\""), rest.strip_prefix('.'), rest.strip_prefix('[')) {
            (Some(quoted), ..) => quoted.split_once('"'),
            (_, Some(key), _) => Some(key.split_at(key.find(['.', '[']).unwrap_or(key.len()))),
            (.., index) => index.and_then(|index| index.split_once(']')),
        };
        let step;
        (step, rest) = split
            .filter(|(step, _)| !step.is_empty() && !step.starts_with('*'))
            .ok_or_else(|| refusal(format!("'{path}' is not a path to one value, such as $.ports[0]")))?;
        steps.push(step.to_string());
    }
    Ok(steps)
}
