//! Chooses the overload for a call.

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::DataFusionError;

use super::Overload;
use crate::types::{Fit, Type, convert};

/// The overload that fits the arguments best.
///
/// Text may stand for several types, as in `atTime(trip, '[…]')`. Then the first overload wins that can read the
/// `sample` of each such argument: one row of it, if any is known.
pub(super) fn resolve<'a>(
    overloads: impl Iterator<Item = &'a Overload>,
    arguments: &[FieldRef],
    sample: &dyn Fn(usize) -> Option<ArrayRef>,
) -> Option<&'a Overload> {
    let mut fitting: Vec<_> = overloads.filter_map(|overload| Some((cost(overload, arguments)?, overload))).collect();
    fitting.sort_by_key(|(cost, _)| *cost);
    let reads_its_text = |overload: &&Overload| {
        overload.parameters.iter().zip(arguments).enumerate().all(|(index, (parameter, field))| {
            parameter.kind.fit(field) != Some(Fit::Parsed)
                || sample(index).is_none_or(|text| convert(field, &text, parameter.kind).is_ok())
        })
    };
    let mut fitting = fitting.into_iter().map(|(_, overload)| overload);
    let best = fitting.clone().next()?;
    Some(if fitting.len() == 1 { best } else { fitting.find(reads_its_text).unwrap_or(best) })
}

pub(super) fn cost(overload: &Overload, arguments: &[FieldRef]) -> Option<u32> {
    let (given, left_out) = overload.parameters.split_at_checked(arguments.len())?;
    if left_out.iter().any(|parameter| parameter.default.is_none()) {
        return None;
    }
    given.iter().zip(arguments).map(|(parameter, argument)| parameter.kind.fit(argument).map(|fit| fit as u32)).sum()
}

/// The error for a call that fits none of a function's `signatures`, which are given one a line.
pub fn no_overload<'a>(
    function: &str,
    arguments: impl Iterator<Item = &'a DataType>,
    signatures: &str,
) -> DataFusionError {
    let types: Vec<_> = arguments.map(Type::describe).collect();
    let signatures = signatures.replace('\n', "\n  ");
    DataFusionError::Plan(format!(
        "{function} does not take ({}). Its signatures are:\n  {signatures}",
        types.join(", ")
    ))
}
