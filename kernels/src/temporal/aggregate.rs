//! Folds many temporal values into one, moment by moment.

use super::compare::Compared;
use super::lift::{combine, map};
use super::{Base, Frame, Interp, Point, Subtype, Temporal, TemporalBuf};
use crate::Result;
use crate::geodesy::{EARTH_RADIUS, Vector};

/// The value that is, at each moment, `function` folded over those of `values` that are defined then.
///
/// `switches` says that the function picks one of its arguments, so that the result bends where they cross.
/// Halves are folded first, which keeps the work near the number of instants times the logarithm of that of values.
///
/// ```
/// # use wakeline_kernels::{examples::number, temporal::aggregate::fold};
/// let (rising, falling) = (number(&[0.0, 4.0]), number(&[4.0, 0.0]));
/// let least = fold(&[rising.view(), falling.view()], &|a, b| a.min(*b), true).unwrap();
/// assert_eq!(least.unwrap().values, [0.0, 2.0, 0.0]);
/// ```
pub fn fold<B: Compared>(
    values: &[Temporal<B>],
    function: &dyn Fn(&B, &B) -> B,
    switches: bool,
) -> Result<Option<TemporalBuf<B>>> {
    let folded = match values {
        [] => None,
        [only] => Some(only.to_buf()),
        _ => {
            let (left, right) = values.split_at(values.len() / 2);
            match (fold(left, function, switches)?, fold(right, function, switches)?) {
                (Some(a), Some(b)) => fold_pair(&a.view(), &b.view(), function, switches)?,
                (a, b) => a.or(b),
            }
        }
    };
    Ok(folded.map(as_set))
}

/// The value as aggregates give it: a discrete sequence or a sequence set.
pub fn as_set<B: Base>(mut value: TemporalBuf<B>) -> TemporalBuf<B> {
    value.form.subtype = if value.form.interp == Interp::Discrete { Subtype::Sequence } else { Subtype::SequenceSet };
    value
}

fn fold_pair<B: Compared>(
    a: &Temporal<B>,
    b: &Temporal<B>,
    function: &dyn Fn(&B, &B) -> B,
    switches: bool,
) -> Result<Option<TemporalBuf<B>>> {
    a.form.frame.require_same(b.form.frame)?;
    let mut shared = combine(a, b, function, |start, end| B::crossing(start, end, false).filter(|_| switches));
    if let Some(shared) = &mut shared {
        shared.form.frame = a.form.frame;
    }
    let mut parts: Vec<_> =
        [shared, a.minus_periods(&b.time()), b.minus_periods(&a.time())].into_iter().flatten().collect();
    // Steps and ramps may be folded together, whatever their order, since steps can be written as flat ramps.
    if a.form.interp == Interp::Linear || b.form.interp == Interp::Linear {
        for part in parts.iter_mut().filter(|part| part.form.interp != Interp::Linear) {
            if let Some(linear) = part.view().with_interp(Interp::Linear)? {
                *part = linear;
            }
        }
    }
    TemporalBuf::merge(&parts.iter().map(TemporalBuf::view).collect::<Vec<_>>())
}

/// What a moving point adds to a [`centroid`], as two planar points that can be summed: `(x, y)` and `(z, count)`.
///
/// On the globe these are metres from its centre, so that the antimeridian is nothing special.
pub fn centroid_terms(trip: &Temporal<Point>) -> Vec<TemporalBuf<Point>> {
    let Frame { srid, geodetic } = trip.form.frame;
    let place = |Point { x, y }| if geodetic { Vector::at(x, y) * EARTH_RADIUS } else { Vector(x, y, 0.0) };
    let terms: [fn(Vector) -> Point; 2] = [|place| (place.0, place.1).into(), |place| (place.2, 1.0).into()];
    terms.map(|term| map(trip, Frame { srid, geodetic: false }, |point| term(place(point)))).into()
}

/// The mean position at each moment, from the sums of the [`centroid_terms`].
pub fn centroid(sums: &[Temporal<Point>], geodetic: bool) -> Option<TemporalBuf<Point>> {
    let [first, second] = sums else { return None };
    let mean =
        |xy: &Point, rest: &Point| if geodetic { Vector(xy.x, xy.y, rest.x).position().into() } else { *xy / rest.y };
    let mut centroid = combine(first, second, mean, |_, _| None)?;
    centroid.form.frame = Frame { geodetic, ..first.form.frame };
    Some(centroid)
}
