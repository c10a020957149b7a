//! A moving point without its times, as MobilityDB's `trajectory` gives it.

use geo::{Geometry, GeometryCollection, LineString, MultiLineString, MultiPoint};

use super::Trip;
use crate::temporal::{Interp, Point};

/// The places that the point visits: lines where it moves, and points elsewhere.
///
/// ```
/// # use wakeline_kernels::{examples::trip, spatial::trajectory};
/// let path = trajectory(trip(&[(0, 0), (0, 0), (1, 2)]).view());
/// assert_eq!(path, geo::wkt!(LINESTRING(0.0 0.0, 1.0 2.0)).into());
/// ```
pub fn trajectory(trip: Trip) -> Geometry {
    let (mut points, mut lines) = (Vec::new(), Vec::new());
    for sequence in trip.sequences() {
        let mut path: Vec<Point> = sequence.instants().map(|(_, point)| point).collect();
        path.dedup();
        if sequence.interp == Interp::Linear && path.len() > 1 {
            lines.push(LineString(path));
        } else {
            points.append(&mut path);
        }
    }
    if trip.form.interp != Interp::Linear {
        points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
        points.dedup();
    }
    let points = match points.len() {
        0 => None,
        1 => Some(Geometry::Point(points[0].into())),
        _ => Some(MultiPoint::from(points).into()),
    };
    let lines = if lines.len() > 1 { Some(MultiLineString(lines).into()) } else { lines.pop().map(Geometry::from) };
    match (points, lines) {
        (Some(only), None) | (None, Some(only)) => only,
        (points, lines) => Geometry::GeometryCollection(GeometryCollection(points.into_iter().chain(lines).collect())),
    }
}
