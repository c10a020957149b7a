//! Polygons prepared for many point tests, with exactly the answers of geo's plain test.

use geo::kernels::{Kernel, Orientation, RobustKernel};
use geo::{BoundingRect, Line, Polygon};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use crate::proximity::{Area, Location};
use crate::stop::checkpoint;
use crate::temporal::Point;

/// The rings of some polygons, found by their boxes.
#[derive(Debug)]
pub(super) struct Rings {
    /// Each polygon's shell, and then its holes.
    rings: Vec<Ring>,
    boxes: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
}

#[derive(Debug)]
struct Ring {
    edges: Area,
    /// The place of its polygon's shell among the rings.
    shell: usize,
}

impl Rings {
    pub fn new(polygons: &[Polygon]) -> Self {
        let (mut rings, mut boxes) = (Vec::new(), Vec::new());
        for polygon in polygons.iter().filter(|polygon| !polygon.exterior().0.is_empty()) {
            let shell = rings.len();
            for ring in std::iter::once(polygon.exterior()).chain(polygon.interiors()) {
                checkpoint();
                let Some(bounds) = ring.bounding_rect() else { continue };
                let bounds = Rectangle::from_corners(bounds.min().into(), bounds.max().into());
                boxes.push(GeomWithData::new(bounds, rings.len()));
                rings.push(Ring { edges: Area::within_ring(ring), shell });
            }
        }
        Self { rings, boxes: RTree::bulk_load(boxes) }
    }

    /// Inside if the point is inside any polygon, and otherwise on the boundary if it is on that of any.
    pub fn locate(&self, point: Point) -> Location {
        let mut near: Vec<usize> = self.boxes.locate_all_at_point(&point.into()).map(|entry| entry.data).collect();
        near.sort_unstable();
        let mut found = Location::Outside;
        let polygons = near.chunk_by(|&a, &b| self.rings[a].shell == self.rings[b].shell);
        for polygon in polygons.filter(|polygon| self.rings[polygon[0]].shell == polygon[0]) {
            let mut holes = polygon[1..].iter().map(|&hole| self.rings[hole].locate(point));
            match self.rings[polygon[0]].locate(point) {
                Location::Outside => {}
                Location::Boundary => found = Location::Boundary,
                Location::Inside => match holes.find(|&location| location != Location::Outside) {
                    None => return Location::Inside,
                    Some(Location::Boundary) => found = Location::Boundary,
                    Some(_) => {}
                },
            }
        }
        found
    }
}

impl Ring {
    /// Counts windings, as geo does. [`Area::locate`] counts crossings, which differs for a ring that overlaps itself.
    fn locate(&self, point: Point) -> Location {
        let mut windings = 0;
        for &Line { start, end } in self.edges.edges_between(point.y, point.y) {
            let (low, high, turn) = if start.y <= end.y { (start, end, 1) } else { (end, start, -1) };
            if point.y < low.y || high.y < point.y {
                continue;
            }
            match RobustKernel::orient2d(low, high, point) {
                Orientation::Collinear if (low.x.min(high.x)..=low.x.max(high.x)).contains(&point.x) => {
                    return Location::Boundary;
                }
                Orientation::CounterClockwise if point.y < high.y => windings += turn,
                _ => {}
            }
        }
        if windings == 0 { Location::Outside } else { Location::Inside }
    }
}
