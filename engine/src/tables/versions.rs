//! Gives all the scans of one statement the same version of a table.

use std::collections::VecDeque;
use std::sync::Arc;

use chrono::{DateTime, Utc};
use datafusion::catalog::Session;
use datafusion::common::Result;
use tokio::sync::Mutex;

use super::log::Snapshot;

/// A statement needs its entry only while it is being planned.
const MOST_KEPT: usize = 32;

/// The versions that a session's latest statements read. A statement is known by the time at which it started.
#[derive(Debug, Default)]
pub(super) struct Versions(Mutex<VecDeque<(DateTime<Utc>, Arc<Snapshot>)>>);

/// The version of a table that the session's statement reads: the newest when it first asks.
pub(super) async fn for_statement(session: &dyn Session, opened: &Arc<Snapshot>) -> Result<Arc<Snapshot>> {
    let versions = session.config().get_extension::<Versions>();
    let Some((versions, statement)) = versions.zip(session.execution_props().query_execution_start_time) else {
        return Ok(Arc::clone(opened));
    };
    let mut kept = versions.0.lock().await;
    let url = opened.folder.url();
    let of_table = || kept.iter().filter(|(_, snapshot)| snapshot.folder.url() == url);
    if let Some((_, snapshot)) = of_table().find(|(started, _)| *started == statement) {
        return Ok(Arc::clone(snapshot));
    }
    let known = of_table().map(|(_, snapshot)| snapshot).chain([opened]).max_by_key(|snapshot| snapshot.version());
    let known = known.cloned();
    let snapshot = Snapshot::required(&opened.folder, known).await?;
    kept.truncate(MOST_KEPT - 1);
    kept.push_front((statement, Arc::clone(&snapshot)));
    Ok(snapshot)
}
