//! Simplifies a linear value by spacing its instants, as MobilityDB's `minDistSimplify` and `minTimeDeltaSimplify` do.

use super::Measured;
use crate::temporal::{Builder, Interp, Sequence, Temporal, TemporalBuf, Time};
use crate::{Result, refuse};

/// Keeps each instant that is more than `distance` from the last one kept.
///
/// ```
/// # use wakeline_kernels::{examples::number, spatial::min_distance};
/// let simple = min_distance(number(&[0.0, 1.0, 3.0, 4.0, 4.5]).view(), 2.0).unwrap();
/// assert_eq!(simple.values, [0.0, 3.0, 4.5]); // The end is always kept.
/// ```
pub fn min_distance<B: Measured>(value: Temporal<B>, distance: f64) -> Result<TemporalBuf<B>> {
    require_positive(distance)?;
    let is_far =
        |sequence: &Sequence<B>, a, b| sequence.value(a).distance(sequence.value(b), sequence.frame) > distance;
    Ok(keep(value, |sequence| spaced(sequence, is_far)))
}

/// Keeps each instant that is more than `duration` after the last one kept.
pub fn min_time_delta<B: Measured>(value: Temporal<B>, duration: Time) -> Result<TemporalBuf<B>> {
    if duration <= 0 {
        refuse!("the interval must be longer than 0");
    }
    Ok(keep(value, |sequence| spaced(sequence, |sequence, a, b| sequence.times[b] - sequence.times[a] > duration)))
}

pub(super) fn require_positive(distance: f64) -> Result<()> {
    if distance.is_nan() || distance <= 0.0 {
        refuse!("the distance must be over 0, not {distance}");
    }
    Ok(())
}

fn spaced<B: Measured>(sequence: &Sequence<B>, is_far: impl Fn(&Sequence<B>, usize, usize) -> bool) -> Vec<usize> {
    let last = sequence.times.len() - 1;
    let mut kept = vec![0];
    for index in 1..=last {
        if index == last || is_far(sequence, kept[kept.len() - 1], index) {
            kept.push(index);
        }
    }
    kept
}

/// The value with the instants that `choose` picks from each sequence. One that is not linear comes back as it is.
pub(super) fn keep<B: Measured>(value: Temporal<B>, choose: impl Fn(&Sequence<B>) -> Vec<usize>) -> TemporalBuf<B> {
    if value.form.interp != Interp::Linear {
        return value.to_buf();
    }
    let mut out = Builder::new(Interp::Linear, value.form.frame);
    for sequence in value.sequences() {
        for index in choose(&sequence) {
            out.push(sequence.times[index], sequence.value(index));
        }
        out.close(sequence.lower_inc, sequence.upper_inc);
    }
    out.finish(value.form.subtype).expect("every sequence keeps its ends")
}
