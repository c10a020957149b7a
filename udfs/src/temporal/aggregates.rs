//! Aggregates of spans, boxes and temporal values.

use std::cell::Cell;

use wakeline_kernels::temporal::aggregate::{centroid, centroid_terms, fold};
use wakeline_kernels::temporal::construct::constant;
use wakeline_kernels::temporal::lift::map;
use wakeline_kernels::temporal::numbers::{Number, Operation};
use wakeline_kernels::temporal::{self as kernel, Extent, Frame, Interp, Point, Subtype, Temporal, TemporalBuf, span};
use wakeline_kernels::{Result, refuse};

use crate::declare::{Catalog, Fold, Section, overloads};
use crate::types::*;

const COUNTS: &str = "(VALUES (tint '[1@2024-05-04, 1@2024-05-06]'), (tint '[3@2024-05-05, 3@2024-05-07]')) AS t(v)";

fn hull(extents: impl IntoIterator<Item = impl Into<Extent>>) -> Result<Option<Extent>> {
    let mut extents = extents.into_iter().map(Into::into);
    extents.next().map(|first: Extent| extents.try_fold(first, |all, next| all.hull(&next))).transpose()
}

fn sum<B: Number>(values: &[Temporal<B>]) -> Result<Option<TemporalBuf<B>>> {
    let overflowed = Cell::new(false);
    let add = |a: &B, b: &B| {
        a.apply(Operation::Add, *b).unwrap_or_else(|| {
            overflowed.set(true);
            *a
        })
    };
    let total = fold(values, &add, false)?;
    if overflowed.get() {
        refuse!("the sum is out of range");
    }
    Ok(total)
}

pub(super) fn declare(catalog: &mut Catalog) {
    let mut aggregate = |name, description, argument: &str, fold: Fold| {
        catalog.aggregates.push(fold.declare(
            Section::Aggregates,
            name,
            description,
            &format!("SELECT {name}({argument}) FROM {COUNTS}"),
        ));
    };
    let steps = |start: &[Vec<_>], combine: &[Vec<_>]| Fold {
        start: start.concat(),
        combine: combine.concat(),
        finish: Vec::new(),
    };

    aggregate(
        "extent",
        "The box or span around all the values.",
        "v",
        steps(
            &[
                overloads!(|value: Places| -> StBox { value.map(kernel::StBox::from) }),
                overloads!(T in numbers, |value: T| -> TBox { value.tbox() }),
                overloads!(|bounds: TBox| -> TBox { bounds }),
                overloads!(|value: Numbers| -> FloatSpan { value.x }),
                overloads!(|value: Timed| -> TstzSpan { value }),
            ],
            &[
                overloads!(|boxes: List<StBox>| -> StBox { hull(boxes)?.map(kernel::StBox::from) }),
                overloads!(|boxes: List<TBox>| -> TBox {
                    let integer = boxes.iter().all(|bounds| bounds.integer);
                    hull(boxes)?.map(|all| all.to_tbox(integer))
                }),
                overloads!(T in [FloatSpan, TstzSpan], |spans: List<T>| -> T {
                    spans.into_iter().reduce(|a, b| a.hull(&b))
                }),
            ],
        ),
    );
    aggregate(
        "spanUnion",
        "The span set that covers all the times.",
        "timeSpan(v)",
        steps(
            &[overloads!(|time: Times| -> TstzSpanSet { time.into_owned() })],
            &[overloads!(|sets: List<TstzSpanSet>| -> TstzSpanSet { span::union(sets.concat()) })],
        ),
    );
    aggregate(
        "mergeAgg",
        "One value made of all, which must agree wherever they overlap.",
        "startInstant(v)",
        steps(
            &[overloads!(T in temporal, |value: T| -> T { value.to_buf() })],
            &[overloads!(T in temporal, |values: List<T>| -> T {
                TemporalBuf::merge(&values)?.map(kernel::aggregate::as_set)
            })],
        ),
    );
    aggregate(
        "tCount",
        "How many of the values are defined at each moment.",
        "v",
        steps(
            &[
                overloads!(T in temporal, |value: T| -> TInt { map(&value, Frame::PLANE, |_| 1) }),
                overloads!(|time: Timestamp| -> TInt { TemporalBuf::instant(1, time, Frame::PLANE) }),
                overloads!(|time: TstzSet| -> TInt {
                    constant(1, Frame::PLANE, &span::of_times(time), Interp::Discrete, Subtype::Sequence)?
                }),
                overloads!(|time: Times| -> TInt {
                    constant(1, Frame::PLANE, &time, Interp::Step, Subtype::SequenceSet)?
                }),
            ],
            &[overloads!(|counts: List<TInt>| -> TInt { sum(&counts)? })],
        ),
    );
    let ordered = [overloads!(T in [TFloat, TInt, TText], |value: T| -> T { value.to_buf() })];
    aggregate(
        "tMinAgg",
        "The least of the values at each moment.",
        "v",
        steps(
            &ordered,
            &[overloads!(T in [TFloat, TInt, TText], |values: List<T>| -> T {
                fold(&values, &|a, b| if b < a { b } else { a }.to_owned(), true)?
            })],
        ),
    );
    aggregate(
        "tMaxAgg",
        "The greatest of the values at each moment.",
        "v",
        steps(
            &ordered,
            &[overloads!(T in [TFloat, TInt, TText], |values: List<T>| -> T {
                fold(&values, &|a, b| if b > a { b } else { a }.to_owned(), true)?
            })],
        ),
    );
    aggregate(
        "tSum",
        "The sum of the values at each moment.",
        "v",
        steps(
            &[overloads!(T in numbers, |value: T| -> T { value.to_buf() })],
            &[overloads!(T in numbers, |values: List<T>| -> T { sum(&values)? })],
        ),
    );
    // The partial result is a point, whose x is the sum and whose y is the count.
    aggregate(
        "tAvg",
        "The average of the values at each moment.",
        "v",
        Fold {
            start: overloads!(T in numbers, |value: T| -> TGeomPoint {
                map(&value, Frame::PLANE, |number| Point { x: number.to_f64(), y: 1.0 })
            }),
            combine: overloads!(|totals: List<TGeomPoint>| -> TGeomPoint { fold(&totals, &|a, b| *a + *b, false)? }),
            finish: overloads!(|total: TGeomPoint| -> TFloat { map(&total, Frame::PLANE, |total| total.x / total.y) }),
        },
    );
    aggregate(
        "tCentroid",
        "The mean position of the points at each moment.",
        "tgeompoint(ST_Point(startValue(v), 0), timeSpan(v))",
        Fold {
            start: overloads!(T in points, |trip: T| -> List<TGeomPoint> { centroid_terms(&trip) }),
            combine: overloads!(|terms: List<List<TGeomPoint>>| -> List<TGeomPoint> {
                let sum = |term| {
                    let terms: Vec<_> = terms.iter().filter_map(|terms| terms.get(term).copied()).collect();
                    fold(&terms, &|a: &Point, b| *a + *b, false)
                };
                sum(0_usize)?.into_iter().chain(sum(1)?).collect::<Vec<_>>()
            }),
            finish: overloads!(T in points, |sums: List<TGeomPoint>| -> T { centroid(&sums, T::GEODETIC) }),
        },
    );
    let logical = [overloads!(|value: TBool| -> TBool { value.to_buf() })];
    aggregate(
        "tAnd",
        "Whether all of the values are true at each moment.",
        "v #> 2",
        steps(&logical, &[overloads!(|values: List<TBool>| -> TBool { fold(&values, &|a, b| a & b, false)? })]),
    );
    aggregate(
        "tOr",
        "Whether any of the values is true at each moment.",
        "v #> 2",
        steps(&logical, &[overloads!(|values: List<TBool>| -> TBool { fold(&values, &|a, b| a | b, false)? })]),
    );
}
