//! The spatiotemporal partitioning rule.
