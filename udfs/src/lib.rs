//! Arrow layouts of Wakeline's types, and its scalar, aggregate and window functions.
//!
//! [`types`] says how values lie in Arrow arrays, and [`declare`] how a function is declared over them. Each other
//! folder declares one family of functions with those two.
//!
//! This crate is an implementation detail of `wakeline`, and its API may change in any release.

pub mod declare;
pub mod everyday;
mod geometry;
mod macros;
mod moving_points;
mod temporal;
mod tracks;
mod trip_agg;
pub mod types;

use std::sync::Arc;

use datafusion::execution::memory_pool::MemoryPool;

pub use declare::Catalog;
pub use types::{to_text, type_name};

impl Catalog {
    /// Collects the declarations, as functions that know of no memory limit.
    pub fn declared() -> Self {
        Self::within(None)
    }

    /// Collects the declarations, as functions that reserve large results from `pool`.
    pub fn within(pool: Option<Arc<dyn MemoryPool>>) -> Self {
        let mut catalog = Self::default();
        temporal::declare(&mut catalog);
        trip_agg::declare(&mut catalog);
        moving_points::declare(&mut catalog);
        geometry::declare(&mut catalog);
        tracks::declare(&mut catalog);
        everyday::declare(&mut catalog);
        catalog.close(pool)
    }
}
