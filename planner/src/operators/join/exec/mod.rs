//! Runs a spatiotemporal join.
//!
//! One side is indexed, and the rows of the other search it. [`LabelTiles`] labels rows for the shuffle, and
//! [`IndexJoin`] drives a [`worker`] for each partition.

mod index;
mod join;
mod matcher;
mod plan;
mod reader;
mod spill;
mod tile;
mod worker;

pub(super) use join::IndexJoin;
pub(super) use plan::{JoinPlan, Recipe, Strategy, positional_column};
pub(super) use tile::LabelTiles;
