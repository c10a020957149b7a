//! Restriction to times and values.

use wakeline_kernels::Result;
use wakeline_kernels::temporal::numbers::Number;
use wakeline_kernels::temporal::{self as kernel, Extent, Temporal, TemporalBuf};

use super::{PERIOD, SPEED};
use crate::declare::{Catalog, Function, Section, overloads};
use crate::types::*;

fn function<'a>(catalog: &'a mut Catalog, name: &str, description: &str, more: &str) -> &'a mut Function {
    catalog.function(Section::Restriction, name, description, &format!("SELECT {name}({SPEED}{more})"))
}

fn at_values<'a, T: TemporalType>(
    value: &Temporal<T::Base>,
    targets: impl IntoIterator<Item = <T::Scalar as Arg>::Item<'a>>,
) -> Result<Option<TemporalBuf<T::Base>>> {
    let targets = targets.into_iter().map(|target| T::operand(target, value.form.frame));
    Ok(value.at_values(&targets.collect::<Result<Vec<_>>>()?))
}

fn at_tbox<B: Number>(value: &Temporal<B>, bounds: kernel::TBox) -> Option<TemporalBuf<B>> {
    let during = value.at_period(&bounds.period.unwrap_or_else(|| value.period()))?;
    bounds.numbers().map_or_else(|| Some(during.clone()), |numbers| during.view().at_span(&numbers))
}

pub(super) fn declare(catalog: &mut Catalog) {
    let period = format!(", {PERIOD}");
    function(catalog, "atTime", "The value during a time, or NULL if it has none then.", &period)
        .with(overloads!(T in temporal, |value: T, time: TstzSpan| -> T { value.at_period(&time) }))
        .with(overloads!(T in temporal, |value: T, time: TstzSpanSet| -> T { value.at_periods(time) }))
        .with(overloads!(T in temporal, |value: T, time: TstzSet| -> T { value.at_times(time) }))
        .with(overloads!(T in temporal, |value: T, time: Timestamp| -> T { value.at_time(time) }));
    function(catalog, "minusTime", "The value outside a time.", &period)
        .with(overloads!(T in temporal, |value: T, time: Times| -> T { value.minus_periods(&time) }));

    let span = ", floatspan '[5, 10]'";
    function(catalog, "atValues", "The value whenever it equals a value, one of a list or any in a span.", span)
        .alias("atValue")
        .with(overloads!(T in temporal, |value: T, target: ValueOf<T>| -> T { at_values::<T>(&value, [target])? }))
        .with(
            overloads!(T in temporal, |value: T, targets: List<ValueOf<T>>| -> T { at_values::<T>(&value, targets)? }),
        )
        .with(overloads!(T in numbers, |value: T, span: FloatSpan| -> T { value.at_span(&span) }));
    function(catalog, "minusValues", "What atValues leaves out.", span)
        .alias("minusValue")
        .with(overloads!(T in temporal, |value: T, target: ValueOf<T>| -> T {
            value.minus_part(at_values::<T>(&value, [target])?)
        }))
        .with(overloads!(T in temporal, |value: T, targets: List<ValueOf<T>>| -> T {
            value.minus_part(at_values::<T>(&value, targets)?)
        }))
        .with(overloads!(T in numbers, |value: T, span: FloatSpan| -> T { value.minus_part(value.at_span(&span)) }));

    function(catalog, "atMin", "The value whenever it is least.", "")
        .with(overloads!(T in [TFloat, TInt, TText], |value: T| -> T { value.at_values(&[value.min_value()]) }));
    function(catalog, "minusMin", "What atMin leaves out.", "").with(overloads!(
        T in [TFloat, TInt, TText], |value: T| -> T { value.minus_part(value.at_values(&[value.min_value()])) }
    ));
    function(catalog, "atMax", "The value whenever it is greatest.", "")
        .with(overloads!(T in [TFloat, TInt, TText], |value: T| -> T { value.at_values(&[value.max_value()]) }));
    function(catalog, "minusMax", "What atMax leaves out.", "").with(overloads!(
        T in [TFloat, TInt, TText], |value: T| -> T { value.minus_part(value.at_values(&[value.max_value()])) }
    ));

    let tbox = ", tbox 'TBOXFLOAT X([5, 10])'";
    function(catalog, "atTbox", "The value whenever it lies in a box.", tbox)
        .with(overloads!(T in numbers, |value: T, bounds: TBox| -> T { at_tbox(&value, bounds) }));
    function(catalog, "minusTbox", "What atTbox leaves out.", tbox).with(
        overloads!(T in numbers, |value: T, bounds: TBox| -> T {
            let overlaps = Extent::from(value.tbox()).overlaps(&bounds.into())?;
            if overlaps { value.minus_part(at_tbox(&value, bounds)) } else { Some(value.to_buf()) }
        }),
    );
}
