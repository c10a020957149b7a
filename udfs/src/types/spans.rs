//! Spans, span sets and sets of times.

use datafusion::arrow::array::{ArrayRef, AsArray};
use wakeline_kernels::Result;
use wakeline_kernels::temporal::text::Instants;
use wakeline_kernels::temporal::{Period, Span, Time};

use super::layout::nulls_of;
use super::list::Slices;
use super::{Arg, Bool, Float, List, Ret, SqlType, Timestamp, Type, damaged, sql_types};

sql_types! {
    /// `tstzspan`, as a `Period`.
    TstzSpan;
    /// `floatspan`.
    FloatSpan;
    /// `tstzspanset`: `&[Period]` in, `Vec<Period>` out. An empty result is NULL.
    TstzSpanSet;
    /// `tstzset`: `&[Time]` in, `Instants` out. An empty result is NULL.
    TstzSet;
}

/// One part of each row, as an array of `R`.
pub(super) fn part<T, R: Ret>(rows: &[Option<T>], pick: impl Fn(&T) -> Option<R::Value>) -> ArrayRef {
    R::array(rows.iter().map(|row| row.as_ref().and_then(&pick)).collect())
}

macro_rules! span_of {
    ($marker:ty, $bound:ty, $native:ty) => {
        impl Arg for $marker {
            type Decoded = ([<$bound as Arg>::Decoded; 2], [<Bool as Arg>::Decoded; 2]);
            type Item<'a> = Span<$native>;

            fn decode(array: &ArrayRef) -> Result<Self::Decoded> {
                let parts = array.as_struct().columns();
                let bounds = [<$bound>::decode(&parts[0])?, <$bound>::decode(&parts[2])?];
                Ok((bounds, [Bool::decode(&parts[1])?, Bool::decode(&parts[3])?]))
            }

            fn item(([lower, upper], [lower_open, upper_inc]): &Self::Decoded, row: usize) -> Result<Span<$native>> {
                let (lower, upper) = (<$bound>::item(lower, row)?, <$bound>::item(upper, row)?);
                Span::new(lower, upper, !lower_open.value(row), upper_inc.value(row))
            }
        }

        impl Ret for $marker {
            type Value = Span<$native>;

            fn array(spans: Vec<Option<Span<$native>>>) -> ArrayRef {
                let parts = vec![
                    part::<_, $bound>(&spans, |span| Some(span.lower)),
                    part::<_, Bool>(&spans, |span| Some(!span.lower_inc)),
                    part::<_, $bound>(&spans, |span| Some(span.upper)),
                    part::<_, Bool>(&spans, |span| Some(span.upper_inc)),
                ];
                Self::TYPE.struct_array(parts, nulls_of(&spans))
            }
        }
    };
}

span_of!(TstzSpan, Timestamp, Time);
span_of!(FloatSpan, Float, f64);

fn members<T>(sets: &Slices<T>, row: usize, kind: Type) -> Result<&[T]> {
    Some(sets.row(row)).filter(|members| !members.is_empty()).ok_or_else(|| damaged(kind))
}

fn set_array<T: Ret>(kind: Type, sets: impl Iterator<Item = Option<Vec<T::Value>>>) -> ArrayRef {
    let sets: Vec<_> = sets.map(|set| set.filter(|members| !members.is_empty())).collect();
    let nulls = nulls_of(&sets);
    kind.struct_array(vec![List::<T>::array(sets)], nulls)
}

impl Arg for TstzSpanSet {
    type Decoded = Slices<Period>;
    type Item<'a> = &'a [Period];

    fn decode(array: &ArrayRef) -> Result<Self::Decoded> {
        Slices::new(array.as_struct().column(0), |spans| {
            let decoded = TstzSpan::decode(spans)?;
            let periods = (0..spans.len()).map(|index| TstzSpan::item(&decoded, index));
            Ok(Box::new(periods.collect::<Result<Vec<_>>>()?))
        })
    }

    fn item(sets: &Self::Decoded, row: usize) -> Result<&[Period]> {
        members(sets, row, Self::TYPE)
    }
}

impl Ret for TstzSpanSet {
    type Value = Vec<Period>;

    fn array(sets: Vec<Option<Vec<Period>>>) -> ArrayRef {
        set_array::<TstzSpan>(Self::TYPE, sets.into_iter())
    }
}

impl Arg for TstzSet {
    type Decoded = Slices<Time>;
    type Item<'a> = &'a [Time];

    fn decode(array: &ArrayRef) -> Result<Self::Decoded> {
        Slices::new(array.as_struct().column(0), |times| Ok(Box::new(Timestamp::decode(times)?)))
    }

    fn item(sets: &Self::Decoded, row: usize) -> Result<&[Time]> {
        members(sets, row, Self::TYPE)
    }
}

impl Ret for TstzSet {
    type Value = Instants;

    fn array(sets: Vec<Option<Instants>>) -> ArrayRef {
        set_array::<Timestamp>(Self::TYPE, sets.into_iter().map(|set| set.map(|set| set.0)))
    }
}
