//! Hilbert's curve, along which rows that are near each other in space are mostly near each other in a file.

/// Sixteen bits an axis make cells of about 300 by 600 m. Within one, rows are in time order.
const ORDER: u8 = 16;
/// A region is a square of 128 by 128 cells, about 40 by 80 km.
const CELL_BITS_A_REGION: u32 = 14;
/// Coordinates that are not degrees are taken as metres, within this distance of their origin.
const MOST_METRES: f64 = 2.1e7;

/// The number of the cell that holds a point.
pub(super) fn cell(x: f64, y: f64) -> u32 {
    let is_degrees = x.abs() <= 360.0 && y.abs() <= 91.0;
    let (x, y) = match is_degrees {
        true => (if x > 180.0 { x - 360.0 } else { x } / 180.0, y / 90.0),
        false => (x / MOST_METRES, y / MOST_METRES),
    };
    let step = |share: f64| ((share + 1.0) * 32_768.0) as u16;
    fast_hilbert::xy2h(step(x), step(y), ORDER)
}

/// The stretch of the curve that holds a cell.
pub(super) fn region(cell: u32) -> u32 {
    cell >> CELL_BITS_A_REGION
}
