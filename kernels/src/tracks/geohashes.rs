//! The geohash cells that hold a trip's positions.

use foldhash::HashSet;
use geo::Coord;

use crate::stop::checkpoint;
use crate::{Error, Result, geodesy, refuse};

/// The distinct geohashes of `(lon, lat)` positions, in order of first visit.
///
/// ```
/// let positions = [(10.40744, 57.64911), (10.40745, 57.64912)];
/// assert_eq!(wakeline_kernels::tracks::geohashes::visited(positions, 6).unwrap(), ["u4pruy"]);
/// ```
pub fn visited(positions: impl IntoIterator<Item = (f64, f64)>, precision: i64) -> Result<Vec<String>> {
    if !(1..=12).contains(&precision) {
        refuse!("the precision of a geohash is from 1 to 12 characters, not {precision}");
    }
    let (mut cells, mut seen) = (Vec::new(), HashSet::default());
    for (lon, lat) in positions {
        checkpoint();
        geodesy::check_position(lon, lat)?;
        // The encoder wraps the top of each range to the bottom, which would put the north pole in the south.
        let inside = Coord { x: lon.min(180.0 - 1e-9), y: lat.min(90.0 - 1e-9) };
        let cell = geohash::encode(inside, precision as usize).map_err(|error| Error(error.to_string()))?;
        if cells.last() != Some(&cell) && seen.insert(cell.clone()) {
            cells.push(cell);
        }
    }
    Ok(cells)
}
