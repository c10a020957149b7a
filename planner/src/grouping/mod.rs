//! Brings together the rows of each key, within a memory limit.

mod buckets;
mod size;
mod spill;

pub(crate) use buckets::{Buckets, NullKeys, Room, known_rows};
pub(crate) use size::{BATCH_BYTES, Size, Workspace};
