//! Runs of clock hours in which an object hardly moves.

use std::ops::Range;

use super::position_at;
use crate::geodesy::{distances, wrap_longitude};
use crate::stop::checkpoint;
use crate::tracks::angles::{circular_mean, linear_mean};
use crate::tracks::runs::runs_by;
use crate::tracks::{KNOT, Track, seconds};

const HOUR: i64 = 3_600_000_000;

/// A stretch of a track.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Spell {
    /// Microseconds since the epoch.
    pub start: i64,
    /// Always after the start.
    pub end: i64,
    /// The mean longitude, by time.
    pub lon: f64,
    /// The mean latitude, by time.
    pub lat: f64,
    /// The distance covered, on WGS 84.
    pub metres: f64,
}

/// The longest runs of clock hours in each of which the distance over the observed time is under `knots`.
///
/// A fragment counts in each hour by the time it spends there. One longer than `max_gap` is not observed, and ends a run.
///
/// ```
/// # use wakeline_kernels::{events::slow_spells, tracks::Track};
/// let hour = 3_600_000_000;
/// let track = Track { t: &[0, hour, 2 * hour], lon: &[0.0, 0.01, 1.0], lat: &[0.0; 3] }; // 0.6 knots, and then 60.
/// assert!(slow_spells(track, 2.0, hour).iter().map(|spell| (spell.start, spell.end)).eq([(0, hour)]));
/// ```
pub fn slow_spells(track: Track<'_>, knots: f64, max_gap: i64) -> Vec<Spell> {
    let is_observed = |fragment: usize| track.micros(fragment, fragment + 1) <= max_gap;
    let mut spells = Vec::new();
    for fragments in runs_by(0..track.len().saturating_sub(1), is_observed).filter(|run| is_observed(run.start)) {
        let pieces = cut_at_hours(track.slice(fragments.start..fragments.end + 1));
        let is_slow = |hour: &Range<usize>| {
            let observed = seconds(pieces[hour.end - 1].end - pieces[hour.start].start);
            metres(&pieces[hour.clone()]) / observed / KNOT < knots
        };
        let hours = runs_by(0..pieces.len(), |piece| pieces[piece].start.div_euclid(HOUR));
        let slow: Vec<Range<usize>> = hours.filter(is_slow).collect();
        let runs = slow.chunk_by(|hour, next| hour.end == next.start);
        spells.extend(runs.map(|run| joined(&pieces[run[0].start..run[run.len() - 1].end])));
    }
    spells
}

/// Each fragment's part in each clock hour.
fn cut_at_hours(track: Track<'_>) -> Vec<Spell> {
    let (mut lengths, mut pieces) = (Vec::new(), Vec::with_capacity(track.len()));
    distances(track.lon, track.lat, &mut lengths);
    for (at, length) in lengths.into_iter().enumerate() {
        let mut start = track.t[at];
        while start < track.t[at + 1] {
            checkpoint();
            let end = start.saturating_add(HOUR - start.rem_euclid(HOUR)).min(track.t[at + 1]);
            let (lon, lat) = position_at(&track, at, start.midpoint(end));
            let metres = length * ((end - start) as f64 / track.micros(at, at + 1) as f64);
            pieces.push(Spell { start, end, lon, lat, metres });
            start = end;
        }
    }
    pieces
}

fn metres(pieces: &[Spell]) -> f64 {
    pieces.iter().map(|piece| piece.metres).sum()
}

fn joined(pieces: &[Spell]) -> Spell {
    let timed = |value: fn(&Spell) -> f64| pieces.iter().map(move |at| (value(at), (at.end - at.start) as f64));
    let first = pieces[0];
    Spell {
        start: first.start,
        end: pieces[pieces.len() - 1].end,
        lon: circular_mean(timed(|piece| piece.lon)).map_or(first.lon, wrap_longitude),
        lat: linear_mean(timed(|piece| piece.lat)).unwrap_or(first.lat),
        metres: metres(pieces),
    }
}
