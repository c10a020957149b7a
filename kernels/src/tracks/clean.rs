//! Finds GPS jumps.
//!
//! The true track is taken to be the best chain of positions in which every step is physically possible. A chain earns
//! a point for each time that it keeps, and pays for each possible step that it breaks. Without that price, a burst of
//! false positions would be worth reaching by dropping a few true ones on either side.

use std::cmp::Ordering;
use std::ops::Range;

use super::{SpeedLimit, Track};
use crate::geodesy::wrap_longitude;
use crate::stop::checkpoint;

/// What a chain pays for breaking a step that is possible. So a run of more positions than this is kept, if dropping a
/// few positions joins it to the rest.
const BREAK_STEP: i64 = 100;
/// A chain may continue from this many of the latest positions, and of the latest cheap breaks.
const RECENT: usize = 32;
/// It may also continue from this many of the best cheap breaks, however old. Both limits keep the work linear.
const BEST: usize = 8;

/// For each position, whether it is off the true track. Times may repeat.
///
/// ```
/// # use wakeline_kernels::tracks::{SpeedLimit, Track, clean::outliers};
/// let track = Track { t: &[0, 60_000_000, 120_000_000], lon: &[0.0; 3], lat: &[0.0, 1.0, 0.0] }; // 111 km a minute.
/// assert_eq!(outliers(&track, SpeedLimit { knots: 50.0, jitter_m: 100.0 }), [false, true, false]);
/// ```
pub fn outliers(track: &Track, limit: SpeedLimit) -> Vec<bool> {
    let jumps: Vec<usize> = (1..track.len()).filter(|&to| !limit.allows(track, to - 1, to)).collect();
    let mut outliers = vec![!jumps.is_empty(); track.len()];
    if !jumps.is_empty() {
        let (chains, end) = best_chains(track, limit, &break_prices(track, limit, &jumps));
        std::iter::successors(Some(end), |&at| chains[at].previous).for_each(|at| outliers[at] = false);
    }
    outliers
}

/// A long silence can hide a jump, so breaking the track there costs only this, as does dropping one of its ends.
/// The price falls in a short track, where it would outweigh the positions themselves.
fn break_silence(track: &Track) -> i64 {
    (track.len() as i64 / 20).min(10)
}

/// The price of breaking the track before each position, and after the last. A jump and its way back cost nothing.
fn break_prices(track: &Track, limit: SpeedLimit, jumps: &[usize]) -> Vec<i64> {
    let mut prices = vec![0; track.len() + 1];
    for run in 0..=jumps.len() {
        let (before, after) = (run.checked_sub(1).map(|jump| jumps[jump]), jumps.get(run).copied());
        let lengths = before.into_iter().chain(after).map(|to| track.haversine(to - 1, to));
        let shortest_jump = lengths.fold(f64::INFINITY, f64::min);
        let steps = before.unwrap_or(0) + 1..after.unwrap_or(track.len());
        for to in steps {
            prices[to] =
                if limit.reach(track, to - 1, to) >= shortest_jump { break_silence(track) } else { BREAK_STEP };
        }
    }
    // A false first or last position has no way back.
    for &jump in jumps.iter().filter(|&&jump| jump > 1 && jump + 1 < track.len()) {
        checkpoint();
        // Any silence nearby may hold the way back, the more likely the nearer its speed is to the limit.
        for to in steps_near(track, jump) {
            if (1..BREAK_STEP).contains(&prices[to]) {
                let slack = 1.0 - track.haversine(to - 1, to) / limit.reach(track, to - 1, to);
                prices[to] = prices[to].min((break_silence(track) as f64 * slack).round() as i64);
            }
        }
        if let Some(step) = way_back(track, jump) {
            prices[step] = 0;
        }
    }
    prices
}

fn steps_near(track: &Track, jump: usize) -> Range<usize> {
    jump.saturating_sub(RECENT).max(1)..track.len().min(jump + RECENT)
}

/// A burst of false positions ends with a step back, which may take long enough to look possible. This finds it as the
/// nearby step that undoes most of the jump, if any undoes half.
fn way_back(track: &Track, jump: usize) -> Option<usize> {
    let narrowing = track.lat[jump].to_radians().cos();
    let step =
        |to: usize| (wrap_longitude(track.lon[to] - track.lon[to - 1]) * narrowing, track.lat[to] - track.lat[to - 1]);
    let (east, north) = step(jump);
    let left_squared = |to: usize| (step(to).0 + east).powi(2) + (step(to).1 + north).powi(2);
    let nearby = steps_near(track, jump).map(|to| (to, left_squared(to)));
    let (best, left) = nearby.min_by(|a, b| a.1.total_cmp(&b.1))?;
    (4.0 * left < east * east + north * north).then_some(best)
}

/// The best chain that ends at one position.
#[derive(Clone, Copy)]
struct Chain {
    score: i64,
    length_m: f64,
    previous: Option<usize>,
}

impl Chain {
    fn paying(self, price: i64) -> Self {
        Self { score: self.score - price, ..self }
    }

    /// The higher score is better, then the shorter route.
    fn compare(&self, other: &Self) -> Ordering {
        self.score.cmp(&other.score).then(other.length_m.total_cmp(&self.length_m))
    }
}

/// The best chain to each position, and the position where the best of all ends.
fn best_chains(track: &Track, limit: SpeedLimit, prices: &[i64]) -> (Vec<Chain>, usize) {
    let mut chains: Vec<Chain> = Vec::with_capacity(track.len());
    let (mut cheap_breaks, mut best_breaks) = (Vec::new(), Vec::new());
    let mut best_leaving = i64::MIN;
    for to in 0..track.len() {
        checkpoint();
        let late_start = if to == 0 { 0 } else { break_silence(track) + prices[to] };
        let mut best = Chain { score: 1 - late_start, length_m: 0.0, previous: None };
        let consider = |best: &mut Chain, from: usize, price: i64| {
            let score = chains[from].score - price + i64::from(track.t[from] < track.t[to]);
            if score >= best.score && limit.allows(track, from, to) {
                let length_m = chains[from].length_m + track.haversine(from, to);
                let chain = Chain { score, length_m, previous: Some(from) };
                if chain.compare(best).is_gt() {
                    *best = chain;
                }
            }
        };
        if to > 0 {
            consider(&mut best, to - 1, 0);
        }
        if best_leaving.saturating_sub(prices[to]) + 1 >= best.score {
            let breaks = cheap_breaks.iter().rev().take(RECENT).chain(&best_breaks).copied();
            for from in breaks.chain(to.saturating_sub(RECENT)..to) {
                consider(&mut best, from, prices[from + 1] + prices[to]);
            }
        }
        chains.push(best);
        let leaving = |at: usize| chains[at].score - prices[at + 1];
        best_leaving = best_leaving.max(leaving(to));
        if prices[to + 1] < BREAK_STEP {
            cheap_breaks.push(to);
            best_breaks.insert(best_breaks.partition_point(|&other| leaving(other) > leaving(to)), to);
            best_breaks.truncate(BEST);
        }
    }
    let ending =
        |at: usize| chains[at].paying(if at + 1 == track.len() { 0 } else { break_silence(track) + prices[at + 1] });
    let end = (0..track.len()).rev().max_by(|&a, &b| ending(a).compare(&ending(b))).unwrap_or(0);
    (chains, end)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;
    use crate::tracks::testing::{LIMIT, Voyage};

    fn found(voyage: &Voyage) -> Vec<usize> {
        let flags = outliers(&voyage.track(), LIMIT);
        (0..flags.len()).filter(|&at| flags[at]).collect()
    }

    #[test]
    fn finds_single_jumps_bursts_and_both_ends() {
        let planted: Vec<usize> = [0, 1, 50, 52].into_iter().chain(120..160).chain([162, 299]).collect();
        for metres in [1_000.0, 20_000.0, 3_000_000.0] {
            assert_eq!(found(&Voyage::eastward(300, 10).displaced(planted.clone(), metres)), planted, "{metres} m");
        }
    }

    #[test]
    fn finds_a_jump_that_hides_behind_a_silence() {
        let mut voyage = Voyage::eastward(200, 10).displaced(100..103, 30_000.0);
        voyage.t[100..].iter_mut().for_each(|t| *t += 36_000_000_000);
        assert_eq!(found(&voyage), [100, 101, 102]);
    }

    #[test]
    fn finds_a_burst_whose_way_back_is_slow_enough() {
        let mut voyage = Voyage::eastward(200, 180).displaced(100..105, 7_000.0);
        voyage.t[105..].iter_mut().for_each(|t| *t += 400_000_000);
        assert_eq!(found(&voyage), [100, 101, 102, 103, 104]);
    }

    #[test]
    fn keeps_both_sides_of_a_lasting_shift() {
        let dropped = found(&Voyage::eastward(1000, 10).displaced(600..1000, 700.0));
        assert!(matches!(dropped.len(), 1..=2), "{dropped:?}");
    }

    #[test]
    fn keeps_the_jitter_of_a_moored_ship() {
        let mut voyage = Voyage::eastward(100, 1).displaced((0..100).step_by(2), 60.0);
        voyage.lon.fill(3.0);
        assert_eq!(found(&voyage), [0; 0]);
    }

    #[test]
    fn the_majority_decides_in_a_short_track() {
        for planted in 0..3 {
            assert_eq!(found(&Voyage::eastward(3, 60).displaced([planted], 50_000.0)), [planted]);
        }
        assert_eq!(found(&Voyage::eastward(5, 60).displaced([0, 4], 50_000.0)), [0, 4]);
    }

    #[test]
    fn whatever_is_kept_is_possible() {
        let mut random = StdRng::seed_from_u64(5);
        for _ in 0..200 {
            let mut voyage = Voyage::eastward(random.random_range(1..200), random.random_range(1..600));
            let (share, spread) = (random.random::<f64>(), 10f64.powf(random.random_range(-3.0..1.5)));
            for lat in &mut voyage.lat {
                *lat += if random.random_bool(share) { random.random_range(-spread..spread) } else { 0.0 };
            }
            let flags = outliers(&voyage.track(), LIMIT);
            let kept: Vec<usize> = (0..flags.len()).filter(|&at| !flags[at]).collect();
            assert!(!kept.is_empty() && kept.windows(2).all(|step| LIMIT.allows(&voyage.track(), step[0], step[1])));
        }
    }
}
