//! Clusters, object stores and their faults.
