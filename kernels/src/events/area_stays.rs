//! Stays in polygons, by a track that is linear in longitude and latitude between its reports.

use std::collections::BTreeMap;

use geo::line_intersection::{LineIntersection, line_intersection};
use geo::{Coord, Line};

use super::Stay;
use crate::proximity::{Area, AreaIndex, Bounds, Location};
use crate::stop::checkpoint;
use crate::tracks::Track;

/// Searching the index for each fragment would be slow, so it is searched once for the box around this many.
const BLOCK: usize = 32;

/// The longest times during which a track is inside each area, ordered by start and area.
///
/// The boundary is outside. Where an area is cut at the antimeridian, the cut is no boundary.
///
/// ```
/// # use wakeline_kernels::{events::{Stay, stays}, proximity::AreaIndex, tracks::Track};
/// let square = AreaIndex::new([&[geo::Rect::new((1.0, 1.0), (3.0, 3.0)).to_polygon()][..]]);
/// let track = Track { t: &[0, 40], lon: &[0.0, 4.0], lat: &[2.0, 2.0] };
/// assert_eq!(stays(track, &square), [Stay { place: 0, start: 10, end: 30 }]);
/// ```
pub fn stays(track: Track<'_>, areas: &AreaIndex) -> Vec<Stay> {
    let Some(&end) = track.t.last() else { return Vec::new() };
    let (mut logs, mut near, mut moves) = (BTreeMap::<u32, Log>::new(), Vec::new(), Vec::new());
    // A lone report is a move that takes no time.
    let fragments = (track.len() - 1).max(1);
    for first in (0..fragments).step_by(BLOCK) {
        moves.clear();
        (first..fragments.min(first + BLOCK)).for_each(|at| add_moves(&track, at, &mut moves));
        let points = moves.iter().flat_map(|step| [step.line.start, step.line.end]);
        let bounds = points.map(|point| Bounds::space(point.x_y(), point.x_y())).reduce(|a, b| a.hull(&b));
        areas.near(&bounds.unwrap_or(Bounds::NOTHING), &mut near);
        for &number in &near {
            let log = logs.entry(number).or_default();
            moves.iter().for_each(|step| log.follow(step, areas.area(number)));
        }
    }
    let mut stays = Vec::new();
    for (place, mut log) in logs {
        log.note(false, end);
        stays.extend(log.finished.into_iter().map(|(start, end)| Stay { place, start, end }));
    }
    stays.sort_by_key(|stay| stay.start);
    stays
}

/// A steady move that does not cross the antimeridian.
struct Move {
    line: Line,
    start: i64,
    end: i64,
}

impl Move {
    fn time_at(&self, fraction: f64) -> i64 {
        self.start.saturating_add((self.end.saturating_sub(self.start) as f64 * fraction).round() as i64).min(self.end)
    }

    /// How far along the move one of its points is.
    fn fraction_at(&self, point: Coord) -> f64 {
        let (whole, part) = (self.line.delta(), point - self.line.start);
        let fraction = if whole.x.abs() > whole.y.abs() { part.x / whole.x } else { part.y / whole.y };
        fraction.clamp(0.0, 1.0)
    }

    /// The stretches of the move that lie on the area's boundary, in order. Most are single points.
    fn contacts(&self, area: &Area) -> Vec<(f64, f64)> {
        let (line, mut contacts) = (self.line, Vec::new());
        if line.start == line.end {
            return contacts;
        }
        for edge in area.edges_between(line.start.y, line.end.y).iter().filter(|edge| !is_edge_of_map(edge)) {
            let [from, to] = match line_intersection(line, *edge) {
                None => continue,
                Some(LineIntersection::SinglePoint { intersection, .. }) => [intersection; 2],
                Some(LineIntersection::Collinear { intersection }) => [intersection.start, intersection.end],
            }
            .map(|point| self.fraction_at(point));
            contacts.push((from.min(to), from.max(to)));
        }
        contacts.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        contacts
    }
}

/// Adds the fragment that starts at a report: one move, or two that meet at the antimeridian.
fn add_moves(track: &Track<'_>, at: usize, moves: &mut Vec<Move>) {
    let next = (at + 1).min(track.len() - 1);
    let [from, to] = [at, next].map(|report| Coord { x: track.lon[report], y: track.lat[report] });
    let whole = Move { line: Line::new(from, to), start: track.t[at], end: track.t[next] };
    if (to.x - from.x).abs() <= 180.0 {
        moves.push(whole);
        return;
    }
    let (before, after) = (180.0 - from.x.abs(), 180.0 - to.x.abs());
    let fraction = if before > 0.0 { before / (before + after) } else { 0.0 };
    let (y, time) = (from.y + (to.y - from.y) * fraction, whole.time_at(fraction));
    moves.push(Move { line: Line::new(from, Coord { x: 180f64.copysign(from.x), y }), end: time, ..whole });
    moves.push(Move { line: Line::new(Coord { x: 180f64.copysign(to.x), y }, to), start: time, ..whole });
}

/// One track's comings and goings in one area.
#[derive(Default)]
struct Log {
    inside_since: Option<i64>,
    finished: Vec<(i64, i64)>,
}

impl Log {
    fn follow(&mut self, step: &Move, area: &Area) {
        checkpoint();
        // Between two contacts the move is all on one side, so its middle tells which.
        let is_inside = |from: f64, to: f64| holds(area, step.line.start + step.line.delta() * from.midpoint(to));
        let mut reached = 0.0;
        for (from, to) in step.contacts(area) {
            if from > reached {
                self.note(is_inside(reached, from), step.time_at(reached));
            }
            self.note(false, step.time_at(from));
            reached = to.max(reached);
        }
        if reached < 1.0 {
            self.note(is_inside(reached, 1.0), step.time_at(reached));
        }
    }

    /// Records on which side the track is from this time on.
    fn note(&mut self, is_inside: bool, time: i64) {
        if is_inside {
            self.inside_since.get_or_insert(time);
        } else if let Some(since) = self.inside_since.take() {
            self.finished.push((since, time));
        }
    }
}

fn is_edge_of_map(Line { start, end }: &Line) -> bool {
    (start.x.abs() == 180.0 && start.x == end.x) || (start.y.abs() == 90.0 && start.y == end.y)
}

/// The edges of the map are not edges of the globe, so a point on one is judged by what lies just beside it.
fn holds(area: &Area, Coord { x, y }: Coord) -> bool {
    let (east, north) = (180f64.next_down(), 90f64.next_down());
    let is_inside = |x: f64| area.locate(x, y.clamp(-north, north)) == Location::Inside;
    if x.abs() < 180.0 { is_inside(x) } else { is_inside(east) && is_inside(-east) }
}
