//! State and offsets, stored together in one file that is replaced whole.
//!
//! A file is the line `wakeline-checkpoint VERSION CRC32`, and then a [`Checkpoint`] as JSON.

mod identity;
mod requests;
mod store;

use serde::{Deserialize, Serialize};

pub(super) use identity::identity;
pub(super) use store::Store;

use super::input::SECOND;
use super::output::Mark;
use super::partition::Partition;

const MAGIC: &str = "wakeline-checkpoint";
/// Every later version must read the earlier ones, of which the tests keep a sample.
const VERSION: u32 = 2;
const YEAR: i64 = 365 * 86_400 * SECOND;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Checkpoint<P = Partition> {
    /// The output files as they were when the partitions were in this state.
    pub files: Vec<Mark>,
    pub partitions: Vec<P>,
}

fn encode(checkpoint: &Checkpoint<&Partition>) -> serde_json::Result<Vec<u8>> {
    let body = serde_json::to_vec(checkpoint)?;
    Ok([format!("{MAGIC} {VERSION} {:08x}\n", crc32fast::hash(&body)).into_bytes(), body].concat())
}

/// Gives the checkpoint, or what is wrong with it and what to do.
fn decode(bytes: &[u8]) -> Result<Checkpoint, String> {
    let damaged = |how: &dyn std::fmt::Display| {
        format!("is damaged: {how}. Restore it from a copy, or remove it to start its statistics from zero")
    };
    let (head, body) = bytes.split_at(memchr::memchr(b'\n', bytes).map_or(bytes.len(), |end| end + 1));
    let mut words = str::from_utf8(head).unwrap_or_default().split_whitespace();
    let version = words.next().filter(|word| *word == MAGIC).and_then(|_| words.next()?.parse::<u32>().ok());
    match version {
        None | Some(0) => Err(damaged(&"it does not start as a checkpoint does")),
        Some(version) if version > VERSION => Err(format!(
            "has format version {version}, and this Wakeline reads up to version {VERSION}. Run the newer Wakeline that wrote it"
        )),
        Some(_) if words.next().and_then(|sum| u32::from_str_radix(sum, 16).ok()) != Some(crc32fast::hash(body)) => {
            Err(damaged(&"its content does not match its checksum"))
        }
        Some(1) => serde_json::from_slice(body).map(upgraded).map_err(|error| damaged(&error)),
        Some(_) => serde_json::from_slice(body).map_err(|error| damaged(&error)),
    }
}

/// Version 1 believed every date, so it may hold objects whose reports have all been late since a wrong one.
fn upgraded(mut checkpoint: Checkpoint) -> Checkpoint {
    let objects = checkpoint.partitions.iter_mut().flat_map(|partition| partition.objects.values_mut());
    objects.for_each(|statistics| statistics.doubt_longest_diff(YEAR));
    checkpoint
}
