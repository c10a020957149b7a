//! Cuts geometries at the antimeridian, as RFC 7946 asks, so that a flat map draws no line around the world.

use geo::orient::Direction;
use geo::{
    BooleanOps, BoundingRect, Coord, CoordsIter, Geometry, GeometryCollection, Line, LineString, MapCoords,
    MultiLineString, MultiPolygon, Orient, Polygon, Rect, Translate,
};

use crate::Result;
use crate::geodesy::{check_position, wrap_longitude};

/// The geometry cut wherever an edge, taken the short way round, crosses 180°. Anything else is returned as it is.
///
/// ```
/// # use wakeline_kernels::tracks::antimeridian::split;
/// let cut = split(geo::wkt!(LINESTRING(179.0 0.0, -177.0 4.0)).into()).unwrap();
/// assert_eq!(cut, geo::wkt!(MULTILINESTRING((179.0 0.0, 180.0 1.0), (-180.0 1.0, -177.0 4.0))).into());
/// ```
pub fn split(geometry: Geometry) -> Result<Geometry> {
    let geometry = geometry.map_coords(|Coord { x, y }| Coord { x: wrap(x), y });
    geometry.coords_iter().try_for_each(|Coord { x, y }| check_position(x, y))?;
    Ok(match geometry {
        Geometry::LineString(line) => match <[_; 1]>::try_from(split_line(line)) {
            Ok([line]) => line.into(),
            Err(parts) => MultiLineString(parts).into(),
        },
        Geometry::MultiLineString(lines) => lines.into_iter().flat_map(split_line).collect::<MultiLineString>().into(),
        Geometry::Polygon(polygon) => one_or_many(split_polygon(polygon)),
        Geometry::MultiPolygon(polygons) => {
            polygons.into_iter().flat_map(split_polygon).collect::<MultiPolygon>().into()
        }
        Geometry::GeometryCollection(members) => {
            Geometry::GeometryCollection(members.into_iter().map(split).collect::<Result<GeometryCollection>>()?)
        }
        other => other,
    })
}

/// The geometry as a flat map must have it, between -180 and 180.
///
/// A line may be a track, so it is cut as [`split`] does. A polygon covers what it does in every predicate: its edges
/// are straight in longitude and latitude however wide they are, and it is cut only where it runs past 180°.
pub fn for_flat_map(geometry: Geometry) -> Result<Geometry> {
    let in_range = |polygons: &[Polygon]| -> Result<Vec<Polygon>> {
        let mut corners = polygons.iter().flat_map(|polygon| polygon.coords_iter());
        corners.try_for_each(|Coord { x, y }| check_position(wrap(x), y))?;
        Ok(polygons.iter().flat_map(cut_straight).map(with_narrow_edges).collect::<Vec<_>>())
    };
    match geometry {
        Geometry::Polygon(polygon) => in_range(&[polygon]).map(one_or_many),
        Geometry::MultiPolygon(polygons) => in_range(&polygons.0).map(|parts| MultiPolygon(parts).into()),
        Geometry::GeometryCollection(members) => {
            members.into_iter().map(for_flat_map).collect::<Result<_>>().map(Geometry::GeometryCollection)
        }
        other => split(other),
    }
}

/// A longitude a little past 180 is another way to write a crossing.
fn wrap(lon: f64) -> f64 {
    if lon.abs() <= 360.0 { wrap_longitude(lon) } else { lon }
}

fn one_or_many(polygons: Vec<Polygon>) -> Geometry {
    <[_; 1]>::try_from(polygons).map_or_else(|parts| MultiPolygon(parts).into(), |[polygon]| polygon.into())
}

fn cut_straight(polygon: &Polygon) -> Vec<Polygon> {
    if polygon.coords_iter().all(|corner| corner.x.abs() <= 180.0) {
        return vec![polygon.clone()];
    }
    with_corners_of(polygon, in_one_world(polygon))
}

/// Some readers, such as Elasticsearch, take any edge the short way round. So a wide one gets a corner in its middle.
fn with_narrow_edges(polygon: Polygon) -> Polygon {
    let narrowed = |ring: &LineString| -> LineString {
        let middle = |edge: &Line| (turn(edge.dx()) != 0.0).then(|| (edge.start + edge.end) / 2.0);
        let rest = ring.lines().flat_map(|edge| middle(&edge).into_iter().chain([edge.end]));
        ring.0.first().copied().into_iter().chain(rest).collect()
    };
    Polygon::new(narrowed(polygon.exterior()), polygon.interiors().iter().map(narrowed).collect())
}

fn split_line(line: LineString) -> Vec<LineString> {
    let mut parts = Vec::new();
    let mut part: Vec<Coord> = line.0.first().copied().into_iter().collect();
    for edge in line.lines() {
        if edge.dx().abs() > 180.0 {
            let side = 180f64.copysign(edge.start.x);
            let width = wrap_longitude(edge.dx());
            let y = edge.start.y + if width == 0.0 { 0.0 } else { edge.dy() * (side - edge.start.x) / width };
            part.extend((edge.start.x != side).then_some(Coord { x: side, y }));
            parts.push(LineString(std::mem::take(&mut part)));
            part.extend((edge.end != Coord { x: -side, y }).then_some(Coord { x: -side, y }));
        }
        part.push(edge.end);
    }
    parts.push(LineString(part));
    parts.retain(|part| part.0.len() > 1);
    if parts.is_empty() { vec![line] } else { parts }
}

fn split_polygon(polygon: Polygon) -> Vec<Polygon> {
    let rings = || std::iter::once(polygon.exterior()).chain(polygon.interiors());
    if !rings().any(|ring| ring.lines().any(|edge| turn(edge.dx()) != 0.0)) {
        return vec![polygon];
    }
    let holes = polygon.interiors().iter().map(cut_ring);
    let parts = holes.fold(cut_ring(polygon.exterior()), |parts, hole| parts.difference(&hole));
    with_corners_of(&polygon, parts)
}

/// Clipping rounds to a grid, so the corners of a polygon's parts are put back where they were.
fn with_corners_of(polygon: &Polygon, parts: MultiPolygon) -> Vec<Polygon> {
    let xs = sorted(polygon.coords_iter().map(|corner| wrap(corner.x)).chain([-180.0, 180.0]));
    let ys = sorted(polygon.coords_iter().map(|corner| corner.y).chain([-90.0, 90.0]));
    parts.map_coords(|Coord { x, y }| Coord { x: snap(x, &xs), y: snap(y, &ys) }).orient(Direction::Default).0
}

/// What to add to longitudes after an edge of this width. An edge from -180 to 180 spans the map on purpose.
fn turn(width: f64) -> f64 {
    if width.abs() > 180.0 && width.abs() < 360.0 { -360f64.copysign(width) } else { 0.0 }
}

/// The area inside a ring, as polygons between -180 and 180. A ring that goes round the Earth holds the nearer pole.
fn cut_ring(ring: &LineString) -> MultiPolygon {
    let mut offset = 0.0;
    let mut unrolled: Vec<Coord> = ring.0.first().copied().into_iter().collect();
    for edge in ring.lines() {
        offset += turn(edge.dx());
        unrolled.push(Coord { x: edge.end.x + offset, y: edge.end.y });
    }
    if offset != 0.0 {
        let (x, pole) = (unrolled[0].x, 90f64.copysign(ring.coords().map(|corner| corner.y).sum()));
        unrolled.extend([Coord { x: x + offset, y: pole }, Coord { x, y: pole }]);
    }
    in_one_world(&Polygon::new(LineString(unrolled), vec![]))
}

/// A polygon whose longitudes run past 180 or -180, as parts between them.
fn in_one_world(unrolled: &Polygon) -> MultiPolygon {
    let Some(bounds) = unrolled.bounding_rect() else { return MultiPolygon(vec![]) };
    let [first, last] = [bounds.min().x, bounds.max().x].map(|x| (x / 360.0).round() as i32);
    let in_world = |world: i32| {
        let centre = 360.0 * f64::from(world);
        let (west, east) = (bounds.min().x.max(centre - 180.0), bounds.max().x.min(centre + 180.0));
        let window = Rect::new((west, bounds.min().y), (east, bounds.max().y));
        unrolled.intersection(&window.to_polygon()).translate(-centre, 0.0)
    };
    (first..=last).flat_map(in_world).collect()
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// The nearest of the sorted `known` values if it is within clipping's rounding error, else the value itself.
fn snap(value: f64, known: &[f64]) -> f64 {
    const ROUNDING: f64 = 1e-6;
    let next = known.partition_point(|known| *known < value);
    let beside = known[next.saturating_sub(1)..known.len().min(next + 1)].iter().copied();
    let nearest = beside.min_by(|a, b| (a - value).abs().total_cmp(&(b - value).abs()));
    nearest.filter(|nearest| (nearest - value).abs() < ROUNDING).unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use geo::{Area, wkt};

    use super::*;

    #[test]
    fn a_line_that_starts_on_the_antimeridian_stays_whole() {
        let touching = wkt!(LINESTRING(180.0 0.0, -179.0 1.0));
        assert_eq!(split(touching.into()).unwrap(), wkt!(LINESTRING(-180.0 0.0, -179.0 1.0)).into());
    }

    #[test]
    fn polygons_keep_their_area() {
        let holed = wkt!(POLYGON(
            (170.0 0.0, -170.0 0.0, -170.0 10.0, 170.0 10.0, 170.0 0.0),
            (-179.0 1.0, 179.0 1.0, 179.0 2.0, -179.0 2.0, -179.0 1.0)
        ));
        let cap = wkt!(POLYGON((0.0 80.0, 120.0 80.0, -120.0 80.0, 0.0 80.0)));
        let band = wkt!(POLYGON((-180.0 0.0, 180.0 0.0, 180.0 1.0, -180.0 1.0, -180.0 0.0)));
        for (polygon, area) in [(holed, 198.0), (cap, 3600.0), (band, 360.0)] {
            let cut = split(polygon.into()).unwrap();
            assert_eq!(cut.unsigned_area(), area);
            assert!(cut.coords_iter().all(|corner| corner.x.abs() <= 180.0));
        }
    }
}
