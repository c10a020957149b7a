//! Keeps large geometries decoded and indexed from one batch to the next.
//!
//! A function sees one batch at a time, and cannot tell a constant, a subquery's value or a row that a join repeats from
//! a geometry that it will never see again. So it finds the latest ones again by their bytes.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;
use foldhash::fast::FixedState;
use wakeline_kernels::Result;
use wakeline_kernels::spatial::Indexes;

use super::wkb::{self, Shape};

/// A smaller geometry is decoded about as quickly as it is found.
const LEAST_BYTES: usize = 1024;
/// The most WKB in one generation, whatever the memory limit.
const MOST_BYTES: usize = 8 << 20;
/// A geometry with its indexes takes about twelve times its WKB, so two generations take a tenth of the limit.
const LIMIT_OVER_GENERATION: usize = 256;
/// A generation holds this many geometries however large they are, since a query may test each row against a few.
const LEAST_COUNT: usize = 4;

/// A decoded geometry, with the place for its indexes.
#[derive(Debug)]
pub struct Prepared {
    pub(super) shape: Shape,
    pub(super) indexes: Arc<Indexes>,
}

/// The geometries that a session's functions have been given lately. The default one keeps none.
#[derive(Debug, Default)]
pub struct ShapeCache {
    generation_bytes: Option<usize>,
    generations: Mutex<Generations>,
}

type Entry = (Arc<[u8]>, Arc<Prepared>);

/// When the newer generation is full it becomes the older one. What is not asked for until the next time is dropped.
#[derive(Debug, Default)]
struct Generations {
    newer: HashMap<u64, Entry>,
    newer_bytes: usize,
    older: HashMap<u64, Entry>,
}

impl ShapeCache {
    /// A cache for a session with this memory limit.
    pub fn within(limit: usize) -> Self {
        Self { generation_bytes: Some(MOST_BYTES.min(limit / LIMIT_OVER_GENERATION)), ..Self::default() }
    }

    /// The geometry that these bytes hold.
    pub(super) fn read(&self, bytes: &[u8]) -> Result<Arc<Prepared>> {
        let decode = || wkb::read(bytes).map(|shape| Arc::new(Prepared { shape, indexes: Arc::default() }));
        let Some(most_bytes) = self.generation_bytes.filter(|_| bytes.len() >= LEAST_BYTES) else { return decode() };
        let key = FixedState::default().hash_one(Sampled(bytes));
        let generations = || self.generations.lock().unwrap_or_else(PoisonError::into_inner);
        // Comparing and decoding are slow, so they are done outside the lock.
        let found = generations().find(key, most_bytes);
        if let Some((_, prepared)) = found.filter(|(known, _)| **known == *bytes) {
            return Ok(prepared);
        }
        let (known, prepared) = (Arc::from(bytes), decode()?);
        generations().keep(key, (known, Arc::clone(&prepared)), most_bytes);
        Ok(prepared)
    }
}

impl Generations {
    fn find(&mut self, key: u64, most_bytes: usize) -> Option<Entry> {
        if let Some(entry) = self.older.remove(&key) {
            self.keep(key, entry, most_bytes);
        }
        self.newer.get(&key).cloned()
    }

    fn keep(&mut self, key: u64, entry: Entry, most_bytes: usize) {
        if self.newer_bytes + entry.0.len() > most_bytes && self.newer.len() >= LEAST_COUNT {
            (self.older, self.newer_bytes) = (std::mem::take(&mut self.newer), 0);
        }
        self.newer_bytes += entry.0.len();
        self.newer.insert(key, entry);
    }
}

/// Bytes that are hashed by a few samples, so that hashing a coastline costs no more than hashing a square.
pub(super) struct Sampled<'a>(pub &'a [u8]);

impl Hash for Sampled<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_usize(self.0.len());
        for part in self.0.chunks((self.0.len() / 16).max(64)) {
            state.write(&part[..part.len().min(64)]);
        }
    }
}

impl PartialEq for Sampled<'_> {
    fn eq(&self, other: &Self) -> bool {
        same_bytes(self.0, other.0)
    }
}

impl Eq for Sampled<'_> {}

/// Whether the bytes are equal. Views of one value share their bytes, which then need not be read.
pub(crate) fn same_bytes(a: &[u8], b: &[u8]) -> bool {
    std::ptr::eq(a, b) || a == b
}
