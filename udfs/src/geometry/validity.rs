//! Whether a geometry is well formed.

use geo::{CoordsIter, Validation};
use wakeline_kernels::proximity::{Area, check_polygons};
use wakeline_kernels::{Result, refuse};

use super::{SQUARE, function};
use crate::declare::{Catalog, overloads};
use crate::types::{Bool, Geometry, Text};

/// geo compares every edge of a ring with every other. Beyond this many, that takes seconds and cannot be cancelled.
const MOST_PLAIN_VERTICES: usize = 5000;

pub(super) fn declare(catalog: &mut Catalog) {
    let is_valid = overloads!(|geometry: Geometry| -> Bool { flaw(&geometry.geometry)?.is_none() });
    function(catalog, "ST_IsValid", "Whether it is well formed.", SQUARE, is_valid);
    let reason = overloads!(|geometry: Geometry| -> Text {
        flaw(&geometry.geometry)?.unwrap_or_else(|| "Valid Geometry".into())
    });
    function(catalog, "ST_IsValidReason", "Why it is not well formed.", SQUARE, reason);
}

fn flaw(geometry: &geo::Geometry) -> Result<Option<String>> {
    require_finite(geometry)?;
    if geometry.coords_count() > MOST_PLAIN_VERTICES {
        if let Some(polygons) = Area::polygons_of(geometry) {
            return Ok(check_polygons(polygons).err().map(|error| error.0));
        }
        if let geo::Geometry::GeometryCollection(parts) = geometry {
            return parts.iter().find_map(|part| flaw(part).transpose()).transpose();
        }
    }
    Ok(geometry.check_validation().err().map(|error| error.to_string()))
}

pub(super) fn is_finite(geometry: &geo::Geometry) -> bool {
    let test = |point: geo::Coord| (point.x + point.y).is_finite();
    // The iterator over every kind of geometry is slow, so the usual kinds go without it.
    match geometry {
        geo::Geometry::Point(point) => test(point.0),
        geo::Geometry::Polygon(area) => area.coords_iter().all(test),
        _ => geometry.coords_iter().all(test),
    }
}

pub(super) fn require_finite(geometry: &geo::Geometry) -> Result<()> {
    if !is_finite(geometry) {
        refuse!("a geometry has a coordinate that is not a finite number. Filter such rows out with WHERE.");
    }
    Ok(())
}
