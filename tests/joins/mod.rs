//! `read_areas`, and the spatiotemporal partitioning rule.

mod areas;
