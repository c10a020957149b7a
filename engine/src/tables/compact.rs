//! `wakeline table compact`: joins each day's small files.

use std::collections::{BTreeMap, HashSet};

use datafusion::catalog::Session;
use datafusion::common::{Result, exec_err};
use datafusion::prelude::SessionContext;
use deltalake_core::protocol::DeltaOperation;

use super::commit::{Attempts, Change, check_writable};
use super::log::{DataFile, Snapshot};
use super::scan::Scan;
use super::write::{FILE_BYTES, discard, rewrite};
use crate::files::Folder;

/// Joins the small files of the table at `path`, in one commit. It gives how many files it removed and added.
pub async fn compact(ctx: &SessionContext, path: &str) -> Result<(usize, usize)> {
    let session: Box<dyn Session> = Box::new(ctx.state());
    let folder = Folder::at(session.runtime_env(), path)?;
    let mut table = Snapshot::required(&folder, None).await?;
    check_writable(&table)?;
    let removed = small_files(&table);
    if removed.is_empty() {
        return Ok((0, 0));
    }
    let layout = table.layout.clone();
    let rows = Scan { files: &removed, ..table.whole() }.plan(session.as_ref(), &layout.columns, &[], None).await?;
    let added = rewrite(rows, &table, session.as_ref()).await?;
    let operation = DeltaOperation::Optimize { predicate: None, target_size: FILE_BYTES as i64 };
    let (mut change, mut attempts) = (Change { operation, batch: None, layout, added, removed }, Attempts::default());
    while !change.commit(&folder, Some(&table)).await? {
        attempts.lost(&folder).await?;
        table = Snapshot::required(&folder, None).await?;
        let live: HashSet<&str> = table.files.iter().map(|file| file.entry.path.as_str()).collect();
        if !change.removed.iter().all(|file| live.contains(file.entry.path.as_str())) {
            discard(&folder, &change.added).await;
            return exec_err!("another writer replaced files of {}, so none were joined. Run it again", folder.name());
        }
        change.layout = table.layout.clone();
    }
    Ok((change.removed.len(), change.added.len()))
}

/// The files under half the full size that have another such file in their partition.
fn small_files(table: &Snapshot) -> Vec<DataFile> {
    let mut partitions: BTreeMap<BTreeMap<_, _>, Vec<DataFile>> = BTreeMap::new();
    for file in table.files.iter().filter(|file| (file.entry.size as usize) < FILE_BYTES / 2) {
        partitions.entry(file.entry.partition_values.iter().collect()).or_default().push(file.clone());
    }
    partitions.into_values().filter(|files| files.len() > 1).flatten().collect()
}
