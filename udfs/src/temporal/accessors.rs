//! The parts of temporal values.

use wakeline_kernels::temporal::lift::map;
use wakeline_kernels::temporal::text::Instants;
use wakeline_kernels::temporal::{Frame, Period, Time};

use super::{SPEED, TRIP, nth};
use crate::declare::{Catalog, Section, overloads};
use crate::types::*;

const SECTION: Section = Section::Accessors;

pub(super) fn declare(catalog: &mut Catalog) {
    times(catalog);
    values(catalog);
    parts(catalog);
}

/// The distinct bounds of a span set.
fn bounds(periods: &[Period]) -> Vec<Time> {
    Instants::new(periods.iter().flat_map(|period| [period.lower, period.upper]).collect()).0
}

fn times(catalog: &mut Catalog) {
    catalog
        .call(SECTION, "startTimestamp", "The first time.", SPEED)
        .with(overloads!(|value: Timed| -> Timestamp { value.lower }));
    catalog
        .call(SECTION, "endTimestamp", "The last time.", SPEED)
        .with(overloads!(|value: Timed| -> Timestamp { value.upper }));
    catalog
        .call(SECTION, "timeSpan", "The span from the first time to the last.", SPEED)
        .with(overloads!(|value: Timed| -> TstzSpan { value }));
    catalog
        .call(SECTION, "getTime", "The span of each sequence or discrete instant, even where two touch.", SPEED)
        .with(overloads!(T in temporal, |value: T| -> TstzSpanSet {
            value.pieces().map(|piece| piece.period()).collect::<Vec<_>>()
        }));
    catalog
        .call(SECTION, "getTimestamp", "The time of an instant.", "tint '3@2024-05-04'")
        .with(overloads!(T in temporal, |instant: T| -> Timestamp { instant.only_instant()?.0 }));
    catalog
        .call(SECTION, "timestamps", "The distinct times of the instants, or the bounds of a span set.", SPEED)
        .with(overloads!(T in temporal, |value: T| -> List<Timestamp> { value.timestamps() }))
        .with(overloads!(|spans: TstzSpanSet| -> TstzSet { Instants(bounds(spans)) }))
        .with(overloads!(|times: TstzSet| -> List<Timestamp> { times.to_vec() }));
    catalog
        .call(SECTION, "numTimestamps", "How many distinct times there are.", SPEED)
        .with(overloads!(T in temporal, |value: T| -> Int { value.timestamps().len() as i64 }))
        .with(overloads!(|time: Times| -> Int { bounds(&time).len() as i64 }));
    catalog
        .call(SECTION, "timestampN", "The nth distinct time, counted from 1.", &format!("{SPEED}, 2"))
        .with(overloads!(T in temporal, |value: T, n: Int| -> Timestamp { nth(value.timestamps(), n) }))
        .with(overloads!(|time: Times, n: Int| -> Timestamp { nth(bounds(&time), n) }));
}

fn values(catalog: &mut Catalog) {
    catalog.call(SECTION, "getValue", "The value of an instant.", "tint '3@2024-05-04'").with(overloads!(
        T in temporal, |instant: T| -> ValueOf<T> { T::to_scalar(instant.only_instant()?.1, instant.form.frame) }
    ));
    catalog
        .call(SECTION, "startValue", "The value of the first instant, or the first time of a set.", SPEED)
        .with(overloads!(T in temporal, |value: T| -> ValueOf<T> { T::to_scalar(value.value(0), value.form.frame) }))
        .with(overloads!(|times: TstzSet| -> Timestamp { times[0] }));
    catalog
        .call(SECTION, "endValue", "The value of the last instant, or the last time of a set.", SPEED)
        .with(overloads!(T in temporal, |value: T| -> ValueOf<T> {
            T::to_scalar(value.value(value.times.len() - 1), value.form.frame)
        }))
        .with(overloads!(|times: TstzSet| -> Timestamp { times[times.len() - 1] }));
    catalog
        .call(SECTION, "minValue", "The least value.", SPEED)
        .with(overloads!(T in [TFloat, TInt, TText], |value: T| -> ValueOf<T> { value.min_value() }));
    catalog
        .call(SECTION, "maxValue", "The greatest value.", SPEED)
        .with(overloads!(T in [TFloat, TInt, TText], |value: T| -> ValueOf<T> { value.max_value() }));
    catalog.call(SECTION, "minInstant", "The first instant with the least value.", SPEED).with(overloads!(
        T in [TFloat, TInt, TText], |value: T| -> T { value.first_instant_with(&value.min_value()) }
    ));
    catalog.call(SECTION, "maxInstant", "The first instant with the greatest value.", SPEED).with(overloads!(
        T in [TFloat, TInt, TText], |value: T| -> T { value.first_instant_with(&value.max_value()) }
    ));
    let at_a_time = format!("{SPEED}, timestamptz '2024-05-04 08:30'");
    catalog.call(SECTION, "valueAtTimestamp", "The value at a time, or NULL if it has none then.", &at_a_time).with(
        overloads!(T in temporal, |value: T, time: Timestamp| -> ValueOf<T> {
            value.value_at(time).map(|found| T::to_scalar(found, value.form.frame))
        }),
    );
    catalog
        .call(SECTION, "getX", "The x or longitude of a moving point.", TRIP)
        .with(overloads!(T in points, |trip: T| -> TFloat { map(&trip, Frame::PLANE, |point| point.x) }));
    catalog
        .call(SECTION, "getY", "The y or latitude of a moving point.", TRIP)
        .with(overloads!(T in points, |trip: T| -> TFloat { map(&trip, Frame::PLANE, |point| point.y) }));
    let description = "The spatial reference identifier, or 0 for none.";
    catalog
        .call(SECTION, "SRID", description, "tgeogpoint 'POINT(10 55)@2024-05-04'")
        .with(overloads!(T in points, |trip: T| -> Int { i64::from(trip.form.frame.srid) }))
        .with(overloads!(|bounds: StBox| -> Int { i64::from(bounds.frame.srid) }));
}

fn parts(catalog: &mut Catalog) {
    catalog
        .call(SECTION, "interp", "The interpolation: None for an instant, or Discrete, Step or Linear.", SPEED)
        .with(overloads!(T in temporal, |value: T| -> Text { value.form.interp_name().to_owned() }));
    catalog
        .call(SECTION, "tempSubtype", "Instant, Sequence or SequenceSet.", SPEED)
        .with(overloads!(T in temporal, |value: T| -> Text { format!("{:?}", value.form.subtype) }));
    catalog
        .call(SECTION, "numInstants", "How many distinct instants there are.", SPEED)
        .with(overloads!(T in temporal, |value: T| -> Int { value.instant_count() as i64 }));
    catalog
        .call(SECTION, "startInstant", "The first instant.", SPEED)
        .with(overloads!(T in temporal, |value: T| -> T { value.instant(0) }));
    catalog
        .call(SECTION, "endInstant", "The last instant.", SPEED)
        .with(overloads!(T in temporal, |value: T| -> T { value.instant(value.times.len() - 1) }));
    let second = format!("{SPEED}, 2");
    catalog.call(SECTION, "instantN", "The nth distinct instant, counted from 1.", &second).with(overloads!(
        T in temporal, |value: T, n: Int| -> T { nth(value.distinct_instants(), n).map(|index| value.instant(index)) }
    ));
    catalog.call(SECTION, "instants", "The distinct instants.", SPEED).with(overloads!(
        T in temporal, |value: T| -> List<T> {
            value.distinct_instants().map(|index| value.instant(index)).collect::<Vec<_>>()
        }
    ));
    catalog
        .call(SECTION, "numSequences", "How many sequences a continuous value has.", SPEED)
        .with(overloads!(T in temporal, |value: T| -> Int { value.continuous()?.ends.len() as i64 }));
    catalog
        .call(SECTION, "startSequence", "The first sequence of a continuous value.", SPEED)
        .with(overloads!(T in temporal, |value: T| -> T { value.continuous()?.sequence(0).to_buf() }));
    catalog.call(SECTION, "endSequence", "The last sequence of a continuous value.", SPEED).with(
        overloads!(T in temporal, |value: T| -> T { value.continuous()?.sequence(value.ends.len() - 1).to_buf() }),
    );
    catalog
        .call(SECTION, "sequenceN", "The nth sequence of a continuous value, counted from 1.", &format!("{SPEED}, 1"))
        .with(overloads!(T in temporal, |value: T, n: Int| -> T {
            nth(value.continuous()?.sequences(), n).and_then(|sequence| sequence.to_buf())
        }));
    catalog.call(SECTION, "sequences", "The sequences of a continuous value.", SPEED).with(overloads!(
        T in temporal, |value: T| -> List<T> {
            value.continuous()?.sequences().filter_map(|sequence| sequence.to_buf()).collect::<Vec<_>>()
        }
    ));
    catalog
        .call(SECTION, "segments", "Each stretch from one instant to the next.", SPEED)
        .with(overloads!(T in temporal, |value: T| -> List<T> { value.segments()? }));
}
