//! Stored tables: Delta Lake tables, split by day and clustered in space.
//!
//! `deltalake-core` reads the [`log`]. A [`scan`] is DataFusion's own, of the files that their statistics do not rule
//! out. A [`write`] makes its files wherever the query runs, and the client then names them in one [`commit`].
//! `DELETE` and `UPDATE` [`change`] rows by replacing the files that hold them.

mod change;
pub(crate) mod change_query;

mod commit;
mod compact;
mod data_file;
mod features;
mod guard;
mod history;
mod info;
mod layout;
mod log;
mod numbered;
mod provider;
mod pruning;
mod read_table;
mod scan;
mod statistics;
mod types;
mod vacuum;
mod versions;
mod write;

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::execution::SessionState;
use wakeline_planner::Plugins;
use wakeline_planner::codec::codec_of;

pub(crate) use change::{register_changes, rewrite_change};
pub use compact::compact;
pub(crate) use guard::refuse_plain_copy;
pub use info::info;
pub(crate) use provider::open;
pub use vacuum::vacuum;
pub(crate) use write::plan_copy;

use crate::io::Files;

pub(crate) fn register(plugins: &mut Plugins, files: &Files) {
    plugins.codecs.extend([
        codec_of::<write::PrepareRows>(),
        codec_of::<write::WriteFiles>(),
        codec_of::<numbered::NumberRows>(),
    ]);
    plugins.table_functions.push(Arc::new(read_table::ReadTable { files: files.clone() }));
}

/// Adds `CREATE EXTERNAL TABLE … STORED AS WAKELINE` to a session, and what `DELETE` and `UPDATE` need of it.
pub(crate) fn install(state: &mut SessionState) -> Result<()> {
    state.table_factories_mut().entry("WAKELINE".into()).or_insert_with(|| Arc::new(provider::Factory));
    state.config_mut().set_extension(Arc::new(versions::Versions::default()));
    state.register_relation_planner(Arc::new(change::TargetPlanner(Arc::clone(state.runtime_env()))))
}
