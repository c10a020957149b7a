//! Tiles and indexes that find what lies near what.
//!
//! | to find | use |
//! | --- | --- |
//! | points within a distance and a time window | [`PointGrid`] |
//! | overlapping boxes of space and time | [`BoxIndex`] |
//! | the polygons around a point | [`AreaIndex`] |
//! | the nearest place on the sphere | [`NearestIndex`] |
//! | the partitions in which a row must be present | [`Tiling`] |

mod area;
mod bounds;
mod box_index;
mod lattice;
mod nearest;
mod point_grid;
#[cfg(test)]
mod tests;
mod tiling;
mod validity;

pub use area::{Area, AreaIndex, Location};
pub use bounds::{Bounds, cover_path};
pub use box_index::BoxIndex;
pub use nearest::NearestIndex;
pub use point_grid::{Neighbourhood, Place, PointGrid, Surface, Window};
pub use tiling::{Buckets, Tiling};
pub use validity::check_polygons;
