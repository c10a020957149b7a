//! Runs each sqllogictest file embedded and on a cluster.
