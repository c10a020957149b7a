//! Temporal types and functions.
