//! A view of the memory pool that grants what a node cannot do without.

use std::fmt;
use std::sync::Arc;

use datafusion::common::Result;
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryLimit, MemoryPool, MemoryReservation};

/// Counts everything in the `shared` pool, but lets that refuse only the requests for which `is_needed` is false.
pub(super) struct Lenient<F> {
    pub shared: Arc<dyn MemoryPool>,
    pub is_needed: F,
}

impl<F> fmt::Debug for Lenient<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Debug::fmt(&self.shared, formatter)
    }
}

impl<F> fmt::Display for Lenient<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.shared, formatter)
    }
}

impl<F: Fn(&MemoryReservation, usize) -> bool + Send + Sync + 'static> MemoryPool for Lenient<F> {
    fn try_grow(&self, reservation: &MemoryReservation, additional: usize) -> Result<()> {
        if (self.is_needed)(reservation, additional) {
            self.shared.grow(reservation, additional);
            return Ok(());
        }
        self.shared.try_grow(reservation, additional)
    }

    wakeline_udfs::forward! {
        to self.shared;
        fn grow(&self, reservation: &MemoryReservation, additional: usize);
        fn shrink(&self, reservation: &MemoryReservation, bytes: usize);
        fn name(&self) -> &str;
        fn register(&self, consumer: &MemoryConsumer);
        fn unregister(&self, consumer: &MemoryConsumer);
        fn reserved(&self) -> usize;
        fn memory_limit(&self) -> MemoryLimit;
    }
}
