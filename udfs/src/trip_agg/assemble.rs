//! Turns each group's runs into a temporal value.

use datafusion::arrow::array::ArrayRef;
use datafusion::common::Result;
use wakeline_kernels::temporal::{Base, CLOSED, Form, Frame, Interp, Point, Subtype, Time, time};

use super::Target;
use super::run::{Row, Run};
use super::runs::Grouped;
use crate::types::{TFloat, TGeogPoint, TGeomPoint, TemporalArrayBuilder, TemporalType, Type, failure};

/// The column of values, with NULL for a group that has no observation.
pub(super) fn assemble(target: Target, groups: Grouped) -> Result<ArrayRef> {
    match target.returns {
        Type::TFloat => build::<TFloat, f64, 2>(target, groups),
        Type::TGeomPoint => build::<TGeomPoint, Point, 3>(target, groups),
        _ => build::<TGeogPoint, Point, 3>(target, groups),
    }
}

fn build<T, B, const WORDS: usize>(target: Target, groups: Grouped) -> Result<ArrayRef>
where
    T: TemporalType<Base = B>,
    B: Base<Stored = f64>,
{
    let capacity = groups.rows::<WORDS>();
    let mut out = TemporalArrayBuilder::<B> {
        times: vec![0; capacity],
        values: vec![0.0; capacity],
        ys: vec![0.0; capacity * (WORDS - 2)],
        ..Default::default()
    };
    let (mut filled, mut sorted) = (0, Vec::new());
    groups.try_for_each(|runs| {
        runs.sort_by_key(|run| time_of(&Run::<WORDS>::of(run).row(0)));
        let each_run = || runs.iter().map(|run| Run::<WORDS>::of(run));
        let mut end = each_run().try_fold(filled, |end, run| append(&mut out, filled, end, run.rows()));
        if end.is_none() {
            sorted.clear();
            each_run().for_each(|run| sorted.extend(run.rows()));
            // The stable sort finds the runs that are in order, and merges them.
            sorted.sort_by_key(time_of);
            end = append(&mut out, filled, filled, sorted.iter().copied());
        }
        let times = &out.times[filled..end.unwrap_or(filled)];
        filled += times.len();

        let sequences_before = out.ends.len();
        if let (Some(&first), Some(&last)) = (times.first(), times.last()) {
            time::check(first).and(time::check(last)).map_err(|error| failure(target.name, error))?;
            if let Some(max_gap) = target.max_gap {
                out.ends.extend((1..times.len()).filter(|&i| times[i] - times[i - 1] > max_gap).map(|i| i as i64));
            }
            out.ends.push(times.len() as i64);
        }
        let sequences = out.ends.len() - sequences_before;
        let subtype = if sequences > 1 { Subtype::SequenceSet } else { Subtype::Sequence };
        out.forms.push((sequences > 0).then_some(Form {
            subtype,
            interp: Interp::Linear,
            frame: Frame::new(0, T::GEODETIC),
        }));
        out.instant_counts.push(times.len());
        out.sequence_counts.push(sequences);
        Ok(())
    })?;
    out.bounds = vec![CLOSED; out.ends.len()];
    out.times.truncate(filled);
    out.values.truncate(filled);
    out.ys.truncate(filled);
    Ok(out.finish::<T>())
}

#[inline]
fn time_of<const WORDS: usize>(row: &Row<WORDS>) -> Time {
    row[0] as Time
}

/// Continues the value that fills `start..end`, keeping the least of a repeated time, and gives its new end.
/// Gives `None` if time goes backwards.
fn append<B: Base<Stored = f64>, const WORDS: usize>(
    out: &mut TemporalArrayBuilder<B>,
    start: usize,
    mut end: usize,
    rows: impl Iterator<Item = Row<WORDS>>,
) -> Option<usize> {
    let (times, xs, ys) = (&mut out.times[..], &mut out.values[..], &mut out.ys[..]);
    for row in rows {
        let (time, x, y) = (time_of(&row), f64::from_bits(row[1]), f64::from_bits(row[WORDS - 1]));
        if end > start && time <= times[end - 1] {
            if time < times[end - 1] {
                return None;
            }
            let kept_y = if WORDS > 2 { ys[end - 1] } else { y };
            if x.total_cmp(&xs[end - 1]).then(y.total_cmp(&kept_y)).is_ge() {
                continue;
            }
            end -= 1;
        }
        (times[end], xs[end]) = (time, x);
        if WORDS > 2 {
            ys[end] = y;
        }
        end += 1;
    }
    Some(end)
}
