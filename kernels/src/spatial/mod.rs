//! Moving points: their motion, their distances, and where they are with respect to a geometry.
//!
//! Everything works on the plane and on the globe. On the globe a point moves along great circles, distances are metres
//! on WGS 84, and the edges of a geometry are straight in longitude and latitude.

mod bearing;
mod closest_approach;
mod distance_to_region;
mod edge_contact;
mod figure;
mod fixed_distance;
mod length;
mod number_distance;
mod pair;
mod region;
mod relate;
mod segment;
mod similarity;
mod simplify;
mod space;
mod stops;
#[cfg(test)]
mod tests;
mod tiles;
mod when_in_rect;

pub use bearing::bearing_between;
pub use closest_approach::Approach;
pub use figure::{Figure, Indexes};
pub use fixed_distance::{rect_distance, rect_to_geometry, sphere_distance};
pub use length::{azimuth, cumulative_length, haversine_length, length, speed, trajectory, tw_centroid};
pub use number_distance::{Number, least_number_distance, number_box_distance, number_distance, number_to_box};
pub use pair::Pair;
pub use region::Region;
pub use similarity::{dyn_time_warp_distance, frechet_distance, hausdorff_distance};
pub use simplify::{douglas_peucker, min_distance, min_time_delta};
pub use space::Measured;
pub use stops::stops;
pub use tiles::{Grid, Tile};
pub use when_in_rect::{truth, when_in_rect};

use crate::temporal::{Point, Temporal};

/// A moving point.
pub type Trip<'a> = Temporal<'a, Point>;
