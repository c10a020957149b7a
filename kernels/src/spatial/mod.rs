//! Moving points: their motion, their distances, and where they are with respect to a geometry.
//!
//! Everything works on the plane and on the globe. On the globe a point moves along great circles, distances are metres
//! on WGS 84, and the edges of a geometry are straight in longitude and latitude.
//!
//! A *stroke* is the way from one place to another, and a *fraction* is a place along it, from 0 to 1. A *segment* is a
//! stroke with its time. An *edge* is a straight piece of a geometry. MEOS is the library under MobilityDB.

mod azimuth;
mod bearing;
mod closest_approach;
mod distance_to_region;
mod douglas_peucker;
mod dynamic_time_warping;
mod edge_contact;
mod figure;
mod fixed_distance;
mod frechet_distance;
mod hausdorff_distance;
mod length;
mod min_spacing;
mod number_distance;
mod pair;
mod region;
mod relate;
mod segment;
mod space;
mod stops;
mod tiles;
mod time_weighted_centroid;
mod trajectory;
mod truth;
mod when_in_rect;

#[cfg(test)]
mod tests;

pub use azimuth::azimuth;
pub use bearing::bearing_between;
pub use closest_approach::Approach;
pub use douglas_peucker::douglas_peucker;
pub use dynamic_time_warping::dyn_time_warp_distance;
pub use figure::{Figure, Indexes};
pub use fixed_distance::{rect_distance, rect_to_geometry, sphere_distance};
pub use frechet_distance::frechet_distance;
pub use hausdorff_distance::hausdorff_distance;
pub use length::{cumulative_length, haversine_length, length, speed};
pub use min_spacing::{min_distance, min_time_delta};
pub use number_distance::{Number, least_number_distance, number_box_distance, number_distance, number_to_box};
pub use pair::Pair;
pub use region::Region;
pub use space::Measured;
pub use stops::stops;
pub use tiles::{Grid, Tile};
pub use time_weighted_centroid::tw_centroid;
pub use trajectory::trajectory;
pub use truth::truth;
pub use when_in_rect::when_in_rect;

use crate::temporal::{Point, Temporal};

/// A moving point.
pub type Trip<'a> = Temporal<'a, Point>;
