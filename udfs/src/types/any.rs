//! Parameters that take any of several types, or NULL.

use std::borrow::Cow;
use std::marker::PhantomData;

use datafusion::arrow::array::ArrayRef;
use wakeline_kernels::temporal::{self as kernel, Extent, Frame, Period, Span, span};
use wakeline_kernels::{Result, refuse};

use super::convert::plain_type;
use super::{
    Arg, FlatGeometry as Geometry, Float, FloatSpan, ShapeCache, SqlType, StBox, TBool, TBox, TFloat, TGeogPoint,
    TGeomPoint, TInt, TText, Timestamp, TstzSet, TstzSpan, TstzSpanSet, Type,
};

/// A `T` or NULL, as an `Option`. A NULL here does not make the result NULL.
#[derive(Debug)]
pub struct Optional<T>(PhantomData<T>);

impl<T: SqlType> SqlType for Optional<T> {
    const TYPE: Type = T::TYPE;
}

impl<T: Arg> Arg for Optional<T> {
    type Decoded = T::Decoded;
    type Item<'a> = Option<T::Item<'a>>;

    fn decode(array: &ArrayRef) -> Result<Self::Decoded> {
        T::decode(array)
    }

    fn item(decoded: &Self::Decoded, row: usize) -> Result<Self::Item<'_>> {
        T::item(decoded, row).map(Some)
    }

    fn null<'a>() -> Option<Self::Item<'a>> {
        Some(None)
    }
}

/// Declares the marker of several types, and how a kernel sees each of them.
macro_rules! any_of {
    ($doc:literal, $marker:ident, $name:literal, $decoded:ident, $item:ty,
     $($member:ident($value:ident) => $view:expr,)+) => {
        #[doc = $doc]
        #[derive(Debug)]
        pub struct $marker;

        impl SqlType for $marker {
            const TYPE: Type = Type::AnyOf($name, &[$(Type::$member),+]);
        }

        #[allow(clippy::large_enum_variant, reason = "there is one for each batch")]
        pub enum $decoded {
            $($member(<$member as Arg>::Decoded)),+
        }

        impl Arg for $marker {
            type Decoded = $decoded;
            type Item<'a> = $item;

            fn decode(array: &ArrayRef) -> Result<$decoded> {
                Self::decode_with(array, &ShapeCache::default())
            }

            fn decode_with(array: &ArrayRef, shapes: &ShapeCache) -> Result<$decoded> {
                let found = Type::of(array.data_type()).or_else(|| plain_type(array.data_type()));
                match found.map(|found| if found == Type::Bytes { Type::Geometry } else { found }) {
                    $(Some(Type::$member) => $member::decode_with(array, shapes).map($decoded::$member),)+
                    _ => refuse!("expected {} but found {}", $name, Type::describe(array.data_type())),
                }
            }

            fn item(decoded: &$decoded, row: usize) -> Result<Self::Item<'_>> {
                match decoded {
                    $($decoded::$member(decoded) => {
                        let $value = $member::item(decoded, row)?;
                        Ok($view)
                    })+
                }
            }
        }
    };
}

any_of!("Any time type, as a span set.", Times, "anytime", DecodedTimes, Cow<'a, [Period]>,
    TstzSpan(period) => vec![period].into(),
    TstzSpanSet(periods) => periods.into(),
    TstzSet(times) => span::of_times(times).into(),
    Timestamp(time) => vec![Period::at(time)].into(),
);

any_of!("Anything that has a time, as the period around it.", Timed, "anytimed", DecodedTimed, Period,
    TstzSpan(period) => period,
    TstzSpanSet(periods) => Period::required(span::hull(periods))?,
    TstzSet(times) => Period::closed(times[0], times[times.len() - 1]),
    Timestamp(time) => Period::at(time),
    TBox(tbox) => Period::required(tbox.period)?,
    StBox(stbox) => Period::required(stbox.period)?,
    TFloat(value) => value.period(),
    TInt(value) => value.period(),
    TBool(value) => value.period(),
    TGeomPoint(value) => value.period(),
    TGeogPoint(value) => value.period(),
    TText(value) => value.period(),
);

any_of!("Anything that has a range of numbers, as its extent.", Numbers, "anynumeric", DecodedNumbers, Extent,
    TBox(tbox) => tbox.into(),
    FloatSpan(span) => Extent { x: Some(span), ..Extent::default() },
    Float(number) => Extent { x: Some(Span::at(number)), ..Extent::default() },
    TFloat(value) => value.tbox().into(),
    TInt(value) => value.tbox().into(),
);

any_of!("Anything that has a place, as its extent. An empty geometry has none.", Places, "anyspatial", DecodedPlaces,
    Option<Extent>,
    StBox(stbox) => Some(stbox.into()),
    Geometry(shape) => shape.figure().bounds().map(|space| {
        let extent = Extent::from(kernel::StBox { space: Some(space), period: None, frame: Frame::PLANE });
        Extent { geodetic: None, srid: shape.srid, ..extent }
    }),
    TGeomPoint(trip) => Some(kernel::StBox::around(&trip).into()),
    TGeogPoint(trip) => Some(kernel::StBox::around(&trip).into()),
);
