//! `wakeline table compact`: joins each day's small files.

use std::collections::BTreeMap;

use datafusion::catalog::Session;
use datafusion::common::Result;
use datafusion::prelude::SessionContext;
use deltalake_core::protocol::DeltaOperation;

use super::commit::{Transaction, WriteId};
use super::data_file::DataFile;
use super::features::check_writable;
use super::log::Snapshot;
use super::scan::Scan;
use super::versions::TableRead;
use super::write::{FILE_BYTES, rewrite};
use crate::io::Folder;

/// Joins the small files of the table at `path`, in one commit. It gives how many files it removed and added.
pub async fn compact(ctx: &SessionContext, path: &str) -> Result<(usize, usize)> {
    let session: Box<dyn Session> = Box::new(ctx.state());
    let folder = Folder::at(session.runtime_env(), path)?;
    let table = Snapshot::required(&folder, None).await?;
    check_writable(&table)?;
    let removed = small_files(&table);
    if removed.is_empty() {
        return Ok((0, 0));
    }
    let mut transaction = Transaction::new(&folder, WriteId::random());
    let outcome = async {
        let rows = Scan { files: &removed, ..table.whole() }.plan(session.as_ref(), &table.layout.columns).await?;
        let added = rewrite(rows, &table, transaction.id, session.as_ref()).await?;
        let counts = (removed.len(), added.len());
        let operation = DeltaOperation::Optimize { predicate: None, target_size: FILE_BYTES as i64 };
        transaction.replace_files(&TableRead::new(table), operation, removed, added).await.map(|()| counts)
    }
    .await;
    transaction.end(outcome).await
}

/// The files under half the full size that have another such file in their partition.
fn small_files(table: &Snapshot) -> Vec<DataFile> {
    let mut partitions: BTreeMap<BTreeMap<_, _>, Vec<DataFile>> = BTreeMap::new();
    for file in table.files.iter().filter(|file| (file.entry.size as usize) < FILE_BYTES / 2) {
        partitions.entry(file.entry.partition_values.iter().collect()).or_default().push(file.clone());
    }
    partitions.into_values().filter(|files| files.len() > 1).flatten().collect()
}
