//! Stored tables: Delta Lake tables, split by day and clustered in space.
//!
//! `deltalake-core` reads the [`log`]. A [`scan`] is DataFusion's own, of the files that their statistics do not rule
//! out. A [`write`] makes its files wherever the query runs, and the client then names them in one [`commit`].

mod commit;
mod compact;
mod info;
mod layout;
mod log;
mod provider;
mod scan;
mod statistics;
mod types;
mod vacuum;
mod versions;
mod write;

use std::sync::Arc;

use datafusion::execution::SessionState;
use wakeline_planner::Parts;

pub use compact::compact;
pub use info::info;
pub(crate) use provider::open;
pub use vacuum::vacuum;
pub(crate) use write::{plan_copy, refuse_plain_copy};

pub(crate) fn register(parts: &mut Parts) {
    parts.codecs.push(Arc::new(write::WriteCodec));
}

/// Adds `CREATE EXTERNAL TABLE … STORED AS WAKELINE` to a session.
pub(crate) fn install(state: &mut SessionState) {
    state.table_factories_mut().entry("WAKELINE".into()).or_insert_with(|| Arc::new(provider::Factory));
    state.config_mut().set_extension(Arc::new(versions::Versions::default()));
}
