//! The distance from a moving point to a geometry.

use geo::Line;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::closest_approach::{Approach, within, within_parts};
use super::edge_contact::contacts;
use super::fixed_distance::{Gap, gap};
use super::segment::{Segment, WHOLE, segments};
use super::space::{Space, Stroke};
use super::{Region, Trip};
use crate::geodesy::{GREATEST_RADIUS, Vector};
use crate::stop::checkpoint;
use crate::temporal::{FloatSpan, Period, Point, span};

/// A geometry's edges by their boxes in three dimensions, where neither the antimeridian nor a pole is special.
pub(super) type EdgeTree = RTree<GeomWithData<Rectangle<[f64; 3]>, Line>>;

impl Region<'_> {
    /// Where the point is nearest to the region: where it first meets it, if it does.
    ///
    /// ```
    /// # use wakeline_kernels::{examples::trip, spatial::Region, temporal::Frame};
    /// let buoy = geo::Geometry::from(geo::Point::new(1.0, 3.0));
    /// let passing = Region::new(&buoy, Frame::PLANE).unwrap().unwrap().nearest(trip(&[(0, 0), (4, 0)]).view());
    /// assert_eq!(passing.map(|at| (at.distance, at.time)), Some((3.0, 250_000)));
    /// ```
    pub fn nearest(&self, trip: Trip) -> Option<Approach> {
        let met =
            self.visits(segments(trip)).find_map(|(segment, visit)| Some((segment, visit.covered.first()?.lower)));
        if let Some((segment, fraction)) = met {
            let position = segment.stroke.at(fraction);
            return Some(Approach { distance: 0.0, time: segment.time_at(fraction), position, target: position });
        }
        let bound = |segment: &Segment| {
            let (centre, radius) = ball(&segment.stroke);
            let nearest = self.edge_tree().nearest_neighbor_iter_with_distance_2(&centre).next();
            nearest.map_or(f64::INFINITY, |(_, squared)| squared.sqrt() - radius)
        };
        let mut segments: Vec<_> = segments(trip).map(|segment| (bound(&segment), segment)).collect();
        segments.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut best: Option<Approach> = None;
        let limit = |best: Option<Approach>| self.space.chord_limit(best.map_or(f64::INFINITY, |best| best.distance));
        for (bound, segment) in segments {
            if bound > limit(best) {
                break;
            }
            let (centre, radius) = ball(&segment.stroke);
            for (edge, squared) in self.edge_tree().nearest_neighbor_iter_with_distance_2(&centre) {
                if squared.sqrt() - radius > limit(best) {
                    break;
                }
                let Gap { distance, fraction, target } = edge_gap(&segment.stroke, &edge.data);
                let time = segment.time_at(fraction);
                if best.is_none_or(|best| (distance, time) < (best.distance, best.time)) {
                    best = Some(Approach { distance, time, position: segment.stroke.at(fraction), target });
                }
            }
        }
        best
    }

    /// Whether the point is ever at most `distance` from the region.
    pub fn ever_within(&self, trip: Trip, distance: f64) -> bool {
        self.visits(segments(trip)).any(|(Segment { stroke, .. }, visit)| {
            let is_near = |edge| edge_gap(&stroke, edge).distance <= distance + self.space.slack();
            !visit.covered.is_empty() || self.edges_near(&stroke, distance).any(is_near)
        })
    }

    /// Whether the point is always at most `distance` from the region.
    pub fn always_within(&self, trip: Trip, distance: f64) -> bool {
        self.visits(segments(trip))
            .all(|(segment, visit)| self.widen(&segment.stroke, visit.covered, distance) == [WHOLE])
    }

    /// When the point is at most `distance` from the region.
    pub fn when_within(&self, trip: Trip, distance: f64) -> Vec<Period> {
        let mut periods = Vec::new();
        for (segment, visit) in self.visits(segments(trip)) {
            periods.extend(
                self.widen(&segment.stroke, visit.covered, distance).iter().filter_map(|span| segment.during(span)),
            );
        }
        span::union(periods)
    }

    /// Adds to the fractions of a stroke that are in the region those that are within `bound` of an edge.
    fn widen(&self, stroke: &Stroke, mut fractions: Vec<FloatSpan>, bound: f64) -> Vec<FloatSpan> {
        for edge in self.edges_near(stroke, bound) {
            if fractions == [WHOLE] {
                break;
            }
            fractions.extend(within_parts(stroke.angle(), |from, to| {
                let part = stroke.part(from, to);
                let mut touch = None;
                contacts(&part, edge, &mut |span| touch = Some(span.lower));
                let least = touch.unwrap_or_else(|| edge_gap(&part, edge).fraction);
                within(self.space, |fraction| edge_gap(&part.part(fraction, fraction), edge).distance, least, bound)
            }));
            fractions = span::union(fractions);
        }
        fractions
    }

    fn edges_near(&self, stroke: &Stroke, distance: f64) -> impl Iterator<Item = &Line> {
        let (centre, radius) = ball(stroke);
        let reach = radius + self.space.chord_limit(distance);
        self.edge_tree().locate_within_distance(centre, reach * reach).map(|edge| &edge.data)
    }

    fn edge_tree(&self) -> &EdgeTree {
        let entry = |line: Line| {
            checkpoint();
            let (a, b) = (self.space.embed(line.start), self.space.embed(line.end));
            let turn = if self.space == Space::Globe { (line.dx().abs() + line.dy().abs()).to_radians() } else { 0.0 };
            let sag = GREATEST_RADIUS * turn * turn / 7.0;
            let least = [a.0.min(b.0), a.1.min(b.1), a.2.min(b.2)].map(|value| value - sag);
            let most = [a.0.max(b.0), a.1.max(b.1), a.2.max(b.2)].map(|value| value + sag);
            GeomWithData::new(Rectangle::from_corners(least, most), line)
        };
        // On the globe, pieces of a degree are close enough to great circles that a distance has one minimum.
        let pieces = |line: Line| {
            let count = if self.space == Space::Globe { line.dx().abs().max(line.dy().abs()) as u32 + 1 } else { 1 };
            let flat = Stroke { from: line.start, to: line.end, space: Space::Plane };
            let at = move |piece: u32| flat.at(f64::from(piece) / f64::from(count));
            (0..count).map(move |piece| Line::new(at(piece), at(piece + 1)))
        };
        self.indexes.edge_trees[self.space as usize].get_or_init(|| {
            RTree::bulk_load(self.outline().edges.iter().flat_map(|edge| pieces(edge.line)).map(entry).collect())
        })
    }
}

/// The centre and radius of a ball that holds the stroke.
fn ball(stroke: &Stroke) -> ([f64; 3], f64) {
    let (from, to) = (stroke.space.embed(stroke.from), stroke.space.embed(stroke.to));
    let Vector(x, y, z) = (from + to) * 0.5;
    ([x, y, z], (to - from).norm() / 2.0 + stroke.space.sag(to - from))
}

/// The gap between a stroke and an edge that it does not cross.
fn edge_gap(stroke: &Stroke, edge: &Line) -> Gap {
    checkpoint();
    let mut best = Gap { distance: f64::INFINITY, fraction: 0.0, target: edge.start };
    narrow(stroke, edge.start, edge.end, &mut best);
    best
}

/// Halves an edge, where it may beat `best`, until it is within a tenth of a millimetre of its great circle.
fn narrow(stroke: &Stroke, from: Point, to: Point, best: &mut Gap) {
    let found = gap(stroke, &Stroke { from, to, space: stroke.space });
    let (run, rise) = ((to.x - from.x).abs().to_radians(), (to.y - from.y).abs().to_radians());
    let bow = if stroke.space == Space::Globe { GREATEST_RADIUS * run * (run / 2.0 + 2.0 * rise) / 8.0 } else { 0.0 };
    if found.distance - bow >= best.distance {
        return;
    }
    if bow < 1e-4 {
        *best = found;
        return;
    }
    let middle = (from + to) / 2.0;
    let start_is_nearer = stroke.space.distance(found.target, from) < stroke.space.distance(found.target, to);
    for end in if start_is_nearer { [from, to] } else { [to, from] } {
        narrow(stroke, middle, end, best);
    }
}
