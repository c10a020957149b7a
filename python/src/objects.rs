//! Columns as Python's own values, so that rows can be read with no other library installed.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDate, PyDateTime, PyDelta, PyDict, PyList, PyTime, PyTzInfo};
use wakeline::datafusion::arrow::array::{Array, ArrayRef, AsArray, MapArray};
use wakeline::datafusion::arrow::compute::cast;
use wakeline::datafusion::arrow::datatypes::{DataType, Field, Float64Type, Int64Type, TimeUnit, UInt64Type};
use wakeline::internal::{to_text, type_name};

use crate::error::{failed, raised};
use crate::plain;

type Object<'py> = Bound<'py, PyAny>;

const MICROS_A_SECOND: i128 = 1_000_000;
const MICROS_A_DAY: i128 = 86_400 * MICROS_A_SECOND;

/// The values of the column `name`.
pub fn of_column<'py>(py: Python<'py>, name: &str, column: &ArrayRef) -> PyResult<Vec<Object<'py>>> {
    objects(py, column).map_err(|error| {
        raised(format!("column {name} has a value that Python cannot hold: {}. Cast it to text", error.value(py)))
    })
}

fn objects<'py>(py: Python<'py>, column: &ArrayRef) -> PyResult<Vec<Object<'py>>> {
    use DataType::*;
    let as_type = |data_type: DataType| cast(column, &data_type).map_err(failed);
    let nulls = column.logical_nulls();
    let each = |value: &dyn Fn(usize) -> PyResult<Object<'py>>| -> PyResult<Vec<Object<'py>>> {
        let is_null = |row| nulls.as_ref().is_some_and(|nulls| nulls.is_null(row));
        (0..column.len()).map(|row| if is_null(row) { Ok(py.None().into_bound(py)) } else { value(row) }).collect()
    };
    let each_count = |value: &dyn Fn(i64) -> PyResult<Object<'py>>| {
        let counts = as_type(Int64)?;
        each(&|row| value(counts.as_primitive::<Int64Type>().value(row)))
    };
    match column.data_type() {
        own if type_name(own).is_some() => {
            objects(py, &to_text(&Field::new("", own.clone(), true), column).map_err(failed)?)
        }
        Null => Ok(vec![py.None().into_bound(py); column.len()]),
        Boolean => each(&|row| column.as_boolean().value(row).into_bound_py_any(py)),
        UInt64 => each(&|row| column.as_primitive::<UInt64Type>().value(row).into_bound_py_any(py)),
        integer if integer.is_integer() => each_count(&|number| number.into_bound_py_any(py)),
        Float64 => each(&|row| column.as_primitive::<Float64Type>().value(row).into_bound_py_any(py)),
        Float16 | Float32 => objects(py, &as_type(Float64)?),
        Decimal32(..) | Decimal64(..) | Decimal128(..) | Decimal256(..) => {
            let (decimal, texts) = (py.import("decimal")?.getattr("Decimal")?, as_type(Utf8)?);
            each(&|row| decimal.call1((texts.as_string::<i32>().value(row),)))
        }
        Utf8 => each(&|row| column.as_string::<i32>().value(row).into_bound_py_any(py)),
        LargeUtf8 => each(&|row| column.as_string::<i64>().value(row).into_bound_py_any(py)),
        Binary => each(&|row| Ok(PyBytes::new(py, column.as_binary::<i32>().value(row)).into_any())),
        LargeBinary | BinaryView | FixedSizeBinary(_) => objects(py, &as_type(Binary)?),
        Timestamp(unit, None) => {
            let epoch = PyDateTime::new(py, 1970, 1, 1, 0, 0, 0, 0, None)?;
            each_count(&|count| epoch.add(duration(py, micros(count, unit))?))
        }
        Timestamp(unit, Some(zone)) => {
            let (epoch, zone) = (utc_epoch(py)?, time_zone(py, zone)?);
            each_count(&|count| epoch.add(duration(py, micros(count, unit))?)?.call_method1("astimezone", (&zone,)))
        }
        Date32 => {
            let epoch = PyDate::new(py, 1970, 1, 1)?;
            each_count(&|days| epoch.add(duration(py, i128::from(days) * MICROS_A_DAY)?))
        }
        Date64 => objects(py, &as_type(Date32)?),
        Time32(unit) | Time64(unit) => each_count(&|count| time_of_day(py, micros(count, unit))),
        Duration(unit) => each_count(&|count| duration(py, micros(count, unit))),
        Interval(_) => objects(py, &plain::durations(column)?.0),
        Dictionary(_, values) => objects(py, &as_type(values.as_ref().clone())?),
        LargeList(_) => each(&|row| Ok(PyList::new(py, objects(py, &column.as_list::<i64>().value(row))?)?.into_any())),
        List(item) | FixedSizeList(item, _) | ListView(item) | LargeListView(item) => {
            objects(py, &as_type(LargeList(item.clone()))?)
        }
        Struct(fields) => {
            let parts = column.as_struct().columns().iter().map(|part| objects(py, part));
            let parts = parts.collect::<PyResult<Vec<_>>>()?;
            each(&|row| dict(py, fields.iter().zip(&parts).map(|(field, part)| (field.name(), &part[row]))))
        }
        Map(..) => each(&|row| map_entries(py, column.as_map(), row)),
        _ => objects(py, &as_type(Utf8)?),
    }
}

/// The start of 1970 in UTC, from which Arrow counts.
pub fn utc_epoch(py: Python<'_>) -> PyResult<Bound<'_, PyDateTime>> {
    PyDateTime::new(py, 1970, 1, 1, 0, 0, 0, 0, Some(&PyTzInfo::utc(py)?.to_owned()))
}

fn micros(count: i64, unit: &TimeUnit) -> i128 {
    let count = i128::from(count);
    match unit {
        TimeUnit::Second => count * MICROS_A_SECOND,
        TimeUnit::Millisecond => count * 1000,
        TimeUnit::Microsecond => count,
        TimeUnit::Nanosecond => count.div_euclid(1000),
    }
}

fn duration(py: Python<'_>, micros: i128) -> PyResult<Object<'_>> {
    let (days, rest) = (i32::try_from(micros.div_euclid(MICROS_A_DAY))?, micros.rem_euclid(MICROS_A_DAY));
    Ok(PyDelta::new(py, days, (rest / MICROS_A_SECOND) as i32, (rest % MICROS_A_SECOND) as i32, false)?.into_any())
}

fn time_of_day(py: Python<'_>, micros: i128) -> PyResult<Object<'_>> {
    let (seconds, micros) = (micros / MICROS_A_SECOND, u32::try_from(micros % MICROS_A_SECOND)?);
    let (hour, minute, second) = (u8::try_from(seconds / 3600)?, (seconds / 60 % 60) as u8, (seconds % 60) as u8);
    Ok(PyTime::new(py, hour, minute, second, micros, None)?.into_any())
}

/// A zone of Arrow's, which is a name or an offset such as `+05:30`, `+0530` or `+05`.
fn time_zone<'py>(py: Python<'py>, zone: &str) -> PyResult<Bound<'py, PyTzInfo>> {
    if zone == "UTC" {
        return Ok(PyTzInfo::utc(py)?.to_owned());
    }
    let Some(digits) = zone.strip_prefix(['+', '-']) else { return PyTzInfo::timezone(py, zone) };
    let hours_and_minutes: i32 = format!("{:0<4}", digits.replace(':', "")).parse()?;
    let seconds = hours_and_minutes / 100 * 3600 + hours_and_minutes % 100 * 60;
    PyTzInfo::fixed_offset(py, PyDelta::new(py, 0, if zone.starts_with('-') { -seconds } else { seconds }, 0, true)?)
}

fn map_entries<'py>(py: Python<'py>, maps: &MapArray, row: usize) -> PyResult<Object<'py>> {
    let entries = maps.value(row);
    dict(py, objects(py, entries.column(0))?.into_iter().zip(objects(py, entries.column(1))?))
}

fn dict<'py>(
    py: Python<'py>,
    entries: impl Iterator<Item = (impl IntoPyObject<'py>, impl IntoPyObject<'py>)>,
) -> PyResult<Object<'py>> {
    let dict = PyDict::new(py);
    for (key, value) in entries {
        dict.set_item(key, value)?;
    }
    Ok(dict.into_any())
}
