//! Track functions.
