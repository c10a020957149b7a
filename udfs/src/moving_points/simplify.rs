//! Simplification, and stops.

use wakeline_kernels::spatial;

use super::TRIP;
use crate::declare::{Catalog, Section, overloads};
use crate::types::{Bool, Float, Interval, TFloat, TGeogPoint, TGeomPoint};

pub(super) fn declare(catalog: &mut Catalog) {
    let description =
        "Keeps the instants needed to stay within `distance`: at each time if `synchronized`, or else of the path.";
    catalog
        .call(Section::Change, "douglasPeuckerSimplify", description, &format!("{TRIP}, 4"))
        .with(overloads!(T in points, |trip: T, distance: Float, synchronized: Bool = true| -> T {
            spatial::douglas_peucker(trip, distance, synchronized)?
        }))
        .with(overloads!(|value: TFloat, distance: Float, synchronized: Bool = true| -> TFloat {
            // A number has no path apart from its times, and MobilityDB takes the argument all the same.
            let _ = synchronized;
            spatial::douglas_peucker(value, distance, true)?
        }));
    let description =
        "Keeps each instant that is more than `distance` from the last one kept, and the ends of each sequence.";
    catalog.call(Section::Change, "minDistSimplify", description, &format!("{TRIP}, 7")).with(
        overloads!(T in [TGeomPoint, TGeogPoint, TFloat], |value: T, distance: Float| -> T {
            spatial::min_distance(value, distance)?
        }),
    );
    let description =
        "Keeps each instant that is more than `duration` after the last one kept, and the ends of each sequence.";
    catalog.call(Section::Change, "minTimeDeltaSimplify", description, &format!("{TRIP}, INTERVAL '7 minutes'")).with(
        overloads!(T in [TGeomPoint, TGeogPoint, TFloat], |value: T, duration: Interval| -> T {
            spatial::min_time_delta(value, duration)?
        }),
    );
    let description =
        "The runs of instants that last `duration` at least and fit a rectangle whose diagonal is `size`.";
    catalog
        .call(Section::Change, "stops", description, &format!("{TRIP}, 5, INTERVAL '1 minute'"))
        .with(overloads!(T in [TGeomPoint, TGeogPoint, TFloat],
            |value: T, size: Float = 0, duration: Interval = "0 seconds"| -> T {
            spatial::stops(value, size, duration)?
        }))
        .with(overloads!(T in [TGeomPoint, TGeogPoint, TFloat], |value: T, duration: Interval| -> T {
            spatial::stops(value, 0.0, duration)?
        }));
}
