//! Runs hash, nested-loop and cross joins within the memory limit.
//!
//! The left side is read first, as far as memory allows, and what it turns out to be decides the rest:
//!
//! | the left side | the join |
//! | --- | --- |
//! | fits, has keys, and neither large values nor crowded keys are in the way | is DataFusion's own hash join |
//! | fits otherwise | is ours: the right side streams past a [`table`] of it |
//! | does not fit | is ours: both sides go to disk, in parts by key, and each left part makes one or more tables |
//!
//! Our join cuts its batches by bytes, and gives way to the runtime however few rows match.

mod block;
mod left;
mod marks;
mod output;
mod pairs;
mod probe;
mod recipe;
mod runner;
mod table;

pub(crate) use runner::JoinRunner;
