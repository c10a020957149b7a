//! Union, intersection, difference and distance of spans and sets.

use wakeline_kernels::temporal::text::Instants;
use wakeline_kernels::temporal::time::SECOND;
use wakeline_kernels::temporal::{self as kernel, Period, span};
use wakeline_kernels::{Result, refuse};

use super::{PERIOD, PERIODS};
use crate::declare::{Catalog, Section, overloads};
use crate::types::*;

/// The times of a span set that holds only single times.
fn instants(periods: Vec<Period>) -> Instants {
    Instants(periods.iter().map(|period| period.lower).collect())
}

/// The one span of numbers in a result, which has no type for more.
fn only(mut spans: Vec<kernel::FloatSpan>) -> Result<Option<kernel::FloatSpan>> {
    if spans.len() > 1 {
        refuse!("the result has a gap, which a floatspan cannot hold");
    }
    Ok(spans.pop())
}

pub(super) fn declare(catalog: &mut Catalog) {
    let mut operator = |name, symbol, description, overloads: &[Vec<_>]| {
        let example = format!("SELECT {PERIODS} {symbol} {PERIOD}");
        catalog.function(Section::Spans, name, description, &example).operator(symbol).with(overloads.concat());
    };
    operator(
        "span_union",
        "+",
        "The times or numbers in either.",
        &[
            overloads!(|a: TstzSet, b: TstzSet| -> TstzSet { Instants::new([a, b].concat()) }),
            overloads!(|a: TstzSet, b: Timestamp| -> TstzSet { Instants::new([a, &[b]].concat()) }),
            overloads!(|a: Timestamp, b: TstzSet| -> TstzSet { Instants::new([&[a], b].concat()) }),
            overloads!(|a: Times, b: Times| -> TstzSpanSet { span::union([a, b].concat()) }),
            overloads!(|a: FloatSpan, b: FloatSpan| -> FloatSpan { only(span::union(vec![a, b]))? }),
        ],
    );
    operator(
        "span_intersection",
        "*",
        "The times or numbers in both, or NULL if there are none.",
        &[
            overloads!(|a: TstzSpan, b: TstzSpan| -> TstzSpan { a.intersection(&b) }),
            overloads!(|a: TstzSpan, b: Timestamp| -> TstzSpan { a.intersection(&Period::at(b)) }),
            overloads!(|a: Timestamp, b: TstzSpan| -> TstzSpan { b.intersection(&Period::at(a)) }),
            overloads!(|a: TstzSet, b: Times| -> TstzSet { instants(span::intersection(&span::of_times(a), &b)) }),
            overloads!(|a: Times, b: TstzSet| -> TstzSet { instants(span::intersection(&a, &span::of_times(b))) }),
            overloads!(|a: Times, b: Times| -> TstzSpanSet { span::union(span::intersection(&a, &b)) }),
            overloads!(|a: FloatSpan, b: FloatSpan| -> FloatSpan { a.intersection(&b) }),
            overloads!(|a: FloatSpan, b: Float| -> FloatSpan { a.intersection(&kernel::Span::at(b)) }),
            overloads!(|a: Float, b: FloatSpan| -> FloatSpan { b.intersection(&kernel::Span::at(a)) }),
        ],
    );
    operator(
        "span_minus",
        "-",
        "The times or numbers in the first and not in the second, or NULL if there are none.",
        &[
            overloads!(|a: TstzSet, b: Times| -> TstzSet { instants(span::difference(&span::of_times(a), &b)) }),
            overloads!(|a: Timestamp, b: TstzSet| -> TstzSet { (!b.contains(&a)).then(|| Instants(vec![a])) }),
            overloads!(|a: Times, b: Times| -> TstzSpanSet { span::union(span::difference(&a, &b)) }),
            overloads!(|a: FloatSpan, b: FloatSpan| -> FloatSpan { only(span::difference(&[a], &[b]))? }),
        ],
    );
    operator(
        "span_distance",
        "<->",
        "The gap between the spans around two values. For times it is in seconds.",
        &[
            overloads!(|a: Times, b: Times| -> Float {
                span::hull(&a).zip(span::hull(&b)).map(|(a, b)| a.distance(&b) as f64 / SECOND as f64)
            }),
            overloads!(|a: FloatSpan, b: FloatSpan| -> Float { a.distance(&b) }),
            overloads!(|a: FloatSpan, b: Float| -> Float { a.distance(&kernel::Span::at(b)) }),
            overloads!(|a: Float, b: FloatSpan| -> Float { b.distance(&kernel::Span::at(a)) }),
        ],
    );
}
