//! Distances and directions on the sphere and on the WGS 84 spheroid.
