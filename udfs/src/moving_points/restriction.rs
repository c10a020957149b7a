//! A moving point inside, or outside, a geometry or a box.

use geo::Rect;
use wakeline_kernels::Result;
use wakeline_kernels::spatial::{self, Trip};
use wakeline_kernels::temporal::{self, Frame, Period, Point, TemporalBuf, span};

use super::{AREA, TRIP, misses, region};
use crate::declare::{Catalog, Section, overloads};
use crate::types::{Bool, FlatGeometry, Indexed, StBox};

pub(super) fn declare(catalog: &mut Catalog) {
    let with_area = format!("{TRIP}, {AREA}");
    let description = "The point while it is in the geometry or on its boundary.";
    catalog.call(Section::Restriction, "atGeometry", description, &with_area).with(
        overloads!(T in points, |trip: T, geometry: FlatGeometry| -> T { trip.at_periods(&when_in(trip, geometry)?) }),
    );
    catalog
        .call(Section::Restriction, "minusGeometry", "The point while it is outside the geometry.", &with_area)
        .with(overloads!(T in points, |trip: T, geometry: FlatGeometry| -> T {
            without(trip, &when_in(trip, geometry)?, geometry.figure().bounds(), None)
        }));
    let with_box = format!("{TRIP}, stbox('STBOX X((2,0),(4,3))')");
    let description = "The point while it is in the box. Its north and east borders count only if `border_inc`.";
    catalog.call(Section::Restriction, "atStbox", description, &with_box).with(
        overloads!(T in points, |trip: T, bounds: StBox, border_inc: Bool = true| -> T {
            match bounds {
                temporal::StBox { space: None, period: Some(period), .. } => trip.at_period(&period),
                _ => trip.at_periods(&when_in_box(trip, &bounds, border_inc)?),
            }
        }),
    );
    catalog.call(Section::Restriction, "minusStbox", "The point while it is outside the box.", &with_box).with(
        overloads!(T in points, |trip: T, bounds: StBox, border_inc: Bool = true| -> T {
            without(trip, &when_in_box(trip, &bounds, border_inc)?, bounds.space, bounds.period)
        }),
    );
}

/// Refuses a box of another SRID. A plain box with none is taken to be in the trip's frame, like a geometry.
pub(super) fn require_frame(trip: Trip, bounds: &temporal::StBox) -> Result<()> {
    if bounds.space.is_none() || bounds.frame == Frame::PLANE {
        Ok(())
    } else {
        trip.form.frame.require_same(bounds.frame)
    }
}

fn when_in(trip: Trip, geometry: Indexed) -> Result<Vec<Period>> {
    Ok(region(trip, geometry)?.map(|region| region.when_intersects(trip)).unwrap_or_default())
}

fn when_in_box(trip: Trip, bounds: &temporal::StBox, border_inc: bool) -> Result<Vec<Period>> {
    require_frame(trip, bounds)?;
    let period = [bounds.period.unwrap_or(trip.period())];
    let Some(area) = bounds.space else { return Ok(period.into()) };
    Ok(span::intersection(&period, &spatial::when_in_rect(trip, area, border_inc)?))
}

/// As in MEOS, a sequence stays one only if it misses the box of `area` and `period`. Otherwise it becomes a set.
fn without(trip: Trip, periods: &[Period], area: Option<Rect>, period: Option<Period>) -> Option<TemporalBuf<Point>> {
    let misses_box = || period.is_some_and(|period| !period.overlaps(&trip.period())) || misses(trip, area);
    if periods.is_empty() && misses_box() { Some(trip.to_buf()) } else { trip.minus_periods(periods) }
}
