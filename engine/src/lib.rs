//! SQL for things that move.
