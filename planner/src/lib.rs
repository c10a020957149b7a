//! Wakeline's SQL dialect, table functions, optimizer rules and execution nodes.
//!
//! This crate is an implementation detail of `wakeline`, and its API may change in any release.

pub mod codec;
mod distinct_scans;
mod events;
mod from_first;
mod join;
mod outer_loops;
mod parts;
mod reference;
pub mod relation;
mod sorted_trips;
pub mod syntax;
mod tracks;

pub use from_first::with_select_all;
pub use join::box_ranges;
pub use outer_loops::OuterLoops;
pub use parts::Parts;
pub use sorted_trips::{SortedTrips, rows_scanned};
