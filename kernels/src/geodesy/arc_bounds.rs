//! Boxes, in longitude and latitude, around great-circle paths.

use super::Vector;

/// West, south, east and north of the arc between two points, with its bulge towards the pole.
/// An arc across the antimeridian spans every longitude.
///
/// ```
/// let [_, south, _, north] = wakeline_kernels::geodesy::arc_bounds(-45.0, 45.0, 45.0, 45.0);
/// assert!(south == 45.0 && (north - 54.735_610_317).abs() < 1e-9);
/// ```
pub fn arc_bounds(lon1: f64, lat1: f64, lon2: f64, lat2: f64) -> [f64; 4] {
    let crosses = (lon2 - lon1).abs() > 180.0;
    let (west, east) = if crosses { (-180.0, 180.0) } else { (lon1.min(lon2), lon1.max(lon2)) };
    let (mut south, mut north) = (lat1.min(lat2), lat1.max(lat2));
    if may_turn(lon1, lat1, lon2, lat2) {
        let start = Vector::at(lon1, lat1);
        let (direction, angle) = start.heading(Vector::at(lon2, lat2));
        let summit = direction.2.atan2(start.2).rem_euclid(std::f64::consts::PI);
        if 0.0 < summit && summit < angle {
            let (_, lat) = start.travel(direction, summit).position();
            (south, north) = (south.min(lat), north.max(lat));
        }
    }
    [west, south, east, north]
}

/// The union of the [`arc_bounds`] between consecutive points, of which there must be one at least.
pub fn path_bounds(lon: &[f64], lat: &[f64]) -> [f64; 4] {
    (1..lon.len()).fold([lon[0], lat[0], lon[0], lat[0]], |[west, south, east, north], i| {
        let arc = arc_bounds(lon[i - 1], lat[i - 1], lon[i], lat[i]);
        [west.min(arc[0]), south.min(arc[1]), east.max(arc[2]), north.max(arc[3])]
    })
}

/// A great circle falls away from its summit by at most a quarter of the squared change of longitude, in radians.
/// So an arc that changes latitude by more has no summit inside, and needs no trigonometry.
fn may_turn(lon1: f64, lat1: f64, lon2: f64, lat2: f64) -> bool {
    let run = (lon2 - lon1).abs().to_radians();
    run > 0.5 || (lat2 - lat1).abs().to_radians() < 0.5 * run * run
}
