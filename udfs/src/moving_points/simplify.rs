//! Simplification, and stops.

use wakeline_kernels::spatial;

use super::TRIP;
use crate::declare::{Catalog, Overload, Section, overloads};
use crate::types::{Bool, Float, Interval, TFloat, TGeogPoint, TGeomPoint};

pub(super) fn declare(catalog: &mut Catalog) {
    let mut function = |name: &str, description: &str, arguments: &str, overloads: Vec<Overload>| {
        let example = format!("SELECT {name}({TRIP}, {arguments})");
        catalog.function(Section::Change, name, description, &example).with(overloads);
    };
    function(
        "douglasPeuckerSimplify",
        "Keeps the instants needed to stay within `distance`: at each time if `synchronized`, or else of the path.",
        "4",
        [
            overloads!(T in points, |trip: T, distance: Float, synchronized: Bool = true| -> T {
                spatial::douglas_peucker(trip, distance, synchronized)?
            }),
            overloads!(|value: TFloat, distance: Float, synchronized: Bool = true| -> TFloat {
                // A number has no path apart from its times, and MobilityDB takes the argument all the same.
                let _ = synchronized;
                spatial::douglas_peucker(value, distance, true)?
            }),
        ]
        .concat(),
    );
    function(
        "minDistSimplify",
        "Keeps each instant that is more than `distance` from the last one kept, and the ends of each sequence.",
        "7",
        overloads!(T in [TGeomPoint, TGeogPoint, TFloat], |value: T, distance: Float| -> T {
            spatial::min_distance(value, distance)?
        }),
    );
    function(
        "minTimeDeltaSimplify",
        "Keeps each instant that is more than `duration` after the last one kept, and the ends of each sequence.",
        "INTERVAL '7 minutes'",
        overloads!(T in [TGeomPoint, TGeogPoint, TFloat], |value: T, duration: Interval| -> T {
            spatial::min_time_delta(value, duration)?
        }),
    );
    function(
        "stops",
        "The runs of instants that last `duration` at least and fit a rectangle whose diagonal is `size`.",
        "5, INTERVAL '1 minute'",
        [
            overloads!(T in [TGeomPoint, TGeogPoint, TFloat],
                |value: T, size: Float = 0, duration: Interval = "0 seconds"| -> T {
                spatial::stops(value, size, duration)?
            }),
            overloads!(T in [TGeomPoint, TGeogPoint, TFloat], |value: T, duration: Interval| -> T {
                spatial::stops(value, 0.0, duration)?
            }),
        ]
        .concat(),
    );
}
