//! Functions that edit temporal values, or put them on a grid of times.

use wakeline_kernels::spatial::tw_centroid;
use wakeline_kernels::temporal::lift::map;
use wakeline_kernels::temporal::resample::Grid;
use wakeline_kernels::temporal::text::{Instants, round};
use wakeline_kernels::temporal::{Frame, Interp, Period, Point, Span, TemporalBuf, span};

use super::{PERIOD, SPEED, TRIP, digits, interp_or_default};
use crate::declare::{Catalog, Section, overloads};
use crate::types::wkb::to_srid;
use crate::types::*;

const SECTION: Section = Section::Change;

pub(super) fn declare(catalog: &mut Catalog) {
    edits(catalog);
    rounding(catalog);
    grids(catalog);
}

fn edits(catalog: &mut Catalog) {
    let one_more = format!("{SPEED}, tfloat '3@2024-05-04 12:00'");
    catalog
        .call(SECTION, "merge", "One value made of several, which must agree wherever they overlap.", &one_more)
        .with(overloads!(T in temporal, |a: Optional<T>, b: Optional<T>| -> T {
            TemporalBuf::merge(&a.into_iter().chain(b).collect::<Vec<_>>())?
        }))
        .with(overloads!(T in temporal, |values: List<T>| -> T { TemporalBuf::merge(&values)? }));
    catalog.call(SECTION, "appendInstant", "A value continued to one more instant.", &one_more).with(overloads!(
        T in temporal, |value: T, instant: T, interp: Optional<Text> = "NULL"| -> T {
            value.append_instant(&instant, interp_or_default::<<T as TemporalType>::Base>(interp)?)?
        }
    ));
    let description = "A value without a time. With `connect`, what comes before and after it is joined up.";
    catalog
        .call(SECTION, "deleteTime", description, &format!("{SPEED}, {PERIOD}"))
        .with(overloads!(T in temporal, |value: T, time: Timestamp, connect: Bool = true| -> T {
            if connect { value.delete_instants(&[Span::at(time)]) } else { value.minus_periods(&[Span::at(time)]) }
        }))
        .with(overloads!(T in temporal, |value: T, time: TstzSet, connect: Bool = true| -> T {
            let time = span::of_times(time);
            if connect { value.delete_instants(&time) } else { value.minus_periods(&time) }
        }))
        .with(overloads!(T in temporal, |value: T, time: Times, connect: Bool = true| -> T {
            if connect { value.delete_periods(&time) } else { value.minus_periods(&time) }
        }));
    catalog
        .call(SECTION, "shiftTime", "A value or box moved in time.", &format!("{SPEED}, interval '1 day'"))
        .with(overloads!(T in temporal, |value: T, by: CalendarInterval| -> T { value.shift_time(by)? }));
    let description = "A value or box with another SRID and the same coordinates.";
    catalog
        .call(SECTION, "setSRID", description, &format!("{TRIP}, 25832"))
        .with(overloads!(T in points, |trip: T, srid: Int| -> T {
            trip.in_frame(Frame::new(to_srid(srid)?, T::GEODETIC))?
        }))
        .with(overloads!(|bounds: StBox, srid: Int| -> StBox {
            let mut moved = bounds;
            moved.frame = Frame::new(to_srid(srid)?, bounds.frame.geodetic);
            moved
        }));
    let description = "The same value with 'discrete', 'step' or 'linear' interpolation, if that can express it.";
    catalog
        .call(SECTION, "setInterp", description, "tfloat 'Interp=Step;[1@2024-05-04, 2@2024-05-05]', 'linear'")
        .with(overloads!(T in temporal, |value: T, interp: Text| -> T { value.with_interp(Interp::parse(interp)?)? }));
}

fn rounding(catalog: &mut Catalog) {
    fn round_point(point: Point, digits: usize) -> Point {
        Point { x: round(point.x, digits), y: round(point.y, digits) }
    }
    /// Bounds that round to one number include it.
    fn round_span(span: Span<f64>, digits: usize) -> Span<f64> {
        let (lower, upper) = (round(span.lower, digits), round(span.upper, digits));
        Span::non_empty(lower, upper, span.lower_inc, span.upper_inc).unwrap_or_else(|| Span::at(lower))
    }
    catalog
        .call(SECTION, "round", "A value with its numbers rounded.", "tfloat '1.2345@2024-05-04', 2")
        .with(overloads!(|value: TFloat, places: Int = 0| -> TFloat {
            let places = digits(places)?;
            map(&value, Frame::PLANE, |number| round(number, places))
        }))
        .with(overloads!(T in points, |trip: T, places: Int = 0| -> T {
            let places = digits(places)?;
            map(&trip, trip.form.frame, |point| round_point(point, places))
        }))
        .with(overloads!(|span: FloatSpan, places: Int = 0| -> FloatSpan { round_span(span, digits(places)?) }))
        .with(overloads!(|bounds: TBox, places: Int = 0| -> TBox {
            let (mut rounded, places) = (bounds, digits(places)?);
            rounded.values = bounds.values.map(|span| round_span(span, places));
            rounded
        }))
        .with(overloads!(|bounds: StBox, places: Int = 0| -> StBox {
            let (mut rounded, places) = (bounds, digits(places)?);
            let corner = |point| round_point(point, places);
            rounded.space = bounds.space.map(|space| geo::Rect::new(corner(space.min()), corner(space.max())));
            rounded
        }));
}

/// MEOS counts the bin that starts at the open end of a span, but not at that of a span in a set.
fn without_open_end(period: &Period) -> Period {
    Period::closed(period.lower, period.upper - i64::from(!period.upper_inc))
}

fn grids(catalog: &mut Catalog) {
    let half_hourly = format!("{SPEED}, interval '30 minutes'");
    let description = "The value at every multiple of `duration` from `origin`.";
    catalog.call(SECTION, "tsample", description, &half_hourly).with(overloads!(
        T in temporal,
            |value: T, duration: Interval, origin: Timestamp = "2000-01-03", interp: Text = "discrete"; memory| -> T {
            Grid::new(duration, origin)?.sample(&value, Interp::parse(interp)?, memory)?
        }
    ));
    let description = "The time-weighted average in each bin of `duration`, placed at the start of the bin.";
    catalog
        .call(SECTION, "tprecision", description, &half_hourly)
        .with(overloads!(T in numbers,
            |value: T, duration: Interval, origin: Timestamp = "2000-01-03"; memory| -> TFloat {
            Grid::new(duration, origin)?.summarise(&value, |part| part.time_weighted_average(), memory)?
        }))
        .with(overloads!(T in points, |trip: T, duration: Interval, origin: Timestamp = "2000-01-03"; memory| -> T {
            Grid::new(duration, origin)?.summarise(&trip, |part| tw_centroid(*part), memory)?
        }))
        .with(overloads!(|time: Timestamp, duration: Interval, origin: Timestamp = "2000-01-03"| -> Timestamp {
            Grid::new(duration, origin)?.floor(time)
        }))
        .with(overloads!(|time: TstzSpan, duration: Interval, origin: Timestamp = "2000-01-03"| -> TstzSpan {
            Grid::new(duration, origin)?.cover(&time)?
        }))
        .with(overloads!(|time: TstzSet, duration: Interval, origin: Timestamp = "2000-01-03"| -> TstzSet {
            let grid = Grid::new(duration, origin)?;
            Instants::new(time.iter().map(|&time| grid.floor(time)).collect())
        }))
        .with(overloads!(|time: TstzSpanSet, duration: Interval, origin: Timestamp = "2000-01-03"| -> TstzSpanSet {
            let grid = Grid::new(duration, origin)?;
            span::union(time.iter().map(|period| grid.cover(&without_open_end(period))).collect::<Result<_, _>>()?)
        }));
}
