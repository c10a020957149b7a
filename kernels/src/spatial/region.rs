//! A geometry prepared for finding when moving points are in it.

use std::sync::Arc;

use geo::{Geometry, Intersects, Line, LineString, Polygon, Rect};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::edge_contact::{contacts, padded};
use super::segment::{Segment, WHOLE, segments};
use super::space::{Space, Stroke};
use super::{Figure, Indexes, Trip};
use crate::proximity::Location;
use crate::stop::checkpoint;
use crate::temporal::{FloatSpan, Frame, Period, Point, span};
use crate::{Result, geodesy, refuse};

/// A geometry that is not empty. As in MEOS, the ever and always forms count the position at an open bound.
#[derive(Debug)]
pub struct Region<'a> {
    geometry: &'a Geometry,
    bounds: Rect,
    pub(super) space: Space,
    /// Tracks reach the antimeridian from both sides, so a geometry there is repeated at these offsets of longitude.
    shifts: Vec<f64>,
    pub(super) indexes: Arc<Indexes>,
}

/// A geometry's edges by their boxes.
pub(super) type EdgeIndex = RTree<GeomWithData<Rectangle<[f64; 2]>, Edge>>;

/// A straight piece of a geometry, or a lone point.
#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    pub line: Line,
    /// Whether it is part of a ring or the end of a line.
    is_boundary: bool,
}

/// A geometry taken apart.
#[derive(Debug, Default)]
pub(super) struct Outline {
    pub edges: Vec<Edge>,
}

/// The fractions of a stroke that are in a region, and those of them that are on its boundary.
#[derive(Debug, Default)]
pub(super) struct Visit {
    pub covered: Vec<FloatSpan>,
    boundary: Vec<FloatSpan>,
}

impl Visit {
    fn has_interior(&self) -> bool {
        !span::difference(&self.covered, &self.boundary).is_empty()
    }
}

impl<'a> Region<'a> {
    /// Prepares a geometry for points of `frame`, or gives `None` if it is empty.
    pub fn new(figure: impl Into<Figure<'a>>, frame: Frame) -> Result<Option<Self>> {
        let Figure { geometry, indexes } = figure.into();
        let indexes = indexes.cloned().unwrap_or_default();
        let figure = Figure { geometry, indexes: Some(&indexes) };
        let Some(bounds) = figure.bounds().filter(|_| figure.is_finite()) else { return Ok(None) };
        let (least, most) = (bounds.min(), bounds.max());
        let mut shifts = vec![0.0];
        if frame.geodetic {
            if !geodesy::is_position(least.x / 3.0, least.y) || !geodesy::is_position(most.x / 3.0, most.y) {
                refuse!(
                    "the geometry spans ({} {}) to ({} {}), but with a tgeogpoint it must be in degrees of longitude \
                     and latitude",
                    least.x,
                    least.y,
                    most.x,
                    most.y
                );
            }
            shifts.extend((most.x >= 180.0).then_some(-360.0).into_iter().chain((least.x <= -180.0).then_some(360.0)));
        }
        let bounds =
            if shifts.len() > 1 { [-180.0, least.y, 180.0, most.y] } else { [least.x, least.y, most.x, most.y] };
        Ok(Some(Self { geometry, bounds: padded(bounds), space: frame.into(), shifts, indexes }))
    }

    /// Whether the point is ever in the region or on its boundary.
    pub fn ever_intersects(&self, trip: Trip) -> bool {
        self.visits(segments(trip)).any(|(_, visit)| !visit.covered.is_empty())
    }

    /// Whether the point is always in the region or on its boundary.
    pub fn always_intersects(&self, trip: Trip) -> bool {
        self.visits(segments(trip)).all(|(_, visit)| visit.covered == [WHOLE])
    }

    /// Whether the point is ever in the region's interior.
    pub fn ever_contains(&self, trip: Trip) -> bool {
        self.visits(segments(trip)).any(|(_, visit)| visit.has_interior())
    }

    /// Whether the region contains the point's path, which like any contained line may touch the boundary.
    pub fn always_contains(&self, trip: Trip) -> bool {
        self.always_intersects(trip) && self.ever_contains(trip)
    }

    /// When the point is in the region or on its boundary.
    ///
    /// ```
    /// # use wakeline_kernels::{examples::trip, spatial::Region, temporal::{Frame, Period}};
    /// let square = geo::Geometry::from(geo::Rect::new((1.0, -1.0), (3.0, 1.0)));
    /// let region = Region::new(&square, Frame::PLANE).unwrap().unwrap();
    /// assert_eq!(region.when_intersects(trip(&[(0, 0), (4, 0)]).view()), [Period::closed(250_000, 750_000)]);
    /// ```
    pub fn when_intersects(&self, trip: Trip) -> Vec<Period> {
        self.when(segments(trip), |visit| visit.covered)
    }

    /// When the point is in the region's interior.
    pub fn when_contains(&self, trip: Trip) -> Vec<Period> {
        span::difference(&self.when_intersects(trip), &self.when(segments(trip), |visit| visit.boundary))
    }

    pub(super) fn when(
        &self,
        segments: impl Iterator<Item = Segment>,
        pick: fn(Visit) -> Vec<FloatSpan>,
    ) -> Vec<Period> {
        let mut periods = Vec::new();
        for (segment, visit) in self.visits(segments) {
            periods.extend(pick(visit).iter().filter_map(|fractions| segment.during(fractions)));
        }
        span::union(periods)
    }

    pub(super) fn visits(&self, segments: impl Iterator<Item = Segment>) -> impl Iterator<Item = (Segment, Visit)> {
        let mut last_end = None;
        segments.map(move |segment| (segment, self.visit(&segment.stroke, &mut last_end)))
    }

    pub(super) fn outline(&self) -> &Outline {
        self.indexes.outline.get_or_init(|| Outline::of(self.geometry))
    }

    /// Testing a stroke against whole polygons is slow, and one that meets no edge stays on the side where it starts.
    /// So `last_end` remembers where the last such stroke ended, and whether that was inside.
    fn visit(&self, stroke: &Stroke, last_end: &mut Option<(Point, bool)>) -> Visit {
        let reach = padded(stroke.bounds());
        let mut visit = Visit::default();
        if !reach.intersects(&self.bounds) {
            return visit;
        }
        let envelope = AABB::from_corners(reach.min().into(), reach.max().into());
        for edge in self.index().locate_in_envelope_intersecting(&envelope).map(|entry| entry.data) {
            checkpoint();
            contacts(stroke, &edge.line, &mut |fractions| {
                visit.covered.push(fractions);
                visit.boundary.extend(edge.is_boundary.then_some(fractions));
            });
        }
        if visit.covered.is_empty() {
            let known = last_end.filter(|(point, _)| *point == stroke.from);
            let inside = known.map_or_else(|| self.encloses(stroke.at(0.5)), |(_, inside)| inside);
            *last_end = Some((stroke.to, inside));
            visit.covered.extend(inside.then_some(WHOLE));
            return visit;
        }
        visit.boundary = span::union(visit.boundary);
        for between in span::difference(&[WHOLE], &visit.boundary) {
            // Two edges that meet may place their one contact a rounding error apart.
            if between.upper - between.lower < 1e-12 {
                visit.boundary.push(between);
                visit.covered.push(between);
            } else if self.encloses(stroke.at((between.lower + between.upper) / 2.0)) {
                visit.covered.push(between);
            }
        }
        Visit { covered: span::union(visit.covered), boundary: span::union(visit.boundary) }
    }

    fn encloses(&self, point: Point) -> bool {
        checkpoint();
        let figure = Figure { geometry: self.geometry, indexes: Some(&self.indexes) };
        self.shifts.iter().any(|shift| figure.locate(Point { x: point.x - shift, y: point.y }) != Location::Outside)
    }

    pub(super) fn index(&self) -> &EdgeIndex {
        let entry = |edge: &Edge, x: f64| {
            let (start, end) = (edge.line.start + Point { x, y: 0.0 }, edge.line.end + Point { x, y: 0.0 });
            let edge = Edge { line: Line::new(start, end), ..*edge };
            GeomWithData::new(Rectangle::from_corners(start.into(), end.into()), edge)
        };
        let shifted = |&shift| self.outline().edges.iter().map(move |edge| entry(edge, shift));
        self.indexes.edges[self.space as usize]
            .get_or_init(|| RTree::bulk_load(self.shifts.iter().flat_map(shifted).collect()))
    }
}

impl Outline {
    pub fn of(geometry: &Geometry) -> Self {
        let mut outline = Self::default();
        outline.add(geometry);
        outline
    }

    fn add(&mut self, geometry: &Geometry) {
        match geometry {
            Geometry::Point(point) => self.add_point(point.0, false),
            Geometry::MultiPoint(points) => points.iter().for_each(|point| self.add_point(point.0, false)),
            Geometry::Line(line) => self.add_lines(&[line.into()]),
            Geometry::LineString(line) => self.add_lines(std::slice::from_ref(line)),
            Geometry::MultiLineString(lines) => self.add_lines(&lines.0),
            Geometry::Polygon(area) => self.add_area(area),
            Geometry::MultiPolygon(areas) => areas.iter().for_each(|area| self.add_area(area)),
            Geometry::Rect(area) => self.add_area(&area.to_polygon()),
            Geometry::Triangle(area) => self.add_area(&area.to_polygon()),
            Geometry::GeometryCollection(parts) => parts.iter().for_each(|part| self.add(part)),
        }
    }

    fn add_point(&mut self, point: Point, is_boundary: bool) {
        self.edges.push(Edge { line: Line::new(point, point), is_boundary });
    }

    fn add_edges(&mut self, line: &LineString, is_boundary: bool) {
        if let [only] = line.0[..] {
            self.add_point(only, is_boundary);
        }
        self.edges.extend(line.lines().map(|line| Edge { line, is_boundary }));
    }

    /// The boundary of lines is the ends that an odd number of them share.
    fn add_lines(&mut self, lines: &[LineString]) {
        lines.iter().for_each(|line| self.add_edges(line, false));
        let mut ends: Vec<_> = lines.iter().flat_map(|line| [line.0.first(), line.0.last()]).flatten().collect();
        ends.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
        for shared in ends.chunk_by(|a, b| a == b).filter(|shared| shared.len() % 2 == 1) {
            self.add_point(*shared[0], true);
        }
    }

    fn add_area(&mut self, area: &Polygon) {
        std::iter::once(area.exterior()).chain(area.interiors()).for_each(|ring| self.add_edges(ring, true));
    }
}
