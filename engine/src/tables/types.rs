//! The type that a column has in SQL, and the one in which Delta Lake stores it. A cast leads from each to the other.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, ListArray, StructArray};
use datafusion::arrow::compute::CastOptions;
use datafusion::arrow::datatypes::{DataType, Field, FieldRef, TimeUnit};
use datafusion::common::Result;
use datafusion::common::nested_struct::cast_column;
use wakeline_udfs::types::Type;

/// The type that a new column of such values gets. Every part of it may be NULL.
pub(super) fn for_new_column(given: &DataType) -> DataType {
    use DataType::*;
    let inner = |field: &FieldRef| for_new_column(field.data_type());
    match given {
        _ if let Some(own) = Type::of(given) => own.data_type(),
        Null => Utf8,
        Dictionary(_, values) => for_new_column(values),
        RunEndEncoded(_, values) => inner(values),
        List(item) | ListView(item) => DataType::new_list(inner(item), true),
        LargeList(item) | LargeListView(item) => DataType::new_large_list(inner(item), true),
        FixedSizeList(item, size) => DataType::new_fixed_size_list(inner(item), *size, true),
        Struct(fields) => Struct(fields.iter().map(|field| Field::new(field.name(), inner(field), true)).collect()),
        other => other.clone(),
    }
}

/// How a type is stored, or `None` if it cannot be.
pub(super) fn stored(own: &DataType) -> Option<DataType> {
    use DataType::*;
    let inner = |field: &FieldRef| Some(Field::new(field.name(), stored(field.data_type())?, field.is_nullable()));
    Some(match own {
        Boolean | Int8 | Int16 | Int32 | Int64 | Float32 | Float64 | Date32 => own.clone(),
        UInt8 => Int16,
        UInt16 | Time32(_) => Int32,
        UInt32 | Time64(_) | Date64 | Duration(_) => Int64,
        UInt64 => Decimal128(20, 0),
        Float16 => Float32,
        Decimal32(digits, scale) | Decimal64(digits, scale) | Decimal128(digits, scale) if *scale >= 0 => {
            Decimal128(*digits, *scale)
        }
        Timestamp(..) => Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
        Utf8 | LargeUtf8 | Utf8View | Interval(_) => Utf8,
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => Binary,
        List(item) | LargeList(item) | FixedSizeList(item, _) => List(Arc::new(inner(item)?.with_name("element"))),
        Struct(fields) if !fields.is_empty() => Struct(fields.iter().map(inner).collect::<Option<_>>()?),
        Map(entries, _) => Map(Arc::new(inner(entries)?), false),
        _ => return None,
    })
}

/// Whether a column can take values of the `given` type. One that is out of its range fails as it is written.
pub(super) fn fits(given: &DataType, column: &DataType) -> bool {
    use DataType::*;
    let item = |list: &DataType| match list {
        List(item) | LargeList(item) | FixedSizeList(item, _) | ListView(item) | LargeListView(item) => {
            Some(item.data_type().clone())
        }
        _ => None,
    };
    match (given, column) {
        (Null, _) | (Timestamp(..), Timestamp(..)) | (Float16 | Float32, Float32 | Float64) => true,
        (Dictionary(_, values), _) => fits(values, column),
        (RunEndEncoded(_, values), _) => fits(values.data_type(), column),
        (Decimal128(_, scale), Decimal128(_, room)) => scale <= room,
        (Struct(given), Struct(column)) => given
            .iter()
            .all(|field| column.find(field.name()).is_some_and(|(_, own)| fits(field.data_type(), own.data_type()))),
        (Map(given, _), Map(column, _)) => match (given.data_type(), column.data_type()) {
            (Struct(given), Struct(column)) => {
                given.iter().zip(column).all(|(a, b)| fits(a.data_type(), b.data_type()))
            }
            _ => false,
        },
        _ if let Some((given, column)) = item(given).zip(item(column)) => fits(&given, &column),
        _ if given.is_integer() => column.is_integer() || matches!(column, Float64 | Decimal128(..)),
        _ => given == column || (given.is_string() && column.is_string()) || (given.is_binary() && column.is_binary()),
    }
}

/// How a message names a type. Functions take many numbers as one type, but a column's own range matters.
pub(super) fn describe(kind: &DataType) -> String {
    match kind {
        DataType::Int64 | DataType::Float64 => Type::describe(kind),
        _ if kind.is_numeric() => kind.to_string(),
        _ => Type::describe(kind),
    }
}

/// Like [`convert`], to another tool's type whose parts may be NOT NULL. DataFusion's cast refuses those, or panics.
pub(super) fn convert_to_foreign(values: &ArrayRef, to: &DataType) -> Result<ArrayRef> {
    match (values.data_type(), to) {
        (DataType::Struct(given), DataType::Struct(fields)) if given.len() == fields.len() => {
            let values = values.as_struct();
            let parts = values.columns().iter().zip(fields).map(|(part, to)| convert_to_foreign(part, to.data_type()));
            Ok(Arc::new(StructArray::try_new(fields.clone(), parts.collect::<Result<_>>()?, values.nulls().cloned())?))
        }
        (DataType::List(_), DataType::List(item)) => {
            let lists = values.as_list::<i32>();
            let items = convert_to_foreign(lists.values(), item.data_type())?;
            Ok(Arc::new(ListArray::try_new(Arc::clone(item), lists.offsets().clone(), items, lists.nulls().cloned())?))
        }
        _ => convert(values, to),
    }
}

/// A cast that fails where a plain one would give NULL.
pub(super) fn convert(values: &ArrayRef, to: &DataType) -> Result<ArrayRef> {
    if values.data_type() == to {
        return Ok(Arc::clone(values));
    }
    cast_column(values, to, &CastOptions { safe: false, ..CastOptions::default() })
}
