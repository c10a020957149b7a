//! `read_areas`, the spatiotemporal partitioning rule, and ordinary joins.

mod areas;
mod equivalence;
mod metrics;
pub mod ordinary;
mod world;
