//! Adds one version to a table's log, or else takes back the files that were written for it.
//!
//! The library's `CommitBuilder` does not serve. It takes its own commit, once the answer is lost, for another
//! writer's, and commits again. It also respells the paths that it removes, and does not sync a local disk. So the
//! library makes the [`entry`] and the checkpoints, and we [`put`] the entry into the log.

mod entry;
mod new_files;
mod put;

use std::sync::Arc;
use std::time::Duration;

use datafusion::common::{DataFusionError, Result, exec_datafusion_err, exec_err};
use deltalake_core::checkpoints::create_checkpoint;
use deltalake_core::protocol::DeltaOperation;
use wakeline_planner::report::warn;

pub(super) use entry::Change;
pub(super) use new_files::{WriteId, discard};
pub(super) use put::sync;

use super::data_file::DataFile;
use super::features::{check_rows_removable, check_writable};
use super::log::{Snapshot, commit_path};
use super::versions::TableRead;
use crate::io::{Folder, TABLE_LOG, blocking};
use put::{Outcome, put_if_absent};

/// A reader goes back no further than the last checkpoint.
const VERSIONS_A_CHECKPOINT: u64 = 20;
/// The limit is high, since an attempt fails only when another writer has committed, and so the table makes progress.
const MOST_ATTEMPTS: u64 = 500;

/// One write, from its first file to its commit. Its files are deleted if it ends, or is dropped, without one.
pub(super) struct Transaction {
    folder: Folder,
    pub id: WriteId,
    attempts: u64,
    /// It is set before a commit is sent, since files that a commit may name must never be deleted.
    keeps_files: bool,
}

impl Transaction {
    pub fn new(folder: &Folder, id: WriteId) -> Self {
        Self { folder: folder.clone(), id, attempts: 0, keeps_files: false }
    }

    /// Commits the version after `base`. It gives `false` if another writer has that version, and only then.
    pub async fn commit(&mut self, change: &Change, base: Option<&Snapshot>) -> Result<bool> {
        if let Some(base) = base {
            check_writable(base)?;
            if change.changes_rows() && !change.removed.is_empty() {
                check_rows_removable(base)?;
            }
        }
        let (table, version) = (self.folder.name(), base.map_or(0, |base| base.version() + 1));
        let entry = change.entry(base).await?;
        self.keeps_files = true;
        match put_if_absent(&self.folder, &commit_path(&self.folder, version), entry.into()).await? {
            Outcome::Landed => {
                if version > 0
                    && version.is_multiple_of(VERSIONS_A_CHECKPOINT)
                    && let Err(error) = checkpoint(&self.folder).await
                {
                    warn(format!("the table {table} was written, but its checkpoint was not: {error}"));
                }
                Ok(true)
            }
            Outcome::Taken => {
                self.keeps_files = false;
                self.give_way().await.map(|()| false)
            }
            Outcome::Refused(cause) => {
                self.keeps_files = false;
                exec_err!("cannot write the log of the table {table}, which is unchanged: {cause}")
            }
            Outcome::Unknown(cause) => exec_err!(
                "cannot tell whether version {version} of the table {table} was committed: {cause}. The table is whole \
                 either way. Once the store answers, look at `wakeline table info` before you run this again"
            ),
        }
    }

    /// Commits `added` in place of `removed`, over whatever other writers have done since, unless that conflicts.
    pub async fn replace_files(
        &mut self,
        reading: &TableRead,
        operation: DeltaOperation,
        removed: Vec<DataFile>,
        added: Vec<DataFile>,
    ) -> Result<()> {
        let mut base = Arc::clone(&reading.snapshot);
        let mut change = Change { operation, batch: None, layout: base.layout.clone(), added, removed, has_read: true };
        loop {
            base = Snapshot::required(&self.folder, Some(base)).await?;
            let is_intact = change.removed.iter().all(|file| base.has(file))
                && base.layout.including(&reading.snapshot.layout).as_ref() == Some(&base.layout);
            if !is_intact || reading.is_outdated_by(&base, false)? {
                return Err(conflict(&self.folder));
            }
            change.layout = base.layout.clone();
            if self.commit(&change, Some(&base)).await? {
                return Ok(());
            }
        }
    }

    /// Passes on the outcome of the write, once the files of a failed one are gone.
    pub async fn end<T>(mut self, outcome: Result<T>) -> Result<T> {
        if outcome.is_err() && !self.keeps_files {
            self.id.sweep(&self.folder).await;
        }
        self.keeps_files = true;
        outcome
    }

    /// Waits for a random while, so that the writers that lost do not meet again.
    async fn give_way(&mut self) -> Result<()> {
        self.attempts += 1;
        if self.attempts == MOST_ATTEMPTS {
            let table = self.folder.name();
            return exec_err!("other writers kept the table {table} busy, so it is unchanged. Run it again");
        }
        let (random, _) = uuid::Uuid::new_v4().as_u64_pair();
        tokio::time::sleep(Duration::from_millis((random >> 32) % (10 * self.attempts.min(50)))).await;
        Ok(())
    }
}

/// A cancelled statement is dropped before its end.
impl Drop for Transaction {
    fn drop(&mut self) {
        if !self.keeps_files {
            self.id.sweep_without_waiting(&self.folder);
        }
    }
}

/// The error of a write whose rows came from a version that another writer has since changed.
pub(super) fn conflict(folder: &Folder) -> DataFusionError {
    let table = folder.name();
    exec_datafusion_err!("another writer changed {table} after this read it, so this changed nothing. Run it again")
}

pub(super) fn external(error: impl std::error::Error + Send + Sync + 'static) -> DataFusionError {
    DataFusionError::External(Box::new(error))
}

async fn checkpoint(folder: &Folder) -> Result<()> {
    let snapshot = Snapshot::required(folder, None).await?;
    create_checkpoint(&snapshot.as_delta_table(), None).await.map_err(external)?;
    let Some(log) = folder.on_disk(&folder.path.clone().join(TABLE_LOG)) else { return Ok(()) };
    let names = [format!("{:020}.checkpoint.parquet", snapshot.version()), "_last_checkpoint".into()];
    blocking(move || Ok(names.iter().try_for_each(|name| sync(&log.join(name)))?)).await
}
