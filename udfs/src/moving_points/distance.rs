//! Distances between moving points, geometries, boxes and changing numbers.

use geo::{LineString, Rect};
use wakeline_kernels::spatial::{self, Approach, Pair, Region, Trip};
use wakeline_kernels::temporal::{self, TemporalBuf, lift};
use wakeline_kernels::{Error, Result};

use super::motion::resting;
use super::{OTHER, TRIP, region};
use crate::declare::{Catalog, Section, overloads};
use crate::types::wkb::Shape;
use crate::types::{
    FlatGeometry, Float, Geometry, Indexed, Int, PointGeometry, StBox, TBox, TFloat, TGeogPoint, TGeomPoint, TInt,
};

/// The overloads of a function of two arguments of different types, in either order.
macro_rules! either_order {
    ($($alias:ident in $list:tt,)? |$a:ident: $first:ty, $b:ident: $second:ty| -> $returns:ty $body:block) => {
        [
            overloads!($($alias in $list,)? |$a: $first, $b: $second| -> $returns $body),
            overloads!($($alias in $list,)? |$b: $second, $a: $first| -> $returns $body),
        ]
        .concat()
    };
}

pub(super) fn declare(catalog: &mut Catalog) {
    let example = |name: &str| format!("SELECT {name}({TRIP}, {OTHER})");
    let description = "The distance at every instant of either value, and wherever it is least between two.";
    catalog
        .function(Section::Distance, "tDistance", description, &example("tDistance"))
        .operator("<->")
        .alias("temporal_distance")
        .with(overloads!(T in points, |a: T, b: T| -> TFloat { Pair::new(a, b)?.distance() }))
        .with(either_order!(T in points, |trip: T, point: PointGeometry| -> TFloat {
            Pair::new(trip, resting(trip, point)?.view())?.distance()
        }))
        .with(overloads!(T in numbers, |a: T, b: T| -> T { spatial::number_distance(a, b) }))
        .with(either_order!(|value: TFloat, number: Float| -> TFloat {
            spatial::number_distance(value, lift::constant(&value, number).view())
        }))
        .with(either_order!(|value: TInt, number: Int| -> TInt {
            spatial::number_distance(value, lift::constant(&value, number).view())
        }));

    let description = "The least distance over the time that both share, or NULL if they share none.";
    catalog
        .function(Section::Distance, "nearestApproachDistance", description, &example("nearestApproachDistance"))
        .operator("|=|")
        .with(overloads!(T in points, |a: T, b: T| -> Float { Pair::new(a, b)?.nearest().map(|at| at.distance) }))
        .with(either_order!(T in points, |trip: T, geometry: FlatGeometry| -> Float {
            nearest(trip, geometry)?.map(|at| at.distance)
        }))
        .with(either_order!(T in points, |trip: T, bounds: StBox| -> Float { trip_to_box(trip, &bounds)? }))
        .with(either_order!(|bounds: StBox, geometry: FlatGeometry| -> Float {
            bounds.frame.require_srid(geometry.srid)?;
            spatial::rect_to_geometry(area(&bounds)?, geometry.figure(), bounds.frame)?
        }))
        .with(overloads!(|a: StBox, b: StBox| -> Float {
            a.frame.require_same(b.frame)?;
            let distance = spatial::rect_distance(area(&a)?, area(&b)?, a.frame);
            a.period.zip(b.period).is_none_or(|(a, b)| a.overlaps(&b)).then_some(distance)
        }))
        .with(overloads!(|a: TFloat, b: TFloat| -> Float { spatial::least_number_distance(a, b) }))
        .with(overloads!(|a: TInt, b: TInt| -> Int { spatial::least_number_distance(a, b).map(|least| least as i64) }))
        .with(either_order!(|value: TFloat, number: Float| -> Float {
            spatial::least_number_distance(value, lift::constant(&value, number).view())
        }))
        .with(either_order!(|value: TInt, number: Int| -> Int {
            spatial::least_number_distance(value, lift::constant(&value, number).view()).map(|least| least as i64)
        }))
        .with(
            either_order!(T in numbers, |value: T, bounds: TBox| -> Float { spatial::number_to_box(value, &bounds)? }),
        )
        .with(overloads!(|a: TBox, b: TBox| -> Float { spatial::number_box_distance(&a, &b)? }));

    let description = "The moving point at the first time that it is nearest to the other argument.";
    catalog
        .function(Section::Distance, "nearestApproachInstant", description, &example("nearestApproachInstant"))
        .with(overloads!(T in points, |a: T, b: T| -> T { instant(a, Pair::new(a, b)?.nearest()) }))
        .with(either_order!(T in points, |trip: T, geometry: FlatGeometry| -> T {
            instant(trip, nearest(trip, geometry)?)
        }));
    catalog
        .function(Section::Distance, "shortestLine", "The line of the nearest approach.", &example("shortestLine"))
        .with(overloads!(T in points, |a: T, b: T| -> Geometry { line(a, Pair::new(a, b)?.nearest()) }))
        .with(either_order!(T in points, |trip: T, geometry: FlatGeometry| -> Geometry {
            line(trip, nearest(trip, geometry)?)
        }));

    macro_rules! similarity {
        ($name:literal, $kernel:path, $description:literal) => {
            catalog.function(Section::Distance, $name, $description, &example($name)).with(
                overloads!(T in [TGeomPoint, TGeogPoint, TFloat, TInt], |a: T, b: T| -> Float { $kernel(a, b)? }),
            );
        };
    }
    similarity!("frechetDistance", spatial::frechet_distance, "The discrete Fréchet distance between the instants.");
    similarity!("hausdorffDistance", spatial::hausdorff_distance, "The Hausdorff distance between the instants.");
    similarity!("dynTimeWarpDistance", spatial::dyn_time_warp_distance, "The dynamic time warping distance.");
}

fn nearest(trip: Trip, geometry: Indexed) -> Result<Option<Approach>> {
    Ok(region(trip, geometry)?.and_then(|region| region.nearest(trip)))
}

fn instant(trip: Trip, approach: Option<Approach>) -> Option<TemporalBuf<temporal::Point>> {
    approach.map(|at| TemporalBuf::instant(at.position, at.time, trip.form.frame))
}

fn line(trip: Trip, approach: Option<Approach>) -> Option<Shape> {
    approach.map(|at| Shape { geometry: LineString(vec![at.position, at.target]).into(), srid: trip.form.frame.srid })
}

fn area(bounds: &temporal::StBox) -> Result<Rect> {
    bounds.space.ok_or_else(|| Error("the box has only a period: give it X and Y, as in STBOX X((0,0),(1,1))".into()))
}

fn trip_to_box(trip: Trip, bounds: &temporal::StBox) -> Result<Option<f64>> {
    let area: geo::Geometry = area(bounds)?.into();
    super::restriction::require_frame(trip, bounds)?;
    let Some(during) = trip.at_period(&bounds.period.unwrap_or(trip.period())) else { return Ok(None) };
    Ok(Region::new(&area, trip.form.frame)?.and_then(|region| region.nearest(during.view())).map(|at| at.distance))
}
