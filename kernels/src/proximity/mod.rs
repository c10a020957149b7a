//! Tiles and indexes that find what lies near what.
