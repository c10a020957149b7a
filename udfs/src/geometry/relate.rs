//! Relations and distances between two geometries.

use wakeline_kernels::Result;
use wakeline_kernels::spatial::{self, Figure};

use super::{SQUARE, function};
use crate::declare::{Catalog, overloads};
use crate::types::wkb::common_srid;
use crate::types::{Bool, Float, Indexed, IndexedGeometry};

pub(super) fn declare(catalog: &mut Catalog) {
    let arguments = format!("{SQUARE}, ST_Point(1, 1)");
    macro_rules! relation {
        ($name:literal, $description:literal, |$a:ident, $b:ident| $holds:expr) => {
            let overloads =
                overloads!(|a: IndexedGeometry, b: IndexedGeometry| -> Bool { pair(a, b)?.map(|($a, $b)| $holds) });
            function(catalog, $name, $description, &arguments, overloads);
        };
    }
    relation!("ST_Intersects", "Whether they share a point.", |a, b| a.intersects(b));
    relation!("ST_Disjoint", "Whether they share no point.", |a, b| !a.intersects(b));
    relation!("ST_Contains", "Whether `b` lies in `a`, and not only on its boundary.", |a, b| a.contains(b));
    relation!("ST_Within", "Whether `a` lies in `b`, and not only on its boundary.", |a, b| b.contains(a));
    relation!("ST_Covers", "Whether no point of `b` is outside `a`.", |a, b| a.covers(b));
    relation!("ST_CoveredBy", "Whether no point of `a` is outside `b`.", |a, b| b.covers(a));
    relation!("ST_Equals", "Whether they have the same points.", |a, b| a.equals(b));
    relation!("ST_Touches", "Whether they meet, but their interiors do not.", |a, b| a.touches(b));
    relation!("ST_Crosses", "Whether their interiors meet in a lower dimension.", |a, b| a.crosses(b));
    relation!("ST_Overlaps", "Whether they have one dimension, and share a part.", |a, b| a.overlaps(b));

    let arguments = format!("{SQUARE}, ST_Point(5, 6)");
    let planar =
        overloads!(|a: IndexedGeometry, b: IndexedGeometry| -> Float { pair(a, b)?.and_then(|(a, b)| a.distance(b)) });
    function(catalog, "ST_Distance", "The least distance, in the units of the coordinates.", &arguments, planar);
    let within = overloads!(|a: IndexedGeometry, b: IndexedGeometry, distance: Float| -> Bool {
        pair(a, b)?.map(|(a, b)| a.distance(b).is_some_and(|least| least <= distance))
    });
    let description = "Whether they are at most `distance` apart, in the units of the coordinates.";
    function(catalog, "ST_DWithin", description, &format!("{arguments}, 5"), within);
    let spherical = overloads!(|a: IndexedGeometry, b: IndexedGeometry| -> Float {
        let is_on_earth =
            |figure: &Figure| figure.bounds().is_none_or(|area| area.min().y >= -90.0 && area.max().y <= 90.0);
        pair(a, b)?.filter(|(a, b)| is_on_earth(a) && is_on_earth(b)).and_then(|(a, b)| spatial::sphere_distance(a, b))
    });
    let description = "The least distance in metres on a sphere of radius 6,371,008.77 m. NULL past a latitude of 90.";
    function(catalog, "ST_DistanceSphere", description, &arguments, spherical);
}

/// The two geometries, unless a coordinate is not finite.
fn pair<'a>(a: Indexed<'a>, b: Indexed<'a>) -> Result<Option<(Figure<'a>, Figure<'a>)>> {
    common_srid(a.srid, b.srid)?;
    Ok(Some((a.figure(), b.figure())).filter(|(a, b)| a.is_finite() && b.is_finite()))
}
