//! Temporal types and functions.

mod embedding;
mod referee;
mod reference;
