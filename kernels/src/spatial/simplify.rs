//! Drops instants of a linear value, keeping the ends of every sequence. Other values come back as they are.

use super::Measured;
use super::space::Stroke;
use crate::stop::checkpoint;
use crate::temporal::{Builder, Interp, Sequence, Temporal, TemporalBuf, Time};
use crate::{Result, refuse};

/// Keeps each instant that is more than `distance` from the last one kept.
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

/// Keeps the instants needed to stay within `distance` (Douglas and Peucker, 1973). If `synchronized`, an instant is
/// compared with the simplified value at its own time (Meratnia and de By, 2004), and otherwise with the nearest place.
pub fn douglas_peucker<B: Measured>(value: Temporal<B>, distance: f64, synchronized: bool) -> Result<TemporalBuf<B>> {
    require_positive(distance)?;
    Ok(keep(value, |sequence| {
        let (times, space) = (sequence.times, sequence.frame.into());
        let point = |index| sequence.value(index).to_point();
        let (mut kept, mut pending) = (vec![0], vec![times.len() - 1]);
        while let (Some(&first), Some(&last)) = (kept.last(), pending.last()) {
            let shortcut = Stroke { from: point(first), to: point(last), space };
            let error = |index: usize| {
                checkpoint();
                let elapsed = (times[index] - times[first]) as f64 / (times[last] - times[first]) as f64;
                let fraction = if synchronized { elapsed } else { shortcut.project(point(index)) };
                (space.distance(point(index), shortcut.at(fraction)), index)
            };
            match (first + 1..last).rev().map(error).max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((error, index)) if error > distance => pending.push(index),
                _ => kept.extend(pending.pop()),
            }
        }
        kept
    }))
}

fn require_positive(distance: f64) -> Result<()> {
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

fn keep<B: Measured>(value: Temporal<B>, choose: impl Fn(&Sequence<B>) -> Vec<usize>) -> TemporalBuf<B> {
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
