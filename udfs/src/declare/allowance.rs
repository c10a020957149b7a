//! The memory of one call of a scalar function.
//!
//! DataFusion does not count what an expression makes, on the assumption that it is about as large as the batch that it
//! is made from. A call that makes far more reserves the rest from the session's pool, until it returns.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;

use datafusion::execution::memory_pool::{MemoryConsumer, MemoryPool, MemoryReservation};
use wakeline_kernels::memory::Memory;

/// Any operator may hold a batch of this size without counting it.
const FREE_BYTES: usize = 4 << 20;
/// A result may be this many times its arguments without counting, as the text of a value is.
const FREE_GROWTH: usize = 8;
/// The pool is behind a lock, so it is asked for this much at a time.
const STEP_BYTES: usize = 1 << 20;

/// What one call has asked for.
#[derive(Debug)]
pub struct Allowance {
    pool: Option<Arc<dyn MemoryPool>>,
    free: usize,
    used: Cell<usize>,
    reservation: OnceCell<MemoryReservation>,
}

impl Allowance {
    /// For a call whose arguments take so many bytes. Without a pool, there is no limit.
    pub fn new(pool: Option<Arc<dyn MemoryPool>>, argument_bytes: usize) -> Self {
        let free = FREE_BYTES + FREE_GROWTH * argument_bytes;
        Self { pool, free, used: Cell::new(0), reservation: OnceCell::new() }
    }
}

impl Memory for Allowance {
    fn reserve(&self, bytes: usize) -> bool {
        self.used.set(self.used.get().saturating_add(bytes));
        let counted = self.used.get().saturating_sub(self.free);
        let Some(pool) = self.pool.as_ref().filter(|_| counted > 0) else { return true };
        let reservation = self.reservation.get_or_init(|| MemoryConsumer::new("a function's result").register(pool));
        if counted <= reservation.size() {
            return true;
        }
        // The pool adds the request to its total, which an absurd one would overflow.
        counted < usize::MAX / 4 && reservation.try_resize(counted + STEP_BYTES).is_ok()
    }
}
