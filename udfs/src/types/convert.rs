//! Which Arrow types can stand for a parameter's type, and their conversion to it.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, new_null_array};
use datafusion::arrow::compute::{CastOptions, cast_with_options};
use datafusion::arrow::datatypes::{DataType, Field, IntervalUnit};
use wakeline_kernels::{Error, Result, refuse};

use super::layout::list_array;
use super::list::item_field;
use super::text::from_text;
use super::{Type, geometry};

/// How well an argument suits a parameter, best first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    /// It has the type.
    Exact = 0,
    /// It is an integer for a float, or an untyped NULL.
    Widened = 1,
    /// It is text, to be read as the type.
    Parsed = 4,
}

/// The SQL type of an Arrow type that is neither ours nor nested.
pub(super) fn plain_type(data_type: &DataType) -> Option<Type> {
    Some(match data_type {
        DataType::Boolean => Type::Bool,
        DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View => Type::Text,
        DataType::Binary | DataType::LargeBinary | DataType::BinaryView => Type::Bytes,
        DataType::Timestamp(..) | DataType::Date32 | DataType::Date64 => Type::Timestamp,
        DataType::Interval(_) | DataType::Duration(_) => Type::Interval,
        DataType::Dictionary(_, values) => return plain_type(values),
        _ if data_type.is_integer() => Type::Int,
        _ if data_type.is_numeric() => Type::Float,
        _ => return None,
    })
}

impl Type {
    /// How well an argument suits a parameter of this type, if at all.
    pub fn fit(self, argument: &Field) -> Option<Fit> {
        if let Self::AnyOf(_, members) = self {
            return members.iter().filter_map(|member| member.fit(argument)).min();
        }
        let data_type = argument.data_type();
        match (Self::of(data_type).or_else(|| plain_type(data_type)), self) {
            (Some(found), wanted) if found == wanted => Some(Fit::Exact),
            (Some(Self::Bytes), Self::Geometry) => Some(Fit::Exact),
            (Some(Self::Int), Self::Float) => Some(Fit::Widened),
            (Some(Self::Text), Self::List(_) | Self::Bytes) => None,
            (Some(Self::Text), _) => Some(Fit::Parsed),
            (None, _) if data_type.is_null() => Some(Fit::Widened),
            (None, Self::List(item)) => item.fit(item_field(data_type)?),
            (None, Self::Geometry) if geometry::is_geoarrow(argument) => Some(Fit::Exact),
            _ => None,
        }
    }

    /// Whether an Arrow type is one of [`Self::OWN`], or holds one in its lists and structs.
    pub fn occurs_in(data_type: &DataType) -> bool {
        match data_type {
            DataType::Struct(fields) => {
                Self::of(data_type).is_some() || fields.iter().any(|field| Self::occurs_in(field.data_type()))
            }
            _ => item_field(data_type).is_some_and(|item| Self::occurs_in(item.data_type())),
        }
    }

    /// The Arrow type in which kernels read arguments.
    fn argument_type(self) -> DataType {
        match self {
            Self::Interval => DataType::Interval(IntervalUnit::MonthDayNano),
            _ => self.data_type(),
        }
    }
}

/// The array in the Arrow type in which kernels read `wanted`. One that has that type already is not copied.
pub fn convert(field: &Field, array: &ArrayRef, wanted: Type) -> Result<ArrayRef> {
    if let Type::AnyOf(_, members) = wanted {
        return convert_to_any(field, array, wanted, members);
    }
    let target = wanted.argument_type();
    if *array.data_type() == target {
        return Ok(Arc::clone(array));
    }
    if array.data_type().is_null() {
        return Ok(new_null_array(&target, array.len()));
    }
    match (wanted.fit(field), wanted, item_field(array.data_type())) {
        (None, ..) => refuse!("expected a {wanted} but found a {}", Type::describe(array.data_type())),
        (_, Type::List(wanted), Some(item)) => {
            let lists = cast(array, &DataType::LargeList(Arc::clone(item)))?;
            let lists = lists.as_list::<i64>();
            Ok(list_array(lists.offsets(), convert(item, lists.values(), *wanted)?, lists.nulls().cloned()))
        }
        (Some(Fit::Parsed), Type::Bool | Type::Int | Type::Float | Type::Interval, _) => cast(array, &target),
        (Some(Fit::Parsed), ..) => from_text(array, wanted),
        (_, Type::Geometry, _) if plain_type(array.data_type()).is_none() => geometry::geoarrow_to_wkb(field, array),
        _ => cast(array, &target),
    }
}

/// Converts to the member that fits best. Text becomes the first member that can read it.
fn convert_to_any(field: &Field, array: &ArrayRef, wanted: Type, members: &[Type]) -> Result<ArrayRef> {
    let best = wanted.fit(field);
    let mut first_error = None;
    for member in members.iter().filter(|member| member.fit(field) == best) {
        match convert(field, array, *member) {
            Ok(converted) => return Ok(converted),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    Err(first_error.unwrap_or_else(|| Error(format!("expected a {wanted}"))))
}

fn cast(array: &ArrayRef, to: &DataType) -> Result<ArrayRef> {
    let strictly = CastOptions { safe: false, ..CastOptions::default() };
    cast_with_options(array, to, &strictly).map_err(|error| Error(error.to_string()))
}
