//! Python's own values as those of SQL.

use pyo3::prelude::*;
use pyo3::types::{
    PyBool, PyByteArray, PyBytes, PyDate, PyDateTime, PyDelta, PyDict, PyFloat, PyInt, PyList, PyString, PyTime,
    PyTzInfo,
};
use wakeline::datafusion::arrow::datatypes::{DECIMAL128_MAX_PRECISION, DataType};
use wakeline::datafusion::common::ScalarValue;
use wakeline::datafusion::logical_expr::type_coercion::binary::type_union_resolution;

use crate::error::{failed, raised};
use crate::objects::utc_epoch;

/// The day of 1970-01-01, as `date.toordinal` counts.
const EPOCH_ORDINAL: i32 = 719_163;

/// The value of the parameter `name`.
pub fn value(name: &str, object: &Bound<'_, PyAny>) -> PyResult<ScalarValue> {
    scalar(object).map_err(|error| raised(format!("${name} cannot take its value: {}", error.value(object.py()))))
}

fn scalar(object: &Bound<'_, PyAny>) -> PyResult<ScalarValue> {
    let part = |name: &str| object.getattr(name)?.extract::<i64>();
    Ok(match object {
        _ if object.is_none() => ScalarValue::Null,
        _ if object.is_instance_of::<PyBool>() => object.extract::<bool>()?.into(),
        _ if object.is_instance_of::<PyInt>() => match (object.extract::<i64>(), object.extract::<u64>()) {
            (Ok(number), _) => number.into(),
            (_, Ok(number)) => number.into(),
            _ => decimal(object.str()?.to_str()?)?,
        },
        _ if object.is_instance_of::<PyFloat>() => object.extract::<f64>()?.into(),
        _ if object.is_instance_of::<PyString>() => object.extract::<String>()?.into(),
        _ if object.is_instance_of::<PyBytes>() || object.is_instance_of::<PyByteArray>() => {
            ScalarValue::Binary(Some(object.extract()?))
        }
        _ if object.is_instance_of::<PyDateTime>() => instant(object)?,
        _ if object.is_instance_of::<PyDate>() => {
            ScalarValue::Date32(Some(object.call_method0("toordinal")?.extract::<i32>()? - EPOCH_ORDINAL))
        }
        _ if object.is_instance_of::<PyTime>() && object.getattr("tzinfo")?.is_none() => {
            let seconds = part("hour")? * 3600 + part("minute")? * 60 + part("second")?;
            ScalarValue::Time64Nanosecond(Some(seconds * 1_000_000_000 + part("microsecond")? * 1000))
        }
        _ if object.is_instance_of::<PyDelta>() => {
            // Python keeps an hour back as a day back and 23 hours on, which differs from it when the clocks change.
            let (micros, micros_a_day) = (micros(object)?, 86_400_000_000);
            ScalarValue::new_interval_mdn(0, (micros / micros_a_day) as i32, micros % micros_a_day * 1000)
        }
        _ if let Ok(items) = object.cast::<PyList>() => list(items)?,
        _ if object.is_instance(&object.py().import("decimal")?.getattr("Decimal")?)? => {
            decimal(&object.call_method1("__format__", ("f",))?.extract::<String>()?)?
        }
        _ => {
            return Err(raised(format!(
                "SQL has no such type as {}. Give a number, text, bytes, a path, a date, a datetime, a timedelta, a \
                 geometry, None or a list of these. Register a table instead",
                object.get_type().name()?
            )));
        }
    })
}

/// A `datetime`, which is in UTC if it has no zone.
fn instant(time: &Bound<'_, PyAny>) -> PyResult<ScalarValue> {
    let (py, mut time) = (time.py(), time.clone());
    if time.call_method0("utcoffset")?.is_none() {
        let changes = PyDict::new(py);
        changes.set_item("tzinfo", PyTzInfo::utc(py)?)?;
        time = time.call_method("replace", (), Some(&changes))?;
    }
    Ok(ScalarValue::TimestampMicrosecond(Some(micros(&time.sub(utc_epoch(py)?)?)?), Some("UTC".into())))
}

fn micros(duration: &Bound<'_, PyAny>) -> PyResult<i64> {
    duration.floor_div(PyDelta::new(duration.py(), 0, 0, 1, false)?)?.extract()
}

/// A number that is written out in full, such as `-12.50`.
fn decimal(text: &str) -> PyResult<ScalarValue> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let precision = (whole.trim_start_matches(['-', '0']).len() + fraction.len()).max(1);
    match format!("{whole}{fraction}").parse() {
        Ok(digits) if precision <= usize::from(DECIMAL128_MAX_PRECISION) => {
            Ok(ScalarValue::Decimal128(Some(digits), precision as u8, fraction.len() as i8))
        }
        _ => Err(raised(format!("{text} is not a number of at most {DECIMAL128_MAX_PRECISION} digits"))),
    }
}

fn list(items: &Bound<'_, PyList>) -> PyResult<ScalarValue> {
    let items = items.iter().map(|item| scalar(&item)).collect::<PyResult<Vec<_>>>()?;
    let types: Vec<DataType> = items.iter().map(ScalarValue::data_type).filter(|kind| !kind.is_null()).collect();
    // DataFusion would read text among numbers as numbers, and so change what the caller gave.
    let is_mixed = types.iter().any(DataType::is_string) && !types.iter().all(DataType::is_string);
    let common = if types.is_empty() { Some(DataType::Null) } else { type_union_resolution(&types) };
    let common = common.filter(|_| !is_mixed).ok_or_else(|| raised("the items of a list must be of one type"))?;
    let items = items.iter().map(|item| item.cast_to(&common)).collect::<Result<Vec<_>, _>>().map_err(failed)?;
    Ok(ScalarValue::List(ScalarValue::new_list_nullable(&items, &common)))
}
