//! Wakeline's algorithms, on plain slices and free of DataFusion.
//!
//! This crate is an implementation detail of `wakeline`, and its API may change in any release.

pub mod calendar;
pub mod column_names;
mod error;
pub mod events;
pub mod examples;
pub mod formatting;
pub mod geodesy;
pub mod memory;
pub mod nmea;
pub mod proximity;
pub mod running;
pub mod spatial;
pub mod stop;
pub mod suggest;
pub mod temporal;
pub mod tracks;

pub use error::{Error, Result};
