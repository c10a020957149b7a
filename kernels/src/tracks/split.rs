//! Takes apart the objects that share an id.
//!
//! Each position joins the nearest open segment that can physically reach it, or opens a new one. A segment here
//! is Global Fishing Watch's word for all the positions of one object, not the way between two instants.

use super::{SpeedLimit, Track};

/// A segment that has been silent counts as this many metres farther for each second, so that an old stray position
/// does not capture a ship that passes it.
const STALENESS: f64 = 1.0;
/// A segment may have taken another object's position by mistake. This many of its last steps are reconsidered.
const STEPS_RECONSIDERED: usize = 32;
/// Past this many open segments the least promising is closed, which keeps the work linear on garbage.
const MOST_OPEN: usize = 256;

/// The segment of each position, numbered from 0 in order of appearance. Times may repeat.
///
/// ```
/// # use wakeline_kernels::tracks::{SpeedLimit, Track, split::segments};
/// let two_ships = Track { t: &[0, 1, 2, 3, 4], lon: &[0.0; 5], lat: &[0.0, 1.0, 0.0, 0.0, 1.0] };
/// assert_eq!(segments(&two_ships, SpeedLimit { knots: 50.0, jitter_m: 100.0 }, i64::MAX), [0, 1, 0, 0, 1]);
/// ```
pub fn segments(track: &Track, limit: SpeedLimit, max_gap: i64) -> Vec<u32> {
    let mut previous: Vec<Option<usize>> = Vec::with_capacity(track.len());
    let mut open_ends: Vec<usize> = Vec::new();
    for at in 0..track.len() {
        open_ends.retain(|&end| track.micros(end, at) <= max_gap);
        let cost = |end: usize| track.haversine(end, at) + STALENESS * track.seconds(end, at);
        let reaching = open_ends.iter_mut().filter(|end| limit.allows(track, **end, at));
        if let Some(end) = reaching.min_by(|a, b| cost(**a).total_cmp(&cost(**b))) {
            previous.push(Some(std::mem::replace(end, at)));
            continue;
        }
        let mut wrong_turns = open_ends.iter().filter_map(|&end| wrong_turn(track, limit, &previous, end, at));
        let rightful = wrong_turns.find(|&(before, _)| track.micros(before, at) <= max_gap);
        previous.push(rightful.map(|(before, _)| before));
        if let Some((_, stranger)) = rightful {
            previous[stranger] = None;
        }
        if open_ends.len() == MOST_OPEN {
            open_ends.sort_unstable_by_key(|&end| (previous[end].is_none(), std::cmp::Reverse(end)));
            open_ends.pop();
        }
        open_ends.push(at);
    }
    let mut fresh = 0..;
    let mut segments = Vec::with_capacity(track.len());
    for before in previous {
        segments.push(before.map_or_else(|| fresh.next().unwrap_or(u32::MAX), |before| segments[before]));
    }
    segments
}

/// A recent step of the segment ending at `end` that explains why `at` is out of its reach: after a silence, the
/// segment went on with another object's position. Gives both ends of that step.
fn wrong_turn(
    track: &Track,
    limit: SpeedLimit,
    previous: &[Option<usize>],
    end: usize,
    at: usize,
) -> Option<(usize, usize)> {
    let jump = track.haversine(end, at);
    let steps = std::iter::successors(previous[end].zip(Some(end)), |&(from, _)| previous[from].zip(Some(from)));
    steps.take(STEPS_RECONSIDERED).find(|&(from, to)| {
        let step = track.haversine(from, to);
        step >= jump / 2.0 && track.haversine(from, at) < step / 2.0 && limit.allows(track, from, at)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tracks::testing::{LIMIT, Voyage};

    const DAY: i64 = 86_400_000_000;

    #[test]
    fn a_stranger_that_appears_after_a_silence_is_given_back() {
        let reports = [(0, 0.0), (10, 0.0), (7200, 0.5), (7210, 0.5), (7220, 0.0), (7230, 0.5), (7240, 0.0)];
        let voyage: Voyage = reports.into_iter().map(|(s, lat)| (s, 0.0, lat)).collect();
        assert_eq!(segments(&voyage.track(), LIMIT, DAY), [0, 0, 1, 1, 0, 1, 0]);
    }

    #[test]
    fn only_a_silence_over_the_limit_ends_a_segment() {
        let voyage: Voyage = [0, 86_400, 172_801].into_iter().map(|s| (s, 0.0, 0.0)).collect();
        assert_eq!(segments(&voyage.track(), LIMIT, DAY), [0, 0, 1]);
    }
}
