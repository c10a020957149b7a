//! Sessions, and the statements that run in them.

mod builder;
pub(crate) mod cancel;
pub(crate) mod connection;
pub(crate) mod limits;
mod memory_tables;
mod query_planner;
mod spill;
pub(crate) mod statements;

pub use builder::{extend, session, session_with, table_functions};
#[cfg(feature = "cluster")]
pub(crate) use builder::{new_state, plugins};
