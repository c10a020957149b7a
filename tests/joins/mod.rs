//! `read_areas`, and the spatiotemporal partitioning rule.

mod areas;
mod equivalence;
mod metrics;
mod world;
