//! Whole columns to and from their text forms.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, GenericListArray, MapArray, OffsetSizeTrait, StructArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::Result;
use wakeline_kernels::temporal::text::{Literal, Style, excerpt, parse};
use wakeline_kernels::temporal::time;
use wakeline_kernels::temporal::wkb::{from_hex, to_hex};
use wakeline_kernels::{self as kernels, Error, refuse};

use super::{Bytes, Column, Fit, Ret, Text, Timestamp, Type, convert, failure, wkb};

/// The SQL name of one of Wakeline's types, or `None` for any other Arrow type.
pub fn type_name(data_type: &DataType) -> Option<&'static str> {
    Type::of(data_type).map(Type::name)
}

/// A column with each of Wakeline's types in it as text, at full precision. Lists and structs keep their shape.
///
/// Binary values become text too: WKT for a geometry, and hexadecimal otherwise. So do the keys of a map. Other columns are unchanged. The
/// result's type depends on the field alone, so an empty array tells it.
pub fn to_text(field: &Field, array: &ArrayRef) -> Result<ArrayRef> {
    let failed = |error| failure(&format!("column {}", field.name()), error);
    if let Some(own) = Type::of(array.data_type()) {
        return own_to_text(array, own).map_err(failed);
    }
    let is_geometry = field.extension_type_name().is_some() || !array.data_type().is_nested();
    if is_geometry && Type::Geometry.fit(field) == Some(Fit::Exact) {
        let bytes = convert(field, array, Type::Geometry).map_err(failed)?;
        let as_wkt = |bytes| wkb::to_wkt(&wkb::exactly_one(bytes)?).ok();
        let text = |bytes| as_wkt(bytes).unwrap_or_else(|| to_hex(bytes).to_ascii_lowercase());
        return Ok(Text::array(bytes.as_binary::<i32>().iter().map(|bytes| bytes.map(text)).collect()));
    }
    match array.data_type() {
        DataType::List(item) => list_to_text(item, array.as_list::<i32>()),
        DataType::LargeList(item) => list_to_text(item, array.as_list::<i64>()),
        DataType::FixedSizeList(item, _) if Type::occurs_in(item.data_type()) => {
            list_to_text(item, cast(array, &DataType::List(Arc::clone(item)))?.as_list::<i32>())
        }
        // JSON has only text for keys.
        DataType::Map(entry, is_sorted) if array.as_map().key_type().is_primitive() => {
            let maps = array.as_map();
            let parts = vec![cast(maps.keys(), &DataType::Utf8)?, Arc::clone(maps.values())];
            let fields = maps.entries().fields().iter().zip(&parts);
            let fields =
                fields.map(|(field, part)| Field::clone(field).with_data_type(part.data_type().clone())).collect();
            let entries = StructArray::try_new(fields, parts, None)?;
            let entry = Arc::new(Field::clone(entry).with_data_type(entries.data_type().clone()));
            Ok(Arc::new(MapArray::try_new(entry, maps.offsets().clone(), entries, maps.nulls().cloned(), *is_sorted)?))
        }
        DataType::Struct(fields) if !fields.is_empty() => {
            let parts = fields.iter().zip(array.as_struct().columns()).map(|(field, part)| to_text(field, part));
            let parts = parts.collect::<Result<Vec<_>>>()?;
            let fields = fields.iter().zip(&parts).map(|(field, part)| retyped(field, part)).collect();
            Ok(Arc::new(StructArray::try_new(fields, parts, array.nulls().cloned())?))
        }
        _ => Ok(Arc::clone(array)),
    }
}

fn retyped(field: &Field, array: &ArrayRef) -> Field {
    if field.data_type() == array.data_type() {
        return field.clone();
    }
    Field::new(field.name(), array.data_type().clone(), true)
}

fn list_to_text<O: OffsetSizeTrait>(item: &Field, lists: &GenericListArray<O>) -> Result<ArrayRef> {
    let items = to_text(item, lists.values())?;
    let item = Arc::new(retyped(item, &items));
    Ok(Arc::new(GenericListArray::try_new(item, lists.offsets().clone(), items, lists.nulls().cloned())?))
}

/// Evaluates `$body` with `$marker` as the marker of one of [`Type::OWN`].
macro_rules! with_marker {
    ($kind:expr, $marker:ident => $body:expr) => {
        with_marker!($kind, $marker => $body;
            TstzSpan TstzSpanSet TstzSet FloatSpan TBox StBox TBool TInt TFloat TText TGeomPoint TGeogPoint)
    };
    ($kind:expr, $marker:ident => $body:expr; $($own:ident)+) => {
        match $kind {
            $(Type::$own => {
                type $marker = super::$own;
                $body
            })+
            other => refuse!("a {other} has no text form"),
        }
    };
}

fn own_to_text(array: &ArrayRef, own: Type) -> kernels::Result<ArrayRef> {
    let mut texts = Vec::with_capacity(array.len());
    with_marker!(own, T => {
        let values = Column::<T>::new(array)?;
        for row in 0..array.len() {
            texts.push(values.get(row)?.map(|value| value.to_text(Style::EXACT)));
        }
    });
    Ok(Text::array(texts))
}

/// Reads a column of text as timestamps, geometries or one of Wakeline's types.
pub(crate) fn from_text(array: &ArrayRef, wanted: Type) -> kernels::Result<ArrayRef> {
    fn each<R: Ret>(array: &ArrayRef, read: &dyn Fn(&str) -> kernels::Result<R::Value>) -> kernels::Result<ArrayRef> {
        let texts = Column::<Text>::new(array)?;
        let values =
            (0..array.len()).inspect(|_| kernels::stop::checkpoint()).map(|row| texts.get(row)?.map(read).transpose());
        values.collect::<kernels::Result<_>>().map(R::array)
    }
    match wanted {
        Type::Timestamp => each::<Timestamp>(array, &time::parse),
        Type::Geometry => each::<Bytes>(array, &geometry_from_text),
        own => with_marker!(own, T => each::<T>(array, &|text| parse(text, own.name(), own == Type::TGeogPoint))),
    }
}

/// The WKB of what PostGIS takes as a geometry literal: WKT, EWKT or hexadecimal EWKB.
fn geometry_from_text(text: &str) -> kernels::Result<Vec<u8>> {
    let unreadable = |cause: &str| Error(format!("cannot read '{}' as a geometry: {cause}", excerpt(text, 60)));
    let text = text.trim();
    if text.starts_with('0') {
        return from_hex(text).and_then(|bytes| wkb::read(&bytes).map(|_| bytes));
    }
    let (srid, text) = match text.split_once(';') {
        Some((prefix, rest)) => {
            let srid = prefix.to_ascii_uppercase().strip_prefix("SRID=").and_then(|srid| srid.parse().ok());
            (srid.ok_or_else(|| unreadable("expected SRID=n before the semicolon"))?, rest)
        }
        None => (0, text),
    };
    let geometry: wkt::Wkt<f64> = text.parse().map_err(unreadable)?;
    Ok(wkb::write(&geometry, srid))
}
