//! Functions of moving points.

mod distance;
mod motion;
mod relations;
mod restriction;
mod simplify;

use geo::{Intersects, Rect};
use wakeline_kernels::Result;
use wakeline_kernels::spatial::{Region, Trip};
use wakeline_kernels::temporal::StBox;

use crate::declare::Catalog;
use crate::types::Indexed;

/// Values for the examples.
const TRIP: &str =
    "tgeompoint('[POINT(0 1)@2024-05-04 10:00, POINT(6 1)@2024-05-04 10:06, POINT(6 5)@2024-05-04 10:08]')";
const OTHER: &str = "tgeompoint('[POINT(6 0)@2024-05-04 10:00, POINT(0 0)@2024-05-04 10:06]')";
const VOYAGE: &str = "tgeogpoint('[POINT(12.6 55.7)@2024-05-04 10:00, POINT(12.7 56)@2024-05-04 12:00]')";
const AREA: &str = "ST_MakeEnvelope(2, 0, 4, 3)";

pub(crate) fn declare(catalog: &mut Catalog) {
    motion::declare(catalog);
    distance::declare(catalog);
    relations::declare(catalog);
    restriction::declare(catalog);
    simplify::declare(catalog);
}

/// The geometry, prepared for the trip, or `None` if it is empty.
fn region<'a>(trip: Trip, shape: Indexed<'a>) -> Result<Option<Region<'a>>> {
    trip.form.frame.require_srid(shape.srid)?;
    Region::new(shape.figure(), trip.form.frame)
}

/// Whether the box around the trip misses `area`. MEOS then takes a shortcut, whose answer has the trip's own subtype.
fn misses(trip: Trip, area: Option<Rect>) -> bool {
    area.zip(StBox::around(&trip).space).is_some_and(|(area, own)| !area.intersects(&own))
}
