//! Reading positions.
