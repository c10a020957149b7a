//! Moving points and geometries.
