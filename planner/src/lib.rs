//! Wakeline's SQL dialect, table functions, optimizer rules and execution nodes.
//!
//! This crate is an implementation detail of `wakeline`, and its API may change in any release.

pub mod codec;
mod computed_once;
mod estimate;
mod events;
mod from_first;
mod grouping;
mod hidden_functions;
mod join;
mod marked;
mod names;
mod parts;
mod plans;
mod reference;
pub mod relation;
mod stand_in;
mod summarize;
pub mod syntax;
mod tracks;
mod trips;
pub mod workarounds;

pub use estimate::rows_scanned;
pub use from_first::with_select_all;
pub use hidden_functions::{checked, hidden_function};
pub use join::box_ranges;

pub use names::plan_statement;
pub use parts::Parts;
pub use stand_in::{StandIns, with_stand_ins};
