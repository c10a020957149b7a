//! An endless grid of equal cells in three dimensions of space and one of time.

use std::ops::ControlFlow;

/// A cell's number along each axis.
pub(super) type Cell = [i64; 4];

#[derive(Debug, Clone, Copy)]
pub(super) struct Lattice {
    cells_per_unit: [f64; 4],
}

impl Lattice {
    /// An infinite `side` or `duration` leaves those axes undivided.
    pub fn new(side: f64, duration: f64) -> Self {
        Self { cells_per_unit: [side, side, side, duration].map(f64::recip) }
    }

    /// Truncation never reverses an order, so a point between two others has its cell between theirs.
    #[inline]
    pub fn cell(&self, point: [f64; 4]) -> Cell {
        std::array::from_fn(|axis| (point[axis] * self.cells_per_unit[axis]) as i64)
    }
}

/// Rows with different keys never match, so the key is hashed with the cell to keep them apart.
#[inline]
pub(super) fn hash(cell: Cell, key: u64) -> u64 {
    cell.into_iter().fold(key, mix)
}

/// Calls `visit` with the [`hash`] of every cell from `low` to `high`.
#[inline]
pub(super) fn each_cell(
    low: Cell,
    high: Cell,
    key: u64,
    mut visit: impl FnMut(u64) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let along = |axis: usize, hash: u64| (low[axis]..=high[axis]).map(move |number| mix(hash, number));
    for x in along(0, key) {
        for y in along(1, x) {
            for z in along(2, y) {
                along(3, z).try_for_each(&mut visit)?;
            }
        }
    }
    ControlFlow::Continue(())
}

/// Every process of a cluster must put a tile in the same bucket, so this hash has no random seed.
#[inline]
pub(super) fn mix(hash: u64, number: i64) -> u64 {
    let product = u128::from(hash ^ number as u64 ^ 0x243F_6A88_85A3_08D3) * 0x9E37_79B9_7F4A_7C15;
    product as u64 ^ (product >> 64) as u64
}
