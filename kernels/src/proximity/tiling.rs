//! Assigns rows to tiles of space and time, and tiles to a few buckets.
//!
//! Two rows that can match share a tile, and so a bucket. A row is copied once for each of its buckets, however many
//! tiles it covers, so a trip across an ocean costs no more than a broadcast of that one row.
//! See Patel and DeWitt, "Partition based spatial-merge join" (1996).

use std::ops::ControlFlow;

use super::lattice::{self, Lattice};
use super::{Bounds, Neighbourhood, Place};

/// A set of buckets.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Buckets(u64);

impl Buckets {
    /// The most buckets that a [`Tiling`] can have.
    pub const MOST: usize = 64;

    /// The buckets, in ascending order.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        let without_lowest = |bits: &u64| Some(bits & bits.wrapping_sub(1));
        std::iter::successors(Some(self.0), without_lowest)
            .take_while(|bits| *bits != 0)
            .map(|bits| bits.trailing_zeros() as usize)
    }

    /// Two rows may meet in several buckets, but their pair must be reported once. This is the bucket that does so.
    /// `spread` is any number on which all buckets agree, and varying it evens out their work.
    #[inline]
    pub fn owner(self, other: Self, spread: u64) -> Option<usize> {
        let shared = Self(self.0 & other.0);
        let choice = lattice::mix(spread, 0).checked_rem(shared.0.count_ones().into())?;
        shared.iter().nth(choice as usize)
    }
}

/// Tiles of one size, dealt out to buckets.
#[derive(Debug, Clone, Copy)]
pub struct Tiling {
    lattice: Lattice,
    buckets: usize,
    seed: i64,
}

impl Tiling {
    /// Tiles `side` wide and `duration` long; either may be infinite. Another `seed` deals them out differently.
    pub fn new(side: f64, duration: f64, buckets: usize, seed: i64) -> Self {
        Self { lattice: Lattice::new(side, duration), buckets: buckets.clamp(1, Buckets::MOST), seed }
    }

    /// How many buckets there are.
    pub fn buckets(&self) -> usize {
        self.buckets
    }

    /// The bucket of the tile in which a place lies.
    #[inline]
    pub fn home(&self, place: &Place) -> Buckets {
        self.bucket(place.cell_hash(&self.lattice))
    }

    /// The buckets that are home to any neighbour of a place.
    #[inline]
    pub fn around(&self, place: &Place, near: &Neighbourhood) -> Buckets {
        let mut buckets = Buckets::default();
        let _ = near.each_cell(&self.lattice, place, |hash| self.add(&mut buckets, hash));
        buckets
    }

    /// The buckets of the tiles that any of the boxes touches.
    pub fn touching(&self, boxes: &[Bounds]) -> Buckets {
        const MOST_TILES: f64 = 1024.0;
        let mut buckets = Buckets::default();
        for bounds in boxes.iter().filter(|bounds| !bounds.is_empty()) {
            let [low, high] = [bounds.min, bounds.max].map(|[x, y, time]| self.lattice.cell([x, y, 0.0, time]));
            let tiles: f64 = (0..4).map(|axis| high[axis].abs_diff(low[axis]) as f64 + 1.0).product();
            if tiles > MOST_TILES || lattice::each_cell(low, high, 0, |hash| self.add(&mut buckets, hash)).is_break() {
                return self.all();
            }
        }
        buckets
    }

    #[inline]
    fn add(&self, buckets: &mut Buckets, tile: u64) -> ControlFlow<()> {
        buckets.0 |= self.bucket(tile).0;
        if *buckets == self.all() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    #[inline]
    fn bucket(&self, tile: u64) -> Buckets {
        Buckets(1 << (((lattice::mix(tile, self.seed) >> 32) * self.buckets as u64) >> 32))
    }

    fn all(&self) -> Buckets {
        Buckets(u64::MAX >> (Buckets::MOST - self.buckets))
    }
}
