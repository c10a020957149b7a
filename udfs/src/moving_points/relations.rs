//! Whether a moving point is in or near something: ever (`e…`), always (`a…`), and at each time (`t…`).

use wakeline_kernels::Result;
use wakeline_kernels::spatial::{self, Pair, Region, Trip};
use wakeline_kernels::temporal::{Period, Subtype, TemporalBuf, span};

use super::{AREA, OTHER, TRIP, misses, region};
use crate::declare::{Catalog, Overload, Section, overloads};
use crate::types::{Bool, FlatGeometry, Float, Indexed, TBool};

/// A moving point and what it is compared with.
enum Operands<'a> {
    Trips(Trip<'a>, Trip<'a>),
    Fixed(Trip<'a>, Indexed<'a>),
}

/// Being at most a distance apart. Intersecting is being no distance apart.
#[derive(Clone, Copy)]
enum Near {
    Intersects,
    Within(f64),
}

impl Near {
    fn distance(self) -> f64 {
        if let Self::Within(distance) = self { distance } else { 0.0 }
    }
}

impl Operands<'_> {
    fn trips(&self) -> [Trip<'_>; 2] {
        match *self {
            Self::Trips(a, b) => [a, b],
            Self::Fixed(trip, _) => [trip, trip],
        }
    }

    /// MEOS usually answers with a sequence set, but with a sequence for two moving points or for boxes that miss.
    fn in_meos_subtype(&self, mut truth: TemporalBuf<bool>) -> TemporalBuf<bool> {
        let is_shortcut = || match *self {
            Self::Trips(..) => true,
            Self::Fixed(trip, shape) => misses(trip, shape.figure().bounds()),
        };
        let are_sequences = self.trips().iter().all(|trip| trip.form.subtype == Subtype::Sequence);
        if are_sequences && truth.ends.len() == 1 && is_shortcut() {
            truth.form.subtype = Subtype::Sequence;
        }
        truth
    }

    /// `None` for a distance that is negative or not a number, an empty geometry, and points that share no time.
    fn answer<T>(
        &self,
        near: Near,
        of_pair: impl Fn(Pair, f64) -> Option<T>,
        of_region: impl Fn(Region, Trip) -> Option<T>,
    ) -> Result<Option<T>> {
        let is_distance = near.distance() >= 0.0;
        Ok(match *self {
            Self::Trips(a, b) => {
                Some(Pair::new(a, b)?).filter(|_| is_distance).and_then(|pair| of_pair(pair, near.distance()))
            }
            Self::Fixed(trip, shape) => {
                region(trip, shape)?.filter(|_| is_distance).and_then(|region| of_region(region, trip))
            }
        })
    }

    fn ever(&self, near: Near) -> Result<Option<bool>> {
        self.answer(
            near,
            |pair, distance| pair.ever_within(distance),
            |region, trip| match near {
                Near::Intersects => Some(region.ever_intersects(trip)),
                Near::Within(distance) => Some(region.ever_within(trip, distance)),
            },
        )
    }

    fn always(&self, near: Near) -> Result<Option<bool>> {
        self.answer(
            near,
            |pair, distance| pair.always_within(distance),
            |region, trip| match near {
                Near::Intersects => Some(region.always_intersects(trip)),
                Near::Within(distance) => Some(region.always_within(trip, distance)),
            },
        )
    }

    /// When they are near, or if `negated` when they are not.
    fn when(&self, near: Near, negated: bool) -> Result<Option<TemporalBuf<bool>>> {
        let trips = self.trips();
        let truth = |time: Vec<Period>, when: Vec<Period>| {
            let truth = spatial::truth(&trips, &time, &if negated { span::difference(&time, &when) } else { when })?;
            Some(if matches!(near, Near::Intersects) { self.in_meos_subtype(truth) } else { truth })
        };
        self.answer(
            near,
            |pair, distance| truth(pair.time(), pair.when_within(distance)),
            |region, trip| match near {
                Near::Intersects => truth(trip.time(), region.when_intersects(trip)),
                Near::Within(distance) => truth(trip.time(), region.when_within(trip, distance)),
            },
        )
    }
}

/// The overloads for two moving points, and for one and a geometry in either order.
macro_rules! symmetric {
    (|$operands:ident $(, $extra:ident: $marker:ty)?| -> $returns:ty $body:block) => {
        [
            overloads!(T in points, |trip: T, geometry: FlatGeometry $(, $extra: $marker)?| -> $returns {
                let $operands = Operands::Fixed(trip, geometry);
                $body
            }),
            overloads!(T in points, |geometry: FlatGeometry, trip: T $(, $extra: $marker)?| -> $returns {
                let $operands = Operands::Fixed(trip, geometry);
                $body
            }),
            overloads!(T in points, |a: T, b: T $(, $extra: $marker)?| -> $returns {
                let $operands = Operands::Trips(a, b);
                $body
            }),
        ]
        .concat()
    };
}

pub(super) fn declare(catalog: &mut Catalog) {
    let mut family = |relation: &str, meaning: &str, arguments: &str, forms: [Vec<Overload>; 3]| {
        let times = [("e", "at some time"), ("a", "all the time"), ("t", "at each time")];
        for ((prefix, time), overloads) in times.into_iter().zip(forms) {
            let (name, description) = (format!("{prefix}{relation}"), format!("Whether {meaning}, {time}."));
            catalog.call(Section::Relations, &name, &description, arguments).with(overloads);
        }
    };
    family(
        "Intersects",
        "the two share a point",
        &format!("{TRIP}, {AREA}"),
        [
            symmetric!(|both| -> Bool { both.ever(Near::Intersects)? }),
            symmetric!(|both| -> Bool { both.always(Near::Intersects)? }),
            symmetric!(|both| -> TBool { both.when(Near::Intersects, false)? }),
        ],
    );
    family(
        "Disjoint",
        "the two share no point",
        &format!("{TRIP}, {AREA}"),
        [
            symmetric!(|both| -> Bool { both.always(Near::Intersects)?.map(|always| !always) }),
            symmetric!(|both| -> Bool { both.ever(Near::Intersects)?.map(|ever| !ever) }),
            symmetric!(|both| -> TBool { both.when(Near::Intersects, true)? }),
        ],
    );
    family(
        "Dwithin",
        "the two are at most `distance` apart (metres, for a tgeogpoint)",
        &format!("{TRIP}, {OTHER}, 2"),
        [
            symmetric!(|both, distance: Float| -> Bool { both.ever(Near::Within(distance))? }),
            symmetric!(|both, distance: Float| -> Bool { both.always(Near::Within(distance))? }),
            symmetric!(|both, distance: Float| -> TBool { both.when(Near::Within(distance), false)? }),
        ],
    );
    family(
        "Contains",
        "the geometry contains the point",
        &format!("{AREA}, {TRIP}"),
        [
            overloads!(T in points, |geometry: FlatGeometry, trip: T| -> Bool {
                region(trip, geometry)?.map(|region| region.ever_contains(trip))
            }),
            overloads!(T in points, |geometry: FlatGeometry, trip: T| -> Bool {
                region(trip, geometry)?.map(|region| region.always_contains(trip))
            }),
            overloads!(T in points, |geometry: FlatGeometry, trip: T| -> TBool {
                let when = region(trip, geometry)?.map(|region| region.when_contains(trip));
                let truth = when.and_then(|when| spatial::truth(&[trip], &trip.time(), &when));
                truth.map(|truth| Operands::Fixed(trip, geometry).in_meos_subtype(truth))
            }),
        ],
    );
}
