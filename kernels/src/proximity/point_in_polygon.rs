//! Finds the polygons around a point, by casting a ray from it.
//!
//! Edges are sorted into horizontal bands, so that a test reads only a few (the bins of Haines, "Point in polygon
//! strategies", 1994). That one index serves two rules. [`Area`] and [`AreaIndex`] count the crossings of all rings at
//! once, which is right for polygons that passed [`check_polygons`](super::check_polygons). `ST_Contains` must also
//! give geo's answer for a ring that overlaps itself, so [`RingIndex`] counts each ring's windings, as geo does.

use std::ops::ControlFlow;

use geo::kernels::{Kernel, Orientation, RobustKernel};
use geo::{BoundingRect, Coord, Geometry, Line, LineString, LinesIter, Polygon};

use super::{Bounds, BoxIndex};
use crate::stop::checkpoint;

/// Where a point lies with respect to an [`Area`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Location {
    /// In the interior.
    Inside,
    /// Exactly on an edge.
    Boundary,
    /// Elsewhere, which includes holes.
    Outside,
}

/// Polygons with holes, prepared for many point tests.
///
/// ```
/// # use wakeline_kernels::proximity::{Area, Location::*};
/// let triangle = Area::new(&[geo::wkt!(POLYGON((0.0 0.0, 4.0 0.0, 0.0 4.0, 0.0 0.0)))]);
/// assert_eq!([1.0, 2.0, 3.0].map(|xy| triangle.locate(xy, xy)), [Inside, Boundary, Outside]);
/// ```
#[derive(Debug, Clone)]
pub struct Area {
    bottom: f64,
    bands_per_unit: f64,
    /// Where each band's edges start, and then where the last one's end.
    starts: Vec<u32>,
    edges: Vec<Line>,
}

impl Area {
    /// Prepares polygons that do not overlap.
    pub fn new(polygons: &[Polygon]) -> Self {
        Self::from_edges(polygons.iter().flat_map(LinesIter::lines_iter).collect())
    }

    pub(super) fn within_ring(ring: &LineString) -> Self {
        Self::from_edges(ring.lines().collect())
    }

    /// The polygons of a polygon or multipolygon, or `None` for any other geometry.
    pub fn polygons_of(geometry: &Geometry) -> Option<&[Polygon]> {
        match geometry {
            Geometry::Polygon(polygon) => Some(std::slice::from_ref(polygon)),
            Geometry::MultiPolygon(polygons) => Some(&polygons.0),
            _ => None,
        }
    }

    fn from_edges(edges: Vec<Line>) -> Self {
        let bottom = edges.iter().map(|edge| edge.start.y).fold(f64::INFINITY, f64::min);
        let height = edges.iter().map(|edge| edge.start.y - bottom).fold(0.0, f64::max);
        // Tall edges are listed in many bands, so the taller they are, the fewer bands there can be.
        let crossings = edges.iter().map(|edge| edge.dy().abs()).sum::<f64>() / height;
        let bands = ((2.0 * edges.len() as f64 / crossings) as usize).clamp(1, edges.len().max(1));
        let mut area =
            Self { bottom, bands_per_unit: bands as f64 / height, starts: vec![0; bands + 1], edges: vec![] };
        let mut listed: Vec<(usize, Line)> =
            edges.iter().flat_map(|edge| area.bands(edge.start.y, edge.end.y).map(move |band| (band, *edge))).collect();
        listed.sort_by_key(|(band, _)| *band);
        listed.iter().for_each(|(band, _)| area.starts[band + 1] += 1);
        (0..bands).for_each(|band| area.starts[band + 1] += area.starts[band]);
        area.edges = listed.into_iter().map(|(_, edge)| edge).collect();
        area
    }

    #[inline]
    fn bands(&self, y1: f64, y2: f64) -> std::ops::Range<usize> {
        let band = |y: f64| (((y - self.bottom) * self.bands_per_unit) as u32 as usize).min(self.starts.len() - 2);
        band(y1.min(y2))..band(y1.max(y2)) + 1
    }

    /// The edges that may reach a height between `y1` and `y2`. If the two differ, an edge can be listed repeatedly.
    #[inline]
    pub fn edges_between(&self, y1: f64, y2: f64) -> &[Line] {
        let bands = self.bands(y1, y2);
        &self.edges[self.starts[bands.start] as usize..self.starts[bands.end] as usize]
    }

    /// Locates a point exactly, by counting the edges that a ray to its right crosses.
    #[inline]
    pub fn locate(&self, x: f64, y: f64) -> Location {
        self.cast_ray::<false>(x, y)
    }

    /// With `WINDING`, edges that go down cancel those that go up. Otherwise any two edges cancel.
    #[inline]
    fn cast_ray<const WINDING: bool>(&self, x: f64, y: f64) -> Location {
        let mut count = 0;
        for &Line { start, end } in self.edges_between(y, y) {
            let (low, high) = if start.y <= end.y { (start, end) } else { (end, start) };
            if !(low.y <= y && y <= high.y && (x <= low.x || x <= high.x)) {
                continue;
            }
            let edge_is_to_the_right = (x < low.x && x < high.x)
                || match RobustKernel::orient2d(low, high, Coord { x, y }) {
                    Orientation::Collinear => return Location::Boundary,
                    turn => turn == Orientation::CounterClockwise,
                };
            let crossed = i32::from(edge_is_to_the_right && y < high.y);
            count = if WINDING { count + if start.y <= end.y { crossed } else { -crossed } } else { count ^ crossed };
        }
        if count != 0 { Location::Inside } else { Location::Outside }
    }
}

/// Finds which of many areas hold a point. They may overlap each other.
#[derive(Debug)]
pub struct AreaIndex {
    areas: Vec<Area>,
    boxes: BoxIndex,
}

impl AreaIndex {
    /// Indexes areas, numbered in order from 0, each made of any number of polygons.
    pub fn new<'a>(areas: impl IntoIterator<Item = &'a [Polygon]>) -> Self {
        let (mut prepared, mut boxes) = (Vec::new(), Vec::new());
        for (polygons, number) in areas.into_iter().zip(0..) {
            prepared.push(Area::new(polygons));
            let rects = polygons.iter().filter_map(BoundingRect::bounding_rect);
            boxes.extend(rects.map(|rect| (number, Bounds::space(rect.min().x_y(), rect.max().x_y()))));
        }
        Self { areas: prepared, boxes: BoxIndex::new(boxes) }
    }

    /// The area with this number.
    pub fn area(&self, number: u32) -> &Area {
        &self.areas[number as usize]
    }

    /// Replaces `found` with the areas that have a polygon whose box overlaps `bounds`, in ascending order.
    pub fn near(&self, bounds: &Bounds, found: &mut Vec<u32>) {
        found.clear();
        let _ = self.boxes.search(bounds, |number| {
            found.push(number);
            ControlFlow::Continue(())
        });
        found.sort_unstable();
        found.dedup();
    }

    /// Replaces `found` with the areas that hold a point, in ascending order. A point on the boundary is outside.
    pub fn containing(&self, x: f64, y: f64, found: &mut Vec<u32>) {
        self.near(&Bounds::space((x, y), (x, y)), found);
        found.retain(|&number| self.area(number).locate(x, y) == Location::Inside);
    }
}

/// The rings of polygons that may be invalid, each as an area of its own.
#[derive(Debug)]
pub(crate) struct RingIndex {
    /// Each polygon's shell, and then its holes.
    rings: AreaIndex,
    /// For each ring, the number of its polygon's shell.
    shells: Vec<u32>,
}

impl RingIndex {
    pub fn new(polygons: &[Polygon]) -> Self {
        let (mut areas, mut boxes, mut shells) = (Vec::new(), Vec::new(), Vec::new());
        for polygon in polygons.iter().filter(|polygon| !polygon.exterior().0.is_empty()) {
            let shell = areas.len() as u32;
            for ring in std::iter::once(polygon.exterior()).chain(polygon.interiors()) {
                checkpoint();
                let Some(rect) = ring.bounding_rect() else { continue };
                boxes.push((areas.len() as u32, Bounds::space(rect.min().x_y(), rect.max().x_y())));
                areas.push(Area::within_ring(ring));
                shells.push(shell);
            }
        }
        Self { rings: AreaIndex { areas, boxes: BoxIndex::new(boxes) }, shells }
    }

    /// Inside if the point is inside any polygon, and otherwise on the boundary if it is on that of any.
    pub fn locate(&self, Coord { x, y }: Coord) -> Location {
        let (mut near, mut found) = (Vec::new(), Location::Outside);
        self.rings.near(&Bounds::space((x, y), (x, y)), &mut near);
        let shell = |ring: u32| self.shells[ring as usize];
        for rings in near.chunk_by(|&a, &b| shell(a) == shell(b)).filter(|rings| shell(rings[0]) == rings[0]) {
            let mut locations = rings.iter().map(|&ring| self.rings.area(ring).cast_ray::<true>(x, y));
            match locations.next() {
                Some(Location::Boundary) => found = Location::Boundary,
                Some(Location::Inside) => match locations.find(|&in_hole| in_hole != Location::Outside) {
                    None => return Location::Inside,
                    Some(Location::Boundary) => found = Location::Boundary,
                    Some(_) => {}
                },
                _ => {}
            }
        }
        found
    }
}
