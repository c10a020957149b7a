//! The formats of the files that we read.

pub(crate) mod csv;
