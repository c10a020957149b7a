//! Reads and checks the arguments of one batch.

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BooleanArray};
use datafusion::arrow::buffer::{NullBuffer, ScalarBuffer};
use datafusion::arrow::compute::prep_null_mask_filter;
use datafusion::arrow::datatypes::{DataType, Field, Float64Type, TimeUnit, TimestampMicrosecondType};
use wakeline_kernels::temporal::time;
use wakeline_kernels::{Error, Result, geodesy};

use super::log::{Chunk, NO_GROUP};
use crate::types::{Type, convert};

/// So many positions are checked at once, without branches.
const LANES: usize = 32;

/// The batch, in which only the rows that pass the filter and hold an observation have a group.
pub(super) fn read<const WORDS: usize>(
    returns: Type,
    arguments: &[ArrayRef],
    groups: &[usize],
    filter: Option<&BooleanArray>,
) -> Result<Chunk<WORDS>> {
    let as_type = |array: &ArrayRef, kind| match array.data_type() {
        // Every zone counts from the same epoch, and a time without one is in UTC.
        DataType::Timestamp(TimeUnit::Microsecond, _) => Ok(array.clone()),
        other => convert(&Field::new("", other.clone(), true), array, kind),
    };
    let (x, y) = (as_type(&arguments[0], Type::Float)?, as_type(&arguments[WORDS - 2], Type::Float)?);
    let t = as_type(&arguments[WORDS - 1], Type::Timestamp)?;
    let passes =
        filter.map(|filter| if filter.nulls().is_some() { prep_null_mask_filter(filter) } else { filter.clone() });
    let wanted = [&x, &y, &t].into_iter().fold(passes.map(|passes| passes.values().clone().into()), |wanted, array| {
        NullBuffer::union(wanted.as_ref(), array.nulls())
    });
    let floats = |array: &ArrayRef| -> ScalarBuffer<f64> { array.as_primitive::<Float64Type>().values().clone() };
    let (x, y, t) = (floats(&x), floats(&y), t.as_primitive::<TimestampMicrosecondType>().values());

    let mut groups: Vec<u32> = groups.iter().map(|&group| group as u32).collect();
    if let Some(wanted) = wanted {
        (!wanted.inner()).set_indices().for_each(|row| groups[row] = NO_GROUP);
    }
    let (x_limit, y_limit) = if returns == Type::TGeogPoint { (180.0, 90.0) } else { (f64::MAX, f64::MAX) };
    let is_plain = |(x, y): (&f64, &f64)| (x.abs() <= x_limit) & (y.abs() <= y_limit);
    for ((groups, times), (xs, ys)) in
        groups.chunks_mut(LANES).zip(t.chunks(LANES)).zip(x.chunks(LANES).zip(y.chunks(LANES)))
    {
        if xs.iter().zip(ys).fold(true, |all, place| all & is_plain(place)) {
            continue;
        }
        for ((group, &time), (&x, &y)) in groups.iter_mut().zip(times).zip(xs.iter().zip(ys)) {
            if *group != NO_GROUP && !is_plain((&x, &y)) {
                if !(returns == Type::TGeogPoint && geodesy::is_unavailable(x, y)) {
                    return Err(refusal(returns, x, y, time));
                }
                *group = NO_GROUP;
            }
        }
    }
    let words = [t.inner(), x.inner(), y.inner()];
    Ok(Chunk { groups, columns: std::array::from_fn(|word| words[word].clone().into()) })
}

fn refusal(returns: Type, x: f64, y: f64, t: time::Time) -> Error {
    let cause = match geodesy::check_position(x, y) {
        Err(cause) if returns == Type::TGeogPoint => cause.0,
        _ => format!("{} is not a finite number. Filter such rows out with WHERE.", if x.is_finite() { y } else { x }),
    };
    time::check(t).map_or_else(|error| error, |t| Error(format!("at {}, {cause}", time::to_text(t))))
}
