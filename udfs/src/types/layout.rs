//! The Arrow type of each SQL type.
//!
//! Our types are structs, known by their field names alone, since plans and files lose field metadata. One name in
//! each holds the type and the version of its layout. DataFusion lets structs coerce by position, so no two layouts
//! have fields that match up one for one.

use std::sync::{Arc, LazyLock};

use datafusion::arrow::array::{ArrayRef, LargeListArray, StructArray};
use datafusion::arrow::buffer::{NullBuffer, OffsetBuffer};
use datafusion::arrow::datatypes::{DataType, Field, Fields, TimeUnit};

use super::Type;

static OWN_FIELDS: LazyLock<[(Type, Fields); 12]> = LazyLock::new(|| Type::OWN.map(|own| (own, fields(own))));

/// The type of the times that we read and compute.
pub fn time_type() -> DataType {
    DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
}

impl Type {
    /// The one of [`Self::OWN`] that an Arrow type holds. Offset widths, item names and nullability do not matter.
    pub fn of(data_type: &DataType) -> Option<Self> {
        let DataType::Struct(found) = data_type else { return None };
        let same_names = |fields: &Fields| fields.iter().map(|f| f.name()).eq(found.iter().map(|f| f.name()));
        OWN_FIELDS.iter().find(|(_, fields)| same_names(fields)).map(|(own, _)| *own)
    }

    /// The Arrow type of results.
    pub fn data_type(self) -> DataType {
        match self {
            Self::Bool => DataType::Boolean,
            Self::Int => DataType::Int64,
            Self::Float => DataType::Float64,
            Self::Text => DataType::LargeUtf8,
            Self::Bytes | Self::Geometry => DataType::Binary,
            Self::Timestamp => time_type(),
            Self::Interval => DataType::Duration(TimeUnit::Microsecond),
            Self::List(item) => list_of(item.data_type()),
            _ => DataType::Struct(self.fields()),
        }
    }

    fn fields(self) -> Fields {
        OWN_FIELDS.iter().find(|(own, _)| *own == self).map_or_else(|| fields(self), |(_, fields)| fields.clone())
    }

    /// DataFusion would coerce one temporal type to another if their fields lined up, so each has its form elsewhere.
    pub(super) fn form_position(self) -> usize {
        match self {
            Self::TBool => 1,
            Self::TText => 2,
            Self::TInt => 3,
            Self::TFloat | Self::TGeomPoint => 4,
            _ => 6,
        }
    }

    /// The struct array of this type with these children.
    pub(super) fn struct_array(self, children: Vec<ArrayRef>, nulls: Option<NullBuffer>) -> ArrayRef {
        Arc::new(StructArray::new(self.fields(), children, nulls))
    }
}

fn list_of(item: DataType) -> DataType {
    DataType::new_large_list(item, true)
}

/// The list array whose rows lie between `offsets`.
pub(super) fn list_array(offsets: &OffsetBuffer<i64>, items: ArrayRef, nulls: Option<NullBuffer>) -> ArrayRef {
    let item = Arc::new(Field::new_list_field(items.data_type().clone(), true));
    Arc::new(LargeListArray::new(item, offsets.clone(), items, nulls))
}

/// Which of the rows are NULL, if any is.
pub(super) fn nulls_of<T>(rows: &[Option<T>]) -> Option<NullBuffer> {
    rows.iter().any(Option::is_none).then(|| rows.iter().map(Option::is_some).collect())
}

fn fields(kind: Type) -> Fields {
    use DataType::{Boolean, Float64, Int32, Int64, UInt8};
    let field = |name: &str, data_type| Field::new(name, data_type, true);
    let marked = |name: &str, data_type| field(&format!("{}_v1_{name}", kind.name()), data_type);
    let time = || Type::Timestamp.data_type();
    let nested = |kind| DataType::Struct(fields(kind));
    // With `lower_open` rather than its opposite, Arrow's order of structs is MobilityDB's order of spans.
    let span = |bound: DataType| {
        vec![
            marked("lower", bound.clone()),
            field("lower_open", Boolean),
            field("upper", bound),
            field("upper_inc", Boolean),
        ]
    };
    let temporal = |values: &[(&str, Type)], last: Option<Field>| {
        let mut fields = vec![field("t", list_of(time()))];
        fields.extend(values.iter().map(|(name, value)| field(name, list_of(value.data_type()))));
        fields.extend([field("ends", list_of(Int64)), field("bounds", list_of(UInt8))]);
        fields.extend(last);
        fields.insert(kind.form_position(), marked("form", UInt8));
        fields
    };
    Fields::from(match kind {
        Type::TstzSpan => span(time()),
        Type::FloatSpan => span(Float64),
        Type::TstzSpanSet => vec![marked("spans", list_of(nested(Type::TstzSpan)))],
        Type::TstzSet => vec![marked("times", list_of(time()))],
        Type::TBox => {
            vec![
                marked("period", nested(Type::TstzSpan)),
                field("values", nested(Type::FloatSpan)),
                field("integer", Boolean),
            ]
        }
        Type::StBox => {
            let mut fields = vec![marked("period", nested(Type::TstzSpan))];
            fields.extend(["xmin", "ymin", "xmax", "ymax"].map(|edge| field(edge, Float64)));
            fields.extend([field("srid", Int32), field("geodetic", Boolean)]);
            fields
        }
        Type::TBool => temporal(&[("value", Type::Bool)], None),
        Type::TInt => temporal(&[("value", Type::Int)], None),
        Type::TFloat => temporal(&[("value", Type::Float)], None),
        Type::TText => temporal(&[("value", Type::Text)], None),
        Type::TGeomPoint | Type::TGeogPoint => {
            temporal(&[("x", Type::Float), ("y", Type::Float)], Some(field("srid", Int32)))
        }
        Type::Record(members) => members.iter().map(|(name, member)| field(name, member.data_type())).collect(),
        _ => Vec::new(),
    })
}
