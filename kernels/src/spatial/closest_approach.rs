//! When a distance that changes along a stroke is least, and when it is within a bound.

use super::space::{Space, Stroke, nearest_to_origin, unit};
use crate::temporal::{FloatSpan, Point, Time};

/// Where and when a moving point is nearest to something.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Approach {
    /// The distance then.
    pub distance: f64,
    /// The first time at which it is so near.
    pub time: Time,
    /// Where the moving point is.
    pub position: Point,
    /// The nearest point of the other thing.
    pub target: Point,
}

/// Over an arc of up to this many radians, a distance has one minimum.
const SIMPLE_ANGLE: f64 = 0.05;

/// A distance may have several minima on a long arc. These ranges of fractions cut it into parts that have one.
pub(super) fn simple_parts(angle: f64) -> impl Iterator<Item = (f64, f64)> {
    let count = (angle / SIMPLE_ANGLE) as u32 + 1;
    (0..count).map(move |part| (f64::from(part) / f64::from(count), f64::from(part + 1) / f64::from(count)))
}

/// Converts a fraction of the part `from..to` of a stroke into a fraction of the whole stroke.
pub(super) fn within_part((from, to): (f64, f64), fraction: f64) -> f64 {
    if fraction == 1.0 { to } else { from + (to - from) * fraction }
}

/// The fraction at which two points that travel their strokes together are nearest.
pub(super) fn closest(a: &Stroke, b: &Stroke) -> f64 {
    if a.space == Space::Plane {
        return nearest_to_origin(a.space.embed(a.from - b.from), a.space.embed(a.to - b.to));
    }
    let along_chords = |part @ (from, to)| {
        let (a, b) = (a.part(from, to), b.part(from, to));
        within_part(part, nearest_to_origin(unit(a.from) - unit(b.from), unit(a.to) - unit(b.to)))
    };
    // MEOS moves both points along their chords. That answer stands unless the arcs give a measurably nearer one.
    let rough = along_chords((0.0, 1.0));
    let angle = a.angle().max(b.angle());
    if angle < 1e-4 {
        return rough;
    }
    let apart = |fraction: f64| (unit(a.at(fraction)) - unit(b.at(fraction))).norm();
    let near = simple_parts(angle).map(along_chords).min_by(|&f, &g| apart(f).total_cmp(&apart(g))).unwrap_or(rough);
    let zoom = |around: f64, reach: f64| along_chords(((around - reach).max(0.0), (around + reach).min(1.0)));
    let exact = zoom(zoom(near, 1e-3 / angle), 2e-5 / angle);
    if apart(exact) < apart(rough) * (1.0 - 1e-6) { exact } else { rough }
}

/// The fractions at which `distance`, which falls until `least` and then rises, is at most `bound`.
pub(super) fn within(space: Space, distance: impl Fn(f64) -> f64, least: f64, bound: f64) -> Option<FloatSpan> {
    let nearest = distance(least);
    let limit = |mut outside: f64| {
        if distance(outside) <= bound + space.slack() {
            return outside;
        }
        let mut inside = least;
        while nearest < bound - space.slack() && (outside - inside).abs() > f64::EPSILON {
            let middle = (inside + outside) / 2.0;
            *if distance(middle) <= bound { &mut inside } else { &mut outside } = middle;
        }
        inside
    };
    (nearest <= bound + space.slack()).then(|| FloatSpan::closed(limit(0.0), limit(1.0)))
}

/// [`within`] over each simple part of an arc of `angle`.
pub(super) fn within_parts(
    angle: f64,
    find: impl Fn(f64, f64) -> Option<FloatSpan>,
) -> impl Iterator<Item = FloatSpan> {
    simple_parts(angle).filter_map(move |part| {
        let span = find(part.0, part.1)?;
        Some(FloatSpan::closed(within_part(part, span.lower), within_part(part, span.upper)))
    })
}
