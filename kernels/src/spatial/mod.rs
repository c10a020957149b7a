//! Motion, distance and relations of moving points.
