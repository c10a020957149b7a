//! Reads and checks the arguments of one batch.

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BooleanArray};
use datafusion::arrow::buffer::{NullBuffer, ScalarBuffer};
use datafusion::arrow::compute::prep_null_mask_filter;
use datafusion::arrow::datatypes::{DataType, Field, Float64Type, TimeUnit, TimestampMicrosecondType};
use wakeline_kernels::temporal::time;
use wakeline_kernels::{Error, Result, geodesy};

use super::log::Chunk;
use crate::types::{Type, convert};

/// The rows that pass the filter and hold an observation.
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

    let count = groups.len() - wanted.as_ref().map_or(0, NullBuffer::null_count);
    let mut chunk = Chunk { groups: Vec::with_capacity(count), rows: Vec::with_capacity(count) };
    let (x_limit, y_limit) = if returns == Type::TGeogPoint { (180.0, 90.0) } else { (f64::MAX, f64::MAX) };
    let mut append = |(mut start, end): (usize, usize)| {
        while start < end {
            let is_odd = |(x, y): (&f64, &f64)| !(x.abs() <= x_limit && y.abs() <= y_limit);
            let stop = x[start..end].iter().zip(&y[start..end]).position(is_odd).map_or(end, |offset| start + offset);
            chunk.groups.extend(groups[start..stop].iter().map(|&group| group as u32));
            chunk.rows.extend(t[start..stop].iter().zip(&x[start..stop]).zip(&y[start..stop]).map(|((t, x), y)| {
                let words = [t.to_le_bytes(), x.to_le_bytes(), y.to_le_bytes()];
                std::array::from_fn(|word| words[word])
            }));
            if stop < end && !(returns == Type::TGeogPoint && geodesy::is_unavailable(x[stop], y[stop])) {
                return Err(refusal(returns, x[stop], y[stop], t[stop]));
            }
            start = stop + 1;
        }
        Ok(())
    };
    match &wanted {
        Some(wanted) => wanted.valid_slices().try_for_each(&mut append)?,
        None => append((0, groups.len()))?,
    }
    Ok(chunk)
}

fn refusal(returns: Type, x: f64, y: f64, t: time::Time) -> Error {
    let cause = match geodesy::check_position(x, y) {
        Err(cause) if returns == Type::TGeogPoint => cause.0,
        _ => format!("{} is not a finite number. Filter such rows out with WHERE.", if x.is_finite() { y } else { x }),
    };
    time::check(t).map_or_else(|error| error, |t| Error(format!("at {}, {cause}", time::to_text(t))))
}
