//! Relations and distances between two geometries.

use geo::{Contains, CoordsIter, Distance, Euclidean, HasDimensions, Intersects, Relate};
use wakeline_kernels::{Result, spatial};

use super::{SQUARE, common_srid, function};
use crate::Catalog;
use crate::declare::overloads;
use crate::spatial::wkb::Shape;
use crate::types::{Bool, Float, Geometry};

type Pair<'a> = (&'a geo::Geometry, &'a geo::Geometry);

pub(super) fn declare(catalog: &mut Catalog) {
    let arguments = format!("{SQUARE}, ST_Point(1, 1)");
    macro_rules! relation {
        ($name:literal, $description:literal, |$a:ident, $b:ident| $holds:expr) => {
            let overloads = overloads!(|a: Geometry, b: Geometry| -> Bool { pair(a, b)?.map(|($a, $b)| $holds) });
            function(catalog, $name, $description, &arguments, overloads);
        };
    }
    relation!("ST_Intersects", "Whether they share a point.", |a, b| a.intersects(b));
    relation!("ST_Disjoint", "Whether they share no point.", |a, b| !a.intersects(b));
    relation!("ST_Contains", "Whether `b` lies in `a`, and not only on its boundary.", |a, b| contains(a, b));
    relation!("ST_Within", "Whether `a` lies in `b`, and not only on its boundary.", |a, b| contains(b, a));
    relation!("ST_Covers", "Whether no point of `b` is outside `a`.", |a, b| covers(a, b));
    relation!("ST_CoveredBy", "Whether no point of `a` is outside `b`.", |a, b| covers(b, a));
    relation!("ST_Equals", "Whether they have the same points.", |a, b| a.relate(b).is_equal_topo());
    relation!("ST_Touches", "Whether they meet, but their interiors do not.", |a, b| a.relate(b).is_touches());
    relation!("ST_Crosses", "Whether their interiors meet in a lower dimension.", |a, b| a.relate(b).is_crosses());
    relation!("ST_Overlaps", "Whether they have one dimension, and share a part.", |a, b| a.relate(b).is_overlaps());

    let arguments = format!("{SQUARE}, ST_Point(5, 6)");
    let planar = overloads!(|a: Geometry, b: Geometry| -> Float { pair(a, b)?.and_then(distance) });
    function(catalog, "ST_Distance", "The least distance, in the units of the coordinates.", &arguments, planar);
    let within = overloads!(|a: Geometry, b: Geometry, distance: Float| -> Bool {
        pair(a, b)?.map(|pair| self::distance(pair).is_some_and(|least| least <= distance))
    });
    let description = "Whether they are at most `distance` apart, in the units of the coordinates.";
    function(catalog, "ST_DWithin", description, &format!("{arguments}, 5"), within);
    let spherical = overloads!(|a: Geometry, b: Geometry| -> Float {
        let is_on_earth = |geometry| all_coordinates(geometry, |point| point.y.abs() <= 90.0);
        pair(a, b)?.filter(|(a, b)| is_on_earth(a) && is_on_earth(b)).and_then(|(a, b)| spatial::sphere_distance(a, b))
    });
    let description = "The least distance in metres on a sphere of radius 6,371,008.77 m. NULL past a latitude of 90.";
    function(catalog, "ST_DistanceSphere", description, &arguments, spherical);
}

/// The two geometries, unless a coordinate is not finite.
fn pair<'a>(a: &'a Shape, b: &'a Shape) -> Result<Option<Pair<'a>>> {
    common_srid(a.srid, b.srid)?;
    let is_finite =
        |shape: &Shape| all_coordinates(&shape.geometry, |point| point.x.is_finite() && point.y.is_finite());
    Ok((is_finite(a) && is_finite(b)).then_some((&a.geometry, &b.geometry)))
}

/// Points and polygons, which joins test by the million, skip the slow iterator over every kind of geometry.
pub(super) fn all_coordinates(geometry: &geo::Geometry, test: impl Fn(geo::Coord) -> bool) -> bool {
    match geometry {
        geo::Geometry::Point(point) => test(point.0),
        geo::Geometry::Polygon(area) => area.coords_iter().all(test),
        _ => geometry.coords_iter().all(test),
    }
}

fn contains(a: &geo::Geometry, b: &geo::Geometry) -> bool {
    match (a, b) {
        (geo::Geometry::Polygon(area), geo::Geometry::Point(point)) => area.contains(point),
        (geo::Geometry::MultiPolygon(areas), geo::Geometry::Point(point)) => areas.contains(point),
        _ => a.intersects(b) && a.relate(b).is_contains(),
    }
}

fn covers(a: &geo::Geometry, b: &geo::Geometry) -> bool {
    a.intersects(b) && (matches!(b, geo::Geometry::Point(_)) || a.relate(b).is_covers())
}

fn distance((a, b): Pair) -> Option<f64> {
    (!a.is_empty() && !b.is_empty()).then(|| Euclidean.distance(a, b))
}
