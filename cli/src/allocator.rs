//! The allocator.

use std::ffi::{c_int, c_long};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `mi_option_purge_delay` of `mimalloc.h`, which the crate does not name.
const PURGE_DELAY: c_int = 15;
const PURGE_DELAY_MS: c_long = 10;

unsafe extern "C" {
    /// It ignores an option that it does not know.
    safe fn mi_option_set(option: c_int, value: c_long);
}

/// By default mimalloc keeps freed memory for a second, which adds a quarter to the longest route's peak.
pub fn return_memory_promptly() {
    mi_option_set(PURGE_DELAY, PURGE_DELAY_MS);
}
