//! Wakeline's SQL dialect, table functions, optimizer rules and execution nodes.
//!
//! This crate is an implementation detail of `wakeline`, and its API may change in any release.

pub mod codec;
mod events;
mod join;
mod parts;
pub mod relation;
pub mod syntax;
mod tracks;

pub use parts::Parts;
