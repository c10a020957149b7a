//! Tiles and indexes that find what lies near what.
//!
//! | to find | use |
//! | --- | --- |
//! | points within a distance and a time window | [`PointGrid`] |
//! | overlapping boxes of space and time | [`BoxIndex`] |
//! | the polygons around a point | [`AreaIndex`] |
//! | the nearest place on the sphere | [`NearestIndex`] |
//! | the partitions in which a row must be present | [`Tiling`] |

mod bounds;
mod box_index;
mod lattice;
mod nearest_place;
mod point_grid;
mod point_in_polygon;
mod polygon_validity;
#[cfg(test)]
mod tests;
mod tiling;

pub use bounds::{Bounds, cover_path};
pub use box_index::BoxIndex;
pub use nearest_place::NearestIndex;
pub use point_grid::{Neighbourhood, Place, PointGrid, Surface, Window};
pub(crate) use point_in_polygon::RingIndex;
pub use point_in_polygon::{Area, AreaIndex, Location};
pub use polygon_validity::check_polygons;
pub use tiling::{Buckets, Tiling};
