//! The types that functions take and return, and how they lie in Arrow arrays.
//!
//! Each type has a marker, such as [`TFloat`]. [`Column`] reads an array as that type, and [`Ret::array`] builds one.

mod any;
mod boxes;
mod convert;
mod geometry;
mod layout;
mod list;
mod plain;
mod shape_cache;
mod spans;
mod sql_names;
mod temporal;
mod text;
pub mod wkb;

use std::fmt;

use datafusion::arrow::array::{Array, ArrayRef};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::DataFusionError;
use wakeline_kernels::{Error, Result};

pub use any::{Numbers, Optional, Places, Timed, Times};
pub use boxes::{StBox, TBox};
pub use convert::{Fit, convert};
pub use geometry::{FlatGeometry, Geometry, Indexed, IndexedGeometry, PointGeometry};
pub use layout::time_type;
pub use list::{List, LongList, record_array};
pub use plain::{Bool, Bytes, CalendarInterval, Encoded, Float, Int, Interval, Text, Timestamp};
pub use shape_cache::ShapeCache;
pub(crate) use shape_cache::same_bytes;
pub use spans::{FloatSpan, TstzSet, TstzSpan, TstzSpanSet};
pub use sql_names::{duckdb_type_name, sql_type_name};
pub use temporal::{TBool, TFloat, TGeogPoint, TGeomPoint, TInt, TText, TemporalArrayBuilder, TemporalType, ValueOf};
pub(crate) use text::from_text;
pub use text::{to_text, type_name};

/// A type in a function's signature. Each variant has a marker of the same name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "documented on the markers")]
pub enum Type {
    Bool,
    Int,
    Float,
    Text,
    Bytes,
    Timestamp,
    Interval,
    Geometry,
    TstzSpan,
    TstzSpanSet,
    TstzSet,
    FloatSpan,
    TBox,
    StBox,
    TBool,
    TInt,
    TFloat,
    TText,
    TGeomPoint,
    TGeogPoint,
    List(&'static Type),
    /// A struct with these fields. It is only ever a result.
    Record(&'static [(&'static str, Type)]),
    /// Any of these types, under one name. It is only ever a parameter.
    AnyOf(&'static str, &'static [Type]),
}

impl Type {
    /// The types that Wakeline adds to SQL.
    pub const OWN: [Self; 12] = [
        Self::TstzSpan,
        Self::TstzSpanSet,
        Self::TstzSet,
        Self::FloatSpan,
        Self::TBox,
        Self::StBox,
        Self::TBool,
        Self::TInt,
        Self::TFloat,
        Self::TText,
        Self::TGeomPoint,
        Self::TGeogPoint,
    ];

    /// The name in SQL.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Bool => "boolean",
            Self::Int => "bigint",
            Self::Float => "double",
            Self::Text => "text",
            Self::Bytes => "bytea",
            Self::Timestamp => "timestamptz",
            Self::Interval => "interval",
            Self::Geometry => "geometry",
            Self::TstzSpan => "tstzspan",
            Self::TstzSpanSet => "tstzspanset",
            Self::TstzSet => "tstzset",
            Self::FloatSpan => "floatspan",
            Self::TBox => "tbox",
            Self::StBox => "stbox",
            Self::TBool => "tbool",
            Self::TInt => "tint",
            Self::TFloat => "tfloat",
            Self::TText => "ttext",
            Self::TGeomPoint => "tgeompoint",
            Self::TGeogPoint => "tgeogpoint",
            Self::List(_) => "list",
            Self::Record(_) => "struct",
            Self::AnyOf(name, _) => name,
        }
    }

    /// The one of [`Self::OWN`] with this name or older name, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        match name.to_ascii_lowercase().as_str() {
            "period" => Some(Self::TstzSpan),
            "periodset" => Some(Self::TstzSpanSet),
            "timestampset" => Some(Self::TstzSet),
            name => Self::OWN.into_iter().find(|own| own.name() == name),
        }
    }

    /// Whether values of the type change over time.
    pub fn is_temporal(self) -> bool {
        matches!(self, Self::TBool | Self::TInt | Self::TFloat | Self::TText | Self::TGeomPoint | Self::TGeogPoint)
    }

    /// How a message names an Arrow type.
    pub fn describe(data_type: &DataType) -> String {
        match (Self::of(data_type).or_else(|| convert::plain_type(data_type)), list::item_field(data_type)) {
            (Some(known), _) => known.to_string(),
            (None, Some(item)) => format!("{}[]", Self::describe(item.data_type())),
            (None, None) => sql_type_name(data_type),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::List(item) => write!(formatter, "{item}[]"),
            Self::Record(fields) => {
                let fields: Vec<_> = fields.iter().map(|(name, kind)| format!("{name} {kind}")).collect();
                write!(formatter, "struct({})", fields.join(", "))
            }
            _ => formatter.write_str(self.name()),
        }
    }
}

/// The marker of a [`Type`].
pub trait SqlType: 'static {
    /// The type that it stands for.
    const TYPE: Type;
}

/// A type that a function can take.
pub trait Arg: SqlType {
    /// An array, made ready for reading.
    type Decoded;
    /// What a kernel is given for one row.
    type Item<'a>;

    /// Whether [`decode`](Self::decode) also takes binary views.
    const READS_VIEWS: bool = false;

    /// Prepares an array that has been through [`convert`].
    fn decode(array: &ArrayRef) -> Result<Self::Decoded>;

    /// The same, for a type that may find its geometries in `shapes`.
    fn decode_with(array: &ArrayRef, _shapes: &ShapeCache) -> Result<Self::Decoded> {
        Self::decode(array)
    }

    /// Reads a row that is not NULL.
    fn item(decoded: &Self::Decoded, row: usize) -> Result<Self::Item<'_>>;

    /// What a kernel is given for NULL. Without anything, it is not called, and the result is NULL.
    fn null<'a>() -> Option<Self::Item<'a>> {
        None
    }
}

/// A type that a function can return.
pub trait Ret: SqlType {
    /// What a kernel gives for one row.
    type Value;

    /// About how much memory a value takes, if it can be large and its kernel has not reserved it.
    fn bytes(_value: &Self::Value) -> usize {
        0
    }

    /// The array of these rows.
    fn array(values: Vec<Option<Self::Value>>) -> ArrayRef;
}

/// An array read as type `T`. Times, numbers and coordinates stay in their Arrow buffers.
pub struct Column<T: Arg> {
    decoded: T::Decoded,
    nulls: Option<NullBuffer>,
    /// 0 for a constant, whose one row stands for every row, and otherwise 1.
    stride: usize,
}

impl<T: Arg> Column<T> {
    /// Reads an array of the type, or of one that converts to it.
    pub fn new(array: &ArrayRef) -> Result<Self> {
        Self::with_cache(array, &ShapeCache::default())
    }

    /// The same, keeping large geometries in `shapes` for later batches.
    pub fn with_cache(array: &ArrayRef, shapes: &ShapeCache) -> Result<Self> {
        let array = match array.data_type() {
            DataType::BinaryView if T::READS_VIEWS => ArrayRef::clone(array),
            other => convert(&Field::new("", other.clone(), true), array, T::TYPE)?,
        };
        Ok(Self {
            decoded: T::decode_with(&array, shapes)?,
            nulls: array.logical_nulls(),
            stride: usize::from(array.len() != 1),
        })
    }

    /// The value in a row, or `None` for NULL. An array of one row gives that value for every row.
    #[inline]
    pub fn get(&self, row: usize) -> Result<Option<T::Item<'_>>> {
        let row = row * self.stride;
        if self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
            return Ok(T::null());
        }
        T::item(&self.decoded, row).map(Some)
    }
}

/// A kernel's refusal as the error of a call to `function`.
pub fn failure(function: &str, error: Error) -> DataFusionError {
    DataFusionError::Execution(format!("{function}: {error}"))
}

/// The error for a struct that has the field names of one of our types, and contents that we never write.
fn damaged(kind: Type) -> Error {
    Error(format!("a value has the fields of a {kind}, but they do not make one"))
}

/// Declares markers. Each stands for the [`Type`] of its own name, or for the one after `as`.
macro_rules! sql_types {
    (@type $variant:ident $($name:ident)?) => { $crate::types::Type::$variant };
    ($($(#[$doc:meta])* $name:ident $(as $variant:ident)?;)+) => {$(
        $(#[$doc])*
        #[derive(Debug)]
        pub struct $name;

        impl $crate::types::SqlType for $name {
            const TYPE: $crate::types::Type = sql_types!(@type $($variant)? $name);
        }
    )+};
}
use sql_types;
