//! Douglas and Peucker, "Algorithms for the reduction of the number of points required to represent a digitized line or
//! its caricature" (1973). The synchronized form is from Meratnia and de By, "Spatiotemporal compression techniques for
//! moving point objects" (2004).

use super::Measured;
use super::min_spacing::{keep, require_positive};
use super::space::Stroke;
use crate::Result;
use crate::stop::checkpoint;
use crate::temporal::{Temporal, TemporalBuf};

/// Keeps the instants needed to stay within `distance`. If `synchronized`, an instant is compared with the simplified
/// value at its own time, and otherwise with the nearest place.
///
/// ```
/// # use wakeline_kernels::{examples::trip, spatial::douglas_peucker};
/// let simple = douglas_peucker(trip(&[(0, 0), (10, 1), (20, 0), (30, 30)]).view(), 2.0, false).unwrap();
/// assert_eq!(simple.view().x(), [0.0, 20.0, 30.0]); // (10, 1) is only 1 off the line that remains.
/// ```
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
