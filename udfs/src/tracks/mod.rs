//! Window and scalar functions for track pipelines.

mod series;
mod window;

use wakeline_kernels::tracks::{antimeridian, geohashes};

use crate::declare::{Catalog, Section, overloads};
use crate::types::wkb::Shape;
use crate::types::{Geometry, Int, List, Text};

pub(crate) fn declare(catalog: &mut Catalog) {
    catalog.windows.extend(series::FUNCTIONS.map(window::Series::into_udf));
    let description = "The distinct geohashes of a trip's positions or a geometry's vertices, in order of first visit.";
    catalog
        .call(
            Section::Tracks,
            "geohashes",
            description,
            "tgeogpoint('[POINT(10.4 57.6)@2024-05-04, POINT(10.9 57.7)@2024-05-05]'), 4",
        )
        .with(overloads!(T in points, |trip: T, precision: Int = 6| -> List<Text> {
            geohashes::visited(trip.x().iter().copied().zip(trip.y().iter().copied()), precision)?
        }))
        .with(overloads!(|shape: Geometry, precision: Int = 6| -> List<Text> {
            geohashes::visited(geo::CoordsIter::coords_iter(&shape.geometry).map(Into::into), precision)?
        }));
    let description =
        "Cuts lines and polygons where they cross 180°, so that a flat map draws them the short way round.";
    catalog
        .call(Section::Tracks, "split_antimeridian", description, "ST_GeomFromText('LINESTRING(179 0, -179 2)')")
        .with(overloads!(|shape: Geometry| -> Geometry {
            Shape { geometry: antimeridian::split(shape.geometry.clone())?, srid: shape.srid }
        }));
}
