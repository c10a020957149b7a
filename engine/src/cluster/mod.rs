//! Running queries on a Ballista cluster.
