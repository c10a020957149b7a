//! Arrow layouts of Wakeline's types, and its scalar, aggregate and window functions.
//!
//! This crate is an implementation detail of `wakeline`, and its API may change in any release.

mod catalog;
pub mod declare;
pub mod everyday;
pub mod spatial;
mod temporal;
mod text;
mod tracks;
pub mod types;

pub use catalog::Catalog;
pub use text::{to_text, type_name};
