//! Temporal types and functions.

mod cancel;
mod embedding;
mod memory;
mod referee;
mod reference;
