//! Relations and distances between two fixed geometries in the plane, whose coordinates are finite.
//! The relations are those of OGC Simple Features.
//!
//! geo reads all of a geometry for each answer, and compares every edge of one with every edge of the other. For a large
//! geometry these ask its indexes instead.

use geo::coordinate_position::CoordPos;
use geo::{CoordinatePosition, Distance, Euclidean, Geometry, Intersects, Line, LineString, Polygon, Relate};
use rstar::AABB;

use super::{Figure, Region};
use crate::proximity::{Area, Location};
use crate::stop::checkpoint;
use crate::temporal::{Frame, Point};

/// From this size on, indexing the edges costs no more than one plain comparison with another line or area.
const MANY_VERTICES: usize = 256;

impl<'a> Figure<'a> {
    /// Whether they share a point.
    pub fn intersects(self, other: Self) -> bool {
        if let Some(location) = self.locate_point(other).or_else(|| other.locate_point(self)) {
            return location != Location::Outside;
        }
        if self.vertices().max(other.vertices()) < MANY_VERTICES {
            return self.geometry.intersects(other.geometry);
        }
        if !self.bounds().zip(other.bounds()).is_some_and(|(a, b)| a.intersects(&b)) {
            return false;
        }
        match self.indexed_with(other) {
            Some(regions) => self.holds_a_part_of(other) || other.holds_a_part_of(self) || edges_meet(&regions),
            None => self.geometry.intersects(other.geometry),
        }
    }

    /// Whether `other` lies in this, and not only on its boundary.
    pub fn contains(self, other: Self) -> bool {
        match self.locate_point(other) {
            Some(location) => location == Location::Inside,
            None => {
                self.intersects(other)
                    && self.surrounds(other).unwrap_or_else(|| self.geometry.relate(other.geometry).is_contains())
            }
        }
    }

    /// Whether no point of `other` is outside this.
    pub fn covers(self, other: Self) -> bool {
        self.intersects(other)
            && (other.point().is_some()
                || self.surrounds(other).unwrap_or_else(|| self.geometry.relate(other.geometry).is_covers()))
    }

    /// Whether they have the same points.
    pub fn equals(self, other: Self) -> bool {
        (self.vertices().max(other.vertices()) < MANY_VERTICES || self.bounds() == other.bounds())
            && self.geometry.relate(other.geometry).is_equal_topo()
    }

    /// Whether they meet, but their interiors do not.
    pub fn touches(self, other: Self) -> bool {
        self.intersects(other)
            && self.surrounds(other).or_else(|| other.surrounds(self)).is_none()
            && self.geometry.relate(other.geometry).is_touches()
    }

    /// Whether their interiors meet in a lower dimension.
    pub fn crosses(self, other: Self) -> bool {
        self.may_share_a_part(other) && self.geometry.relate(other.geometry).is_crosses()
    }

    /// Whether they have one dimension, and share a part.
    pub fn overlaps(self, other: Self) -> bool {
        self.may_share_a_part(other) && self.geometry.relate(other.geometry).is_overlaps()
    }

    /// The least distance, unless one is empty.
    pub fn distance(self, other: Self) -> Option<f64> {
        self.bounds().and(other.bounds())?;
        let Some((large, small)) = self.indexed_with(other) else {
            return Some(Euclidean.distance(self.geometry, other.geometry));
        };
        if self.intersects(other) {
            return Some(0.0);
        }
        let mut least = f64::INFINITY;
        for Line { start, end } in small.outline().edges.iter().map(|edge| edge.line) {
            let (middle, reach) = ((start + end) / 2.0, (end.x - start.x).hypot(end.y - start.y) / 2.0);
            for (edge, squared) in large.index().nearest_neighbor_iter_with_distance_2(&middle.into()) {
                checkpoint();
                if squared.sqrt() - reach > least {
                    break;
                }
                least = least.min(Euclidean.distance(&Line { start, end }, &edge.data.line));
            }
        }
        Some(least)
    }

    /// Whether each may lie partly in the other and partly outside it, which a point cannot.
    fn may_share_a_part(self, other: Self) -> bool {
        self.point().or(other.point()).is_none()
            && self.intersects(other)
            && self.surrounds(other) != Some(true)
            && other.surrounds(self) != Some(true)
    }

    fn point(self) -> Option<Point> {
        if let Geometry::Point(point) = self.geometry { Some(point.0) } else { None }
    }

    /// Where `other` lies, if it is a point and this is a polygon or multipolygon.
    #[inline]
    fn locate_point(self, other: Self) -> Option<Location> {
        Area::polygons_of(self.geometry).and(other.point()).map(|point| self.locate(point))
    }

    /// Where a point lies with respect to the polygons of this geometry.
    pub(super) fn locate(self, point: Point) -> Location {
        self.rings().map_or_else(|| locate_plainly(self.geometry, point), |rings| rings.locate(point))
    }

    /// For an area whose boundary `other` does not touch, whether `other` lies wholly inside it. `None` if that is not
    /// so, or if both are too small for an index.
    fn surrounds(self, other: Self) -> Option<bool> {
        Area::polygons_of(self.geometry).filter(|_| self.vertices().max(other.vertices()) >= MANY_VERTICES)?;
        if let Some(location) = self.locate_point(other) {
            return (location != Location::Boundary).then_some(location == Location::Inside);
        }
        if edges_meet(&self.indexed_with(other)?) {
            return None;
        }
        let strays = any_part(other.geometry, &|point| self.locate(point) != Location::Inside);
        Some(!strays && !other.holds_a_part_of(self))
    }

    fn holds_a_part_of(self, other: Self) -> bool {
        let Some(bounds) = self.bounds() else { return false };
        any_part(other.geometry, &|point| bounds.intersects(&point) && self.locate(point) != Location::Outside)
    }

    /// The larger of the two and the smaller, if the larger is worth an index of its edges.
    fn indexed_with(self, other: Self) -> Option<(Region<'a>, Region<'a>)> {
        let (large, small) = if self.vertices() >= other.vertices() { (self, other) } else { (other, self) };
        if large.vertices() < MANY_VERTICES || (small.point().is_some() && !large.is_tested_often()) {
            return None;
        }
        let region = |figure: Self| Region::new(figure, Frame::PLANE).ok().flatten();
        region(large).zip(region(small))
    }
}

fn edges_meet((large, small): &(Region, Region)) -> bool {
    small.outline().edges.iter().any(|edge| {
        checkpoint();
        let reach = AABB::from_corners(edge.line.start.into(), edge.line.end.into());
        large.index().locate_in_envelope_intersecting(&reach).any(|other| other.data.line.intersects(&edge.line))
    })
}

fn locate_plainly(geometry: &Geometry, point: Point) -> Location {
    let location = |position| match position {
        CoordPos::Inside => Location::Inside,
        CoordPos::OnBoundary => Location::Boundary,
        CoordPos::Outside => Location::Outside,
    };
    let innermost = |a, b| if a == Location::Inside || b == Location::Outside { a } else { b };
    match geometry {
        Geometry::Polygon(area) => location(area.coordinate_position(&point)),
        Geometry::Rect(area) => location(area.coordinate_position(&point)),
        Geometry::Triangle(area) => location(area.coordinate_position(&point)),
        Geometry::MultiPolygon(areas) => {
            areas.iter().map(|area| location(area.coordinate_position(&point))).fold(Location::Outside, innermost)
        }
        Geometry::GeometryCollection(parts) => {
            parts.iter().map(|part| locate_plainly(part, point)).fold(Location::Outside, innermost)
        }
        _ => Location::Outside,
    }
}

/// Whether `test` holds for the first vertex of any point, line or ring. Where no edges meet, that vertex is on the same
/// side of another geometry as the rest of its part.
fn any_part(geometry: &Geometry, test: &dyn Fn(Point) -> bool) -> bool {
    let of_line = |line: &LineString| {
        checkpoint();
        line.0.first().is_some_and(|&point| test(point))
    };
    let of_area = |area: &Polygon| of_line(area.exterior()) || area.interiors().iter().any(of_line);
    match geometry {
        Geometry::Point(point) => test(point.0),
        Geometry::MultiPoint(points) => points.iter().inspect(|_| checkpoint()).any(|point| test(point.0)),
        Geometry::Line(line) => test(line.start),
        Geometry::LineString(line) => of_line(line),
        Geometry::MultiLineString(lines) => lines.iter().any(of_line),
        Geometry::Polygon(area) => of_area(area),
        Geometry::MultiPolygon(areas) => areas.iter().any(of_area),
        Geometry::Rect(area) => test(area.min()),
        Geometry::Triangle(area) => of_area(&area.to_polygon()),
        Geometry::GeometryCollection(parts) => parts.iter().any(|part| any_part(part, test)),
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use geo::{Contains, MultiPoint, MultiPolygon};
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    /// A star around a centre, on a grid of eighths so that other shapes often touch it.
    fn star(random: &mut StdRng, (x, y): (f64, f64), radius: f64, count: u32) -> LineString {
        let vertex = |step: u32| {
            let (sin, cos) = (f64::from(step) / f64::from(count) * std::f64::consts::TAU).sin_cos();
            let reach = radius * random.random_range(0.8..1.0);
            (((x + reach * cos) * 8.0).round() / 8.0, ((y + reach * sin) * 8.0).round() / 8.0)
        };
        (0..count).map(vertex).collect()
    }

    #[test]
    fn indexes_give_the_plain_answers() {
        let random = &mut StdRng::seed_from_u64(1);
        let lake = Polygon::new(star(random, (0.0, 0.0), 40.0, 200), vec![star(random, (5.0, 0.0), 12.0, 30)]);
        let island = Polygon::new(star(random, (5.0, 0.0), 4.0, 12), vec![]);
        let far = Polygon::new(star(random, (70.0, 0.0), 15.0, 40), vec![]);
        let vertices: Vec<Point> = lake.exterior().coords().chain(lake.interiors()[0].coords()).copied().collect();
        let shore = Geometry::from(star(random, (0.0, 0.0), 60.0, 300));
        for large in [MultiPolygon(vec![lake, island, far]).into(), shore] {
            let indexes = Arc::default();
            let a = Figure { geometry: &large, indexes: Some(&indexes) };
            for round in 0..200 {
                let mut place = || match random.random_range(0..4) {
                    0 => vertices[random.random_range(0..vertices.len())],
                    _ => {
                        Point { x: f64::from(random.random_range(-50..90)), y: f64::from(random.random_range(-45..45)) }
                    }
                };
                let (first, second) = (place(), place());
                let small: Geometry = match round % 5 {
                    0 => geo::Point(first).into(),
                    1 => MultiPoint(vec![first.into(), second.into()]).into(),
                    2 => LineString(vec![first, first + Point { x: 3.0, y: 1.0 }]).into(),
                    3 => Polygon::new(star(random, first.x_y(), 3.0, 5), vec![]).into(),
                    _ => Polygon::new(star(random, (first / 4.0).x_y(), 22.0, 8), vec![]).into(),
                };
                let (b, matrix) = (Figure::from(&small), large.relate(&small));
                let ours = [a.intersects(b), a.contains(b), b.contains(a), a.covers(b), a.touches(b), a.crosses(b)];
                let plain = [
                    matrix.is_intersects(),
                    matrix.is_contains(),
                    matrix.is_within(),
                    matrix.is_covers(),
                    matrix.is_touches(),
                    matrix.is_crosses(),
                ];
                assert_eq!((ours, a.overlaps(b)), (plain, matrix.is_overlaps()), "{small:?}");
                assert!((a.distance(b).unwrap() - Euclidean.distance(&large, &small)).abs() < 1e-9, "{small:?}");
            }
        }
    }

    #[test]
    fn a_ring_that_crosses_itself_has_the_same_inside_with_an_index() {
        let random = &mut StdRng::seed_from_u64(2);
        let mut place = || (f64::from(random.random_range(0..20)), f64::from(random.random_range(0..20)));
        let tangle = Polygon::new((0..40).map(|_| place()).collect(), vec![]);
        let (geometry, indexes) = (tangle.clone().into(), Arc::default());
        let figure = Figure { geometry: &geometry, indexes: Some(&indexes) };
        for point in (0..1600).map(|cell| geo::Point::new(f64::from(cell % 40) / 2.0, f64::from(cell / 40) / 2.0)) {
            let other = point.into();
            let ours = (figure.contains(Figure::from(&other)), figure.intersects(Figure::from(&other)));
            assert_eq!(ours, (tangle.contains(&point), tangle.intersects(&point)), "{point:?}");
        }
    }
}
