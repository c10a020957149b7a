//! Weighs, groups, sorts and spills rows, within a memory limit.

mod batches;
mod buckets;
mod shelf;
mod size;
mod sort;
mod spill;
mod weights;

pub use batches::batch_of;
pub(crate) use batches::{read_again, regrouped, slices, weight_at};
pub(crate) use buckets::{Buckets, NullKeys, Room, known_rows};
pub(crate) use shelf::Shelf;
pub(crate) use size::{BATCH_BYTES, Size, Workspace};
pub(crate) use sort::Sorter;
pub(crate) use weights::{may_be_large, total_bytes, varying_bytes};
