//! A memory pool in which work that cannot spill is not crowded out by work that can.
//!
//! DataFusion's fair pool lets sorts and aggregates fill it, and cannot ask them to give any back. Whatever reads their
//! rows then fails for want of a few kilobytes, such as the merge or the writer of this statement:
//!
//! ```sql
//! COPY (FROM 'positions.parquet' ORDER BY lon) TO 'sorted.parquet'
//! ```

use std::fmt;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use datafusion::common::Result;
use datafusion::execution::memory_pool::{FairSpillPool, MemoryConsumer, MemoryLimit, MemoryPool, MemoryReservation};

/// A fair pool, of which consumers that cannot spill may always have half. While that overfills it, the others are
/// refused more and spill.
#[derive(Debug)]
pub struct RoomyPool {
    fair: FairSpillPool,
    promised: usize,
    unspillable: AtomicUsize,
}

impl RoomyPool {
    /// A pool of so many bytes.
    pub fn new(bytes: usize) -> Self {
        Self { fair: FairSpillPool::new(bytes), promised: bytes / 2, unspillable: AtomicUsize::new(0) }
    }

    fn note_growth(&self, reservation: &MemoryReservation, bytes: usize) {
        if !reservation.consumer().can_spill() {
            self.unspillable.fetch_add(bytes, Relaxed);
        }
    }
}

impl fmt::Display for RoomyPool {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.fair, formatter)
    }
}

impl MemoryPool for RoomyPool {
    fn try_grow(&self, reservation: &MemoryReservation, additional: usize) -> Result<()> {
        if !reservation.consumer().can_spill() && self.unspillable.load(Relaxed) + additional <= self.promised {
            self.fair.grow(reservation, additional);
        } else {
            self.fair.try_grow(reservation, additional)?;
        }
        self.note_growth(reservation, additional);
        Ok(())
    }

    fn grow(&self, reservation: &MemoryReservation, additional: usize) {
        self.fair.grow(reservation, additional);
        self.note_growth(reservation, additional);
    }

    fn shrink(&self, reservation: &MemoryReservation, bytes: usize) {
        self.fair.shrink(reservation, bytes);
        if !reservation.consumer().can_spill() {
            self.unspillable.fetch_sub(bytes, Relaxed);
        }
    }

    wakeline_udfs::forward! {
        to self.fair;
        fn name(&self) -> &str;
        fn register(&self, consumer: &MemoryConsumer);
        fn unregister(&self, consumer: &MemoryConsumer);
        fn reserved(&self) -> usize;
        fn memory_limit(&self) -> MemoryLimit;
    }
}
