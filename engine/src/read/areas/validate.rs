//! From the rows of any format to named, valid areas.

use geo::{Coord, CoordsIter, Geometry, HasDimensions, MultiPolygon, Polygon};
use wakeline_kernels::proximity::check_polygons;
use wakeline_kernels::suggest::did_you_mean;
use wakeline_kernels::{Error, Result, refuse};

use super::Area;
use crate::formats::features::Feature;

/// The attributes that name an area, best first.
const ID_NAMES: [&str; 3] = ["area_id", "id", "name"];
/// Published outlines pass the edge of the map by a rounding error.
const ROUNDING_DEGREES: f64 = 1e-6;

/// Names and checks the features of one file. Areas that nothing names are numbered, after the `earlier` ones.
pub(super) fn to_areas(features: Vec<Feature>, id: Option<&str>, earlier: usize) -> Result<Vec<Area>> {
    let is_used = |name: &&str| features.iter().any(|feature| feature.attribute(name).is_some());
    if let (Some(id), Some(first)) = (id.filter(|id| !is_used(id)), features.first()) {
        let names: Vec<&str> = first.attributes.iter().map(|(name, _)| name.as_str()).collect();
        let hint = did_you_mean(id, names.iter().copied());
        refuse!("no area has a value for '{id}'.{hint} The first has: {}", names.join(", "));
    }
    let id_names: Vec<&str> = id.map_or_else(|| ID_NAMES.into_iter().filter(is_used).collect(), |id| vec![id]);
    let to_area = |(feature, number): (Feature, usize)| {
        let id = match (id_names.iter().find_map(|name| feature.attribute(name)), id_names.first()) {
            (Some(id), _) => id.to_string(),
            (None, None) => number.to_string(),
            (None, Some(name)) => {
                refuse!("{} has no {name}. Fill it in, or name another column with id =>", feature.place)
            }
        };
        match feature.geometry.and_then(|geometry| geometry.map(checked).transpose()) {
            Ok(geometry) => Ok(Area { id, geometry }),
            Err(error) => refuse!("{} (area {id}): {error}", feature.place),
        }
    };
    features.into_iter().zip(earlier + 1..).map(to_area).collect()
}

fn checked(geometry: Geometry) -> Result<Geometry> {
    let is_single = matches!(geometry, Geometry::Polygon(_));
    let mut polygons = Vec::new();
    collect_polygons(geometry, &mut polygons)?;
    polygons.iter().flat_map(CoordsIter::coords_iter).try_for_each(check_degrees)?;
    check_polygons(&polygons)
        .map_err(|flaw| Error(format!("the polygon is not valid: {flaw}. Repair it, as with ogr2ogr -makevalid")))?;
    Ok(if is_single && !polygons.is_empty() { polygons.swap_remove(0).into() } else { MultiPolygon(polygons).into() })
}

fn collect_polygons(geometry: Geometry, polygons: &mut Vec<Polygon>) -> Result<()> {
    match geometry {
        Geometry::Polygon(polygon) => polygons.extend(Some(polygon).filter(|polygon| !polygon.is_empty())),
        Geometry::MultiPolygon(parts) => polygons.extend(parts.into_iter().filter(|polygon| !polygon.is_empty())),
        Geometry::GeometryCollection(parts) => {
            parts.into_iter().try_for_each(|part| collect_polygons(part, polygons))?
        }
        Geometry::Point(_) | Geometry::MultiPoint(_) => {
            refuse!("a point is not an area. Keep only polygons in the file")
        }
        _ => refuse!("a line is not an area. Keep only polygons in the file"),
    }
    Ok(())
}

fn check_degrees(Coord { x, y }: Coord) -> Result<()> {
    let is_beyond = |degrees: f64, most: f64| degrees.abs() > most + ROUNDING_DEGREES;
    if is_beyond(x, 360.0) || is_beyond(y, 180.0) {
        refuse!(
            "({x}, {y}) is not a longitude and latitude, so the file seems to be projected. \
             Convert it to WGS 84, as with ogr2ogr -t_srs EPSG:4326"
        );
    } else if is_beyond(y, 90.0) {
        refuse!("({x}, {y}) has a latitude beyond 90. Write the longitude first");
    } else if is_beyond(x, 180.0) {
        refuse!(
            "({x}, {y}) has a longitude beyond 180. Cut the area at the antimeridian, as with ogr2ogr -wrapdateline"
        );
    }
    Ok(())
}
