//! Building and reading spans and sets.

use wakeline_kernels::refuse;
use wakeline_kernels::temporal::text::Instants;
use wakeline_kernels::temporal::{Period, Span, span, time};

use super::{PERIOD, PERIODS, nth};
use crate::declare::{Catalog, Section, overloads};
use crate::types::*;

const SECTION: Section = Section::Spans;

pub(super) fn declare(catalog: &mut Catalog) {
    constructors(catalog);
    accessors(catalog);
    changes(catalog);
}

fn constructors(catalog: &mut Catalog) {
    let bounds = "timestamptz '2024-05-04', timestamptz '2024-05-05'";
    let of_times = overloads!(
        |lower: Timestamp, upper: Timestamp, lower_inc: Bool = true, upper_inc: Bool = false| -> TstzSpan {
            Span::new(lower, upper, lower_inc, upper_inc)?
        }
    );
    let of_numbers = overloads!(
        |lower: Float, upper: Float, lower_inc: Bool = true, upper_inc: Bool = false| -> FloatSpan {
            Span::new(lower, upper, lower_inc, upper_inc)?
        }
    );
    catalog
        .call(SECTION, "span", "The span between two bounds, or around a value or set.", bounds)
        .with(of_times.clone())
        .with(of_numbers.clone())
        .with(overloads!(|time: Times| -> TstzSpan { span::hull(&time) }))
        .with(overloads!(|value: Float| -> FloatSpan { Span::new(value, value, true, true)? }));
    let description = "A span of time, from its text form or bounds, or around anything that has a time.";
    catalog
        .call(SECTION, "tstzspan", description, PERIODS)
        .alias("period")
        .with(overloads!(|text: TstzSpan| -> TstzSpan { text }))
        .with(overloads!(|value: Timed| -> TstzSpan { value }))
        .with(of_times);
    catalog
        .call(SECTION, "tstzspanset", "A set of spans of time, from its text form, another time or a list.", PERIOD)
        .alias("periodset")
        .alias("spanset")
        .with(overloads!(|text: TstzSpanSet| -> TstzSpanSet { text.to_vec() }))
        .with(overloads!(|time: Times| -> TstzSpanSet { time.into_owned() }))
        .with(overloads!(|spans: List<TstzSpan>| -> TstzSpanSet { span::ordered_set(spans)? }));
    let description = "A set of times, from its text form, one time or a list.";
    catalog
        .call(SECTION, "tstzset", description, &format!("ARRAY[{bounds}]"))
        .alias("timestampset")
        .alias("set")
        .with(overloads!(|text: TstzSet| -> TstzSet { Instants(text.to_vec()) }))
        .with(overloads!(|time: Timestamp| -> TstzSet { Instants(vec![time]) }))
        .with(overloads!(|times: List<Timestamp>| -> TstzSet { Instants::new(times) }));
    let description = "A span of numbers, from its text form or bounds, or around numbers.";
    catalog
        .call(SECTION, "floatspan", description, "'[1.5, 2.5)'")
        .alias("valueSpan")
        .with(overloads!(|text: FloatSpan| -> FloatSpan { text }))
        .with(overloads!(|value: Numbers| -> FloatSpan { value.x }))
        .with(of_numbers);
}

fn accessors(catalog: &mut Catalog) {
    catalog
        .call(SECTION, "lower", "Where a span or span set starts. Text is put in lower case.", PERIOD)
        .with(overloads!(|time: Times| -> Timestamp { time[0].lower }))
        .with(overloads!(|span: FloatSpan| -> Float { span.lower }));
    catalog
        .call(SECTION, "upper", "Where a span or span set ends. Text is put in upper case.", PERIOD)
        .with(overloads!(|time: Times| -> Timestamp { time[time.len() - 1].upper }))
        .with(overloads!(|span: FloatSpan| -> Float { span.upper }));
    catalog
        .call(SECTION, "lowerInc", "Whether the start is included.", PERIOD)
        .alias("lower_inc")
        .with(overloads!(|value: Timed| -> Bool { value.lower_inc }))
        .with(overloads!(|span: FloatSpan| -> Bool { span.lower_inc }));
    catalog
        .call(SECTION, "upperInc", "Whether the end is included.", PERIOD)
        .alias("upper_inc")
        .with(overloads!(|value: Timed| -> Bool { value.upper_inc }))
        .with(overloads!(|span: FloatSpan| -> Bool { span.upper_inc }));
    catalog
        .call(SECTION, "width", "How far it is from the start of a span of numbers to its end.", "floatspan '[1, 3]'")
        .with(overloads!(|span: FloatSpan| -> Float { span.width() }));
    catalog
        .call(SECTION, "duration", "How much time is covered. With `boundspan`, gaps count too.", PERIODS)
        .with(overloads!(|time: Times, boundspan: Bool = false| -> Interval {
            if boundspan { time[time.len() - 1].upper - time[0].lower } else { time.iter().map(Period::width).sum() }
        }))
        .with(overloads!(T in temporal, |value: T, boundspan: Bool = false| -> Interval {
            if boundspan { value.period().width() } else { value.duration() }
        }))
        .with(overloads!(|length: CalendarInterval| -> Interval {
            i64::from(length.months).saturating_mul(30 * time::DAY).saturating_add(length.micros)
        }));
    catalog
        .call(SECTION, "numSpans", "How many spans a span set has.", PERIODS)
        .with(overloads!(|time: Times| -> Int { time.len() as i64 }));
    catalog
        .call(SECTION, "numValues", "How many times a set has.", "tstzset '{2024-05-04, 2024-05-05}'")
        .with(overloads!(|times: TstzSet| -> Int { times.len() as i64 }));
    catalog
        .call(SECTION, "spanN", "The nth span of a span set, counted from 1.", &format!("{PERIODS}, 2"))
        .with(overloads!(|time: Times, n: Int| -> TstzSpan { nth(time.iter().copied(), n) }));
    catalog
        .call(SECTION, "startSpan", "The first span of a span set.", PERIODS)
        .with(overloads!(|time: Times| -> TstzSpan { time[0] }));
    catalog
        .call(SECTION, "endSpan", "The last span of a span set.", PERIODS)
        .with(overloads!(|time: Times| -> TstzSpan { time[time.len() - 1] }));
    catalog
        .call(SECTION, "spans", "The spans of a span set, or of each segment of a temporal value.", PERIODS)
        .with(overloads!(|time: Times| -> List<TstzSpan> { time.into_owned() }))
        .with(overloads!(T in temporal, |value: T| -> List<TstzSpan> { value.segment_periods() }));
}

fn changes(catalog: &mut Catalog) {
    let an_hour = format!("{PERIOD}, interval '1 hour'");
    catalog
        .call(SECTION, "shift", "A span or set moved by an interval or a number.", &an_hour)
        .with(overloads!(|span: TstzSpan, by: CalendarInterval| -> TstzSpan { by.shift(&[span])?.pop() }))
        .with(overloads!(|spans: TstzSpanSet, by: CalendarInterval| -> TstzSpanSet { by.shift(spans)? }))
        .with(overloads!(|times: TstzSet, by: CalendarInterval| -> TstzSet {
            Instants(by.shift(&span::of_times(times))?.iter().map(|span| span.lower).collect())
        }))
        .with(overloads!(|span: FloatSpan, by: Float| -> FloatSpan {
            Span::new(span.lower + by, span.upper + by, span.lower_inc, span.upper_inc)?
        }));
    catalog
        .call(SECTION, "expand", "A span widened at both ends. NULL if a negative margin leaves nothing.", &an_hour)
        .with(overloads!(|span: TstzSpan, margin: CalendarInterval| -> TstzSpan { span.expand(margin)? }))
        .with(overloads!(|span: FloatSpan, margin: Float| -> FloatSpan {
            if margin.is_nan() {
                refuse!("the margin is NaN");
            }
            Span::non_empty(span.lower - margin, span.upper + margin, span.lower_inc, span.upper_inc)
        }));
}
