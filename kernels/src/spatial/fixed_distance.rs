//! Distances between things that do not move.

use geo::{Geometry, Intersects, Rect};

use super::Figure;
use super::region::{Outline, Region};
use super::space::{Space, Stroke};
use crate::stop::checkpoint;
use crate::temporal::{Builder, Frame, Interp, Point, Subtype};
use crate::{Result, geodesy};

/// Where a stroke is nearest to something.
#[derive(Debug, Clone, Copy)]
pub(super) struct Gap {
    pub distance: f64,
    /// How far along the stroke.
    pub fraction: f64,
    /// The nearest point of the other thing.
    pub target: Point,
}

/// The gap between strokes that do not cross, which starts at an end of one of them. Ties go to the earliest.
pub(super) fn gap(stroke: &Stroke, other: &Stroke) -> Gap {
    let to = |fraction, target| Gap { distance: stroke.space.distance(stroke.at(fraction), target), fraction, target };
    let from_end = |fraction| to(fraction, other.at(other.project(stroke.at(fraction))));
    let to_end = |end| to(stroke.project(end), end);
    let nearer = |a: Gap, b: Gap| if (b.distance, b.fraction) < (a.distance, a.fraction) { b } else { a };
    if stroke.is_point() {
        from_end(0.0)
    } else if other.is_point() {
        to_end(other.from)
    } else {
        nearer(nearer(from_end(0.0), from_end(1.0)), nearer(to_end(other.from), to_end(other.to)))
    }
}

/// The least distance between two rectangles.
///
/// ```
/// # use wakeline_kernels::{spatial::rect_distance, temporal::Frame};
/// let (a, b) = (geo::Rect::new((0.0, 0.0), (1.0, 1.0)), geo::Rect::new((4.0, 5.0), (6.0, 6.0)));
/// assert_eq!(rect_distance(a, b, Frame::PLANE), 5.0); // They are 3 across and 4 up from each other.
/// ```
pub fn rect_distance(a: Rect, b: Rect, frame: Frame) -> f64 {
    let space = Space::from(frame);
    let apart = |axis: fn(Point) -> f64| (axis(a.min()) - axis(b.max())).max(axis(b.min()) - axis(a.max())).max(0.0);
    let (across, up) = (apart(|point| point.x), apart(|point| point.y));
    if space == Space::Plane {
        return across.hypot(up);
    }
    if across == 0.0 {
        let south = a.max().y.min(b.max().y);
        return geodesy::distance(0.0, south, 0.0, south + up);
    }
    let sides = |rect: Rect| {
        let side = |x| Stroke { from: Point { x, y: rect.min().y }, to: Point { x, y: rect.max().y }, space };
        // A side from pole to pole would name no one great circle.
        [rect.min().x, rect.max().x].map(side).into_iter().flat_map(|side| [side.part(0.0, 0.5), side.part(0.5, 1.0)])
    };
    sides(a).flat_map(|a| sides(b).map(move |b| gap(&a, &b).distance)).fold(f64::INFINITY, f64::min)
}

/// The least distance from a rectangle to a geometry, or `None` if that is empty.
pub fn rect_to_geometry(rect: Rect, figure: Figure, frame: Frame) -> Result<Option<f64>> {
    let Some(region) = Region::new(figure, frame)? else { return Ok(None) };
    if figure.geometry.intersects(&rect) {
        return Ok(Some(0.0));
    }
    // A point that walks round the rectangle, in steps so short that on the globe it keeps to the parallels.
    let steps = if frame.geodetic { (rect.width().min(360.0) * 100.0) as u32 + 2 } else { 1 };
    let mut walk = Builder::verbatim(Interp::Linear, frame);
    let sides = rect.to_lines().map(|side| Stroke { from: side.start, to: side.end, space: Space::Plane });
    let places = sides.iter().flat_map(|side| (0..=steps).map(|step| side.at(f64::from(step) / f64::from(steps))));
    places.zip(0..).for_each(|(place, time)| walk.push(time, place));
    Ok(walk.finish(Subtype::Sequence).and_then(|walk| region.nearest(walk.view())).map(|nearest| nearest.distance))
}

/// The least distance between geometries on PostGIS's sphere, with edges along great circles. `None` if one is empty.
pub fn sphere_distance(a: Figure, b: Figure) -> Option<f64> {
    let metres =
        |a: Point, b: Point| geodesy::haversine(a.x, a.y, b.x, b.y) * (geodesy::MEAN_RADIUS / geodesy::EARTH_RADIUS);
    if let (Geometry::Point(a), Geometry::Point(b)) = (a.geometry, b.geometry) {
        return Some(metres(a.0, b.0));
    }
    if a.intersects(b) {
        return Some(0.0);
    }
    let arcs = |geometry| -> Vec<_> {
        let edges = Outline::of(geometry).edges.into_iter();
        edges.map(|edge| Stroke { from: edge.line.start, to: edge.line.end, space: Space::Globe }).collect()
    };
    let (a, b) = (arcs(a.geometry), arcs(b.geometry));
    let to_arc = |point: Point, arc: &Stroke| metres(point, arc.at(arc.project(point)));
    let between =
        |a: &Stroke, b: &Stroke| to_arc(a.from, b).min(to_arc(a.to, b)).min(to_arc(b.from, a)).min(to_arc(b.to, a));
    a.iter().flat_map(|a| b.iter().map(move |b| between(a, b))).inspect(|_| checkpoint()).reduce(f64::min)
}
