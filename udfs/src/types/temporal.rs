//! Temporal values: a struct of lists, which kernels read in place.

use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, AsArray, BooleanArray, Float64Array, Int32Array, Int64Array, LargeStringArray, UInt8Array,
};
use datafusion::arrow::buffer::{OffsetBuffer, ScalarBuffer};
use datafusion::arrow::datatypes::{Int32Type, UInt8Type};
use wakeline_kernels::Result;
use wakeline_kernels::temporal::{Base, Form, Frame, Point, Temporal, TemporalBuf, Time, time};

use super::layout::{list_array, nulls_of};
use super::list::{Items, Slices};
use super::plain::time_array;
use super::{Arg, Bool, Float, Int, PointGeometry, Ret, SqlType, Text, Timestamp, Type, damaged, sql_types};

/// The marker of a temporal type. Kernels take a `Temporal` and give a `TemporalBuf`.
pub trait TemporalType: SqlType + Sized {
    /// What it holds at each instant.
    type Base: Base;
    /// The marker of that in SQL.
    type Scalar: Arg + Ret;
    /// Whether its points are on the globe.
    const GEODETIC: bool = matches!(Self::TYPE, Type::TGeogPoint);

    /// A value of a temporal value in `frame`, as a result.
    fn to_scalar(value: Self::Base, frame: Frame) -> <Self::Scalar as Ret>::Value;

    /// An argument as a value, with the SRID that it names or 0.
    fn from_scalar(scalar: <Self::Scalar as Arg>::Item<'_>) -> (Self::Base, i32);

    /// Reads the items of the list of values.
    fn read_values(values: &ArrayRef) -> Result<Items<<Self::Base as Base>::Stored>>;

    /// Makes the items of the list of values.
    fn value_array(values: Vec<<Self::Base as Base>::Stored>) -> ArrayRef;

    /// An argument as a value to compare with those in `frame`.
    fn operand(scalar: <Self::Scalar as Arg>::Item<'_>, frame: Frame) -> Result<Self::Base> {
        let (value, srid) = Self::from_scalar(scalar);
        frame.require_srid(srid).map(|()| value)
    }
}

/// The marker of the values of the temporal type `T`.
pub type ValueOf<T> = <T as TemporalType>::Scalar;

macro_rules! temporal_type {
    ($doc:literal, $name:ident, $base:ty, $scalar:ty, $array:ty, $read:expr, $to_scalar:expr, $from_scalar:expr) => {
        sql_types!(#[doc = $doc] $name;);

        impl TemporalType for $name {
            type Base = $base;
            type Scalar = $scalar;

            fn to_scalar(value: $base, frame: Frame) -> <$scalar as Ret>::Value {
                $to_scalar(value, frame)
            }

            fn from_scalar(scalar: <$scalar as Arg>::Item<'_>) -> ($base, i32) {
                $from_scalar(scalar)
            }

            fn read_values(values: &ArrayRef) -> Result<Items<<$base as Base>::Stored>> {
                Ok(Box::new($read(values)?))
            }

            fn value_array(values: Vec<<$base as Base>::Stored>) -> ArrayRef {
                Arc::new(<$array>::from(values))
            }
        }

        impl Arg for $name {
            type Decoded = TemporalArray<$base>;
            type Item<'a> = Temporal<'a, $base>;

            fn decode(array: &ArrayRef) -> Result<Self::Decoded> {
                TemporalArray::new::<Self>(array)
            }

            #[inline]
            fn item(array: &Self::Decoded, row: usize) -> Result<Self::Item<'_>> {
                array.row(row).ok_or_else(|| damaged(Self::TYPE))
            }
        }

        impl Ret for $name {
            type Value = TemporalBuf<$base>;

            fn bytes(value: &Self::Value) -> usize {
                value.bytes()
            }

            fn array(values: Vec<Option<Self::Value>>) -> ArrayRef {
                let mut builder = TemporalArrayBuilder::default();
                values.into_iter().for_each(|value| builder.push(value));
                builder.finish::<Self>()
            }
        }
    };
}

fn as_is<B>(value: B, _frame: Frame) -> B {
    value
}

fn without_srid<B>(value: impl Into<B>) -> (B, i32) {
    (value.into(), 0)
}

fn with_srid(point: Point, frame: Frame) -> (Point, i32) {
    (point, frame.srid)
}

fn unpack_bools(values: &ArrayRef) -> Result<Vec<bool>> {
    Ok(values.as_boolean().values().iter().collect())
}

fn copy_texts(values: &ArrayRef) -> Result<Vec<String>> {
    Ok(values.as_string::<i64>().iter().map(|text| text.unwrap_or_default().into()).collect())
}

temporal_type!("`tbool`.", TBool, bool, Bool, BooleanArray, unpack_bools, as_is, without_srid);
temporal_type!("`tint`.", TInt, i64, Int, Int64Array, Int::decode, as_is, without_srid);
temporal_type!("`tfloat`.", TFloat, f64, Float, Float64Array, Float::decode, as_is, without_srid);
temporal_type!("`ttext`.", TText, String, Text, LargeStringArray, copy_texts, as_is, without_srid);
temporal_type!("`tgeompoint`.", TGeomPoint, Point, PointGeometry, Float64Array, Float::decode, with_srid, Into::into);
temporal_type!("`tgeogpoint`.", TGeogPoint, Point, PointGeometry, Float64Array, Float::decode, with_srid, Into::into);

fn is_point(kind: Type) -> bool {
    matches!(kind, Type::TGeomPoint | Type::TGeogPoint)
}

/// The buffers of a column of temporal values.
pub struct TemporalArray<B: Base> {
    forms: ScalarBuffer<u8>,
    times: Slices<Time>,
    values: Slices<B::Stored>,
    ends: Slices<i64>,
    bounds: Slices<u8>,
    /// For points, the `y` lists and the SRIDs.
    points: Option<(Slices<f64>, ScalarBuffer<i32>)>,
    geodetic: bool,
}

impl<B: Base> TemporalArray<B> {
    fn new<T: TemporalType<Base = B>>(array: &ArrayRef) -> Result<Self> {
        let mut parts = array.as_struct().columns().to_vec();
        let bytes = |array: &ArrayRef| array.as_primitive::<UInt8Type>().values().clone();
        let forms = bytes(&parts.remove(T::TYPE.form_position()));
        let mut points = None;
        if is_point(T::TYPE) {
            let ys = Slices::new(&parts.remove(2), TFloat::read_values)?;
            points = Some((ys, parts[4].as_primitive::<Int32Type>().values().clone()));
        }
        Ok(Self {
            forms,
            times: Slices::new(&parts[0], |times| Ok(Box::new(Timestamp::decode(times)?)))?,
            values: Slices::new(&parts[1], T::read_values)?,
            ends: Slices::new(&parts[2], TInt::read_values)?,
            bounds: Slices::new(&parts[3], |bounds| Ok(Box::new(bytes(bounds))))?,
            points,
            geodetic: T::GEODETIC,
        })
    }

    /// The value in a row, unless its lists do not agree with one another.
    fn row(&self, row: usize) -> Option<Temporal<'_, B>> {
        let (ys, srid) = self.points.as_ref().map_or((&[][..], 0), |(ys, srids)| (ys.row(row), srids[row]));
        let form = Form::from_code(self.forms[row], Frame { srid, geodetic: self.geodetic })?;
        let (times, values) = (self.times.row(row), self.values.row(row));
        let (ends, bounds) = (self.ends.row(row), self.bounds.row(row));
        let sound = values.len() == times.len()
            && (self.points.is_none() || ys.len() == times.len())
            && ends.len() == bounds.len()
            && *ends.first()? > 0
            && *ends.last()? == times.len() as i64
            && ends.is_sorted_by(|a, b| a < b)
            && time::check(times[0]).and(time::check(times[times.len() - 1])).is_ok();
        sound.then_some(Temporal { form, times, values, ys, ends, bounds })
    }
}

/// The rows of a temporal column laid end to end. Its vectors become Arrow buffers without being copied.
///
/// Either [`push`](Self::push) each value, or fill the fields, which mean what those of `Temporal` do.
#[derive(Debug)]
pub struct TemporalArrayBuilder<B: Base> {
    /// Each row's form, or `None` for NULL.
    pub forms: Vec<Option<Form>>,
    /// How many instants each row has.
    pub instant_counts: Vec<usize>,
    /// How many sequences each row has.
    pub sequence_counts: Vec<usize>,
    /// The time of each instant.
    pub times: Vec<Time>,
    /// The value, or `x`, of each instant.
    pub values: Vec<B::Stored>,
    /// The `y` of each point.
    pub ys: Vec<f64>,
    /// The end of each sequence, counted from the first instant of its row.
    pub ends: Vec<i64>,
    /// The packed bounds of each sequence.
    pub bounds: Vec<u8>,
}

impl<B: Base> Default for TemporalArrayBuilder<B> {
    fn default() -> Self {
        let (forms, instant_counts, sequence_counts, times, values, ys, ends, bounds) = Default::default();
        Self { forms, instant_counts, sequence_counts, times, values, ys, ends, bounds }
    }
}

impl<B: Base> TemporalArrayBuilder<B> {
    /// Adds a row. The vectors of the first value are taken as they are.
    pub fn push(&mut self, value: Option<TemporalBuf<B>>) {
        fn append<T>(all: &mut Vec<T>, mut more: Vec<T>) {
            if all.capacity() == 0 { *all = more } else { all.append(&mut more) }
        }
        self.forms.push(value.as_ref().map(|value| value.form));
        self.instant_counts.push(value.as_ref().map_or(0, |value| value.times.len()));
        self.sequence_counts.push(value.as_ref().map_or(0, |value| value.ends.len()));
        if let Some(value) = value {
            append(&mut self.times, value.times);
            append(&mut self.values, value.values);
            append(&mut self.ys, value.ys);
            append(&mut self.ends, value.ends);
            append(&mut self.bounds, value.bounds);
        }
    }

    /// The array of type `T`.
    pub fn finish<T: TemporalType<Base = B>>(self) -> ArrayRef {
        let instants = OffsetBuffer::from_lengths(self.instant_counts);
        let sequences = OffsetBuffer::from_lengths(self.sequence_counts);
        let nulls = nulls_of(&self.forms);
        let list = |offsets, items| list_array(offsets, items, nulls.clone());
        let mut parts = vec![
            list(&instants, time_array(self.times)),
            list(&instants, T::value_array(self.values)),
            list(&sequences, TInt::value_array(self.ends)),
            list(&sequences, Arc::new(UInt8Array::from(self.bounds))),
        ];
        if is_point(T::TYPE) {
            parts.insert(2, list(&instants, TFloat::value_array(self.ys)));
            parts
                .push(Arc::new(self.forms.iter().map(|form| form.map(|form| form.frame.srid)).collect::<Int32Array>()));
        }
        let forms: UInt8Array = self.forms.iter().map(|form| form.map(Form::code)).collect();
        parts.insert(T::TYPE.form_position(), Arc::new(forms));
        T::TYPE.struct_array(parts, nulls)
    }
}
