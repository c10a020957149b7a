//! Tells whether polygons have a well-defined inside.
//!
//! geo's `Validation` compares every edge with every other, which a coastline cannot afford. This asks an index.

use std::ops::ControlFlow;

use geo::line_intersection::{LineIntersection, line_intersection};
use geo::{Coord, Line, LineString, Polygon};

use super::{Area, AreaIndex, Bounds, BoxIndex, Location};
use crate::stop::checkpoint;
use crate::{Result, refuse};

/// Refuses polygons with a degenerate ring, rings that cross, a hole outside its shell, or parts that overlap.
/// Rings may touch each other at points, and may run in either direction.
///
/// ```
/// # use wakeline_kernels::proximity::check_polygons;
/// let bow_tie = geo::wkt!(POLYGON((0.0 0.0, 2.0 2.0, 2.0 0.0, 0.0 2.0, 0.0 0.0)));
/// assert_eq!(check_polygons(&[bow_tie]).unwrap_err().0, "two edges cross at (1, 1)");
/// ```
pub fn check_polygons(polygons: &[Polygon]) -> Result<()> {
    let rings = polygons.iter().flat_map(|polygon| std::iter::once(polygon.exterior()).chain(polygon.interiors()));
    check_edges(rings)?;
    for polygon in polygons.iter().filter(|polygon| !polygon.interiors().is_empty()) {
        let shell = Area::within_ring(polygon.exterior());
        let mut points = polygon.interiors().iter().flat_map(samples);
        if let Some(Coord { x, y }) = points.find(|point| shell.locate(point.x, point.y) == Location::Outside) {
            refuse!("a hole lies outside its polygon at ({x}, {y})");
        }
        let holes: Vec<_> = polygon.interiors().iter().map(|hole| Polygon::new(hole.clone(), vec![])).collect();
        check_apart(&holes, "holes")?;
    }
    check_apart(polygons, "parts")
}

struct Edge {
    line: Line,
    ring: usize,
    /// The position of the ring's next edge in the list of all edges.
    next: usize,
}

fn check_edges<'a>(rings: impl Iterator<Item = &'a LineString>) -> Result<()> {
    let mut edges = Vec::new();
    for (ring, points) in rings.enumerate() {
        if let Some(Coord { x, y }) = points.coords().find(|point| !(point.x.is_finite() && point.y.is_finite())) {
            refuse!("({x}, {y}) is not a point");
        }
        let lines: Vec<Line> = points.lines().filter(|line| line.start != line.end).collect();
        let (first, count) = (edges.len(), lines.len());
        if count < 3 {
            refuse!("a ring has fewer than three different points");
        }
        edges.extend(lines.into_iter().enumerate().map(|(at, line)| Edge {
            line,
            ring,
            next: first + (at + 1) % count,
        }));
    }
    let bounds = |edge: &Edge| {
        let [start, end] = [edge.line.start, edge.line.end].map(|point| Bounds::space(point.x_y(), point.x_y()));
        start.hull(&end)
    };
    let index = BoxIndex::new((0..).zip(edges.iter().map(bounds)).collect());
    for (at, edge) in edges.iter().enumerate() {
        checkpoint();
        let mut outcome = Ok(());
        let _ = index.search(&bounds(edge), |other_at| {
            if other_at as usize > at {
                let other = &edges[other_at as usize];
                outcome = check_pair(edge, other, edge.next == other_at as usize || other.next == at);
            }
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        outcome?;
    }
    Ok(())
}

fn check_pair(a: &Edge, b: &Edge, adjacent: bool) -> Result<()> {
    match line_intersection(a.line, b.line) {
        Some(LineIntersection::Collinear { intersection: Line { start, end } }) if start != end => {
            refuse!("two edges run along each other from ({}, {})", start.x, start.y)
        }
        Some(LineIntersection::SinglePoint { intersection: Coord { x, y }, is_proper: true }) => {
            refuse!("two edges cross at ({x}, {y})")
        }
        Some(LineIntersection::SinglePoint { intersection: Coord { x, y }, .. }) if a.ring == b.ring && !adjacent => {
            refuse!("a ring touches itself at ({x}, {y})")
        }
        _ => Ok(()),
    }
}

/// Given that no edges cross, polygons overlap only if a stretch of one's shell lies inside another.
fn check_apart(polygons: &[Polygon], what: &str) -> Result<()> {
    if polygons.len() < 2 {
        return Ok(());
    }
    let index = AreaIndex::new(polygons.chunks(1));
    let mut around = Vec::new();
    for (polygon, number) in polygons.iter().zip(0..) {
        for Coord { x, y } in samples(polygon.exterior()) {
            index.containing(x, y, &mut around);
            if around.iter().any(|&other| other != number) {
                refuse!("two {what} overlap at ({x}, {y})");
            }
        }
    }
    Ok(())
}

fn samples(ring: &LineString) -> impl Iterator<Item = Coord> {
    ring.lines().flat_map(|line| [line.start, (line.start + line.end) / 2.0]).inspect(|_| checkpoint())
}
