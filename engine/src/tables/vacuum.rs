//! `wakeline table vacuum`: deletes the files that no recent version uses.

use std::collections::HashSet;
use std::path::PathBuf;
use std::time::Duration;
use std::{fs, io};

use datafusion::common::Result;
use datafusion::prelude::SessionContext;
use deltalake_core::operations::vacuum::VacuumMode;
use deltalake_core::table::config::TablePropertiesExt;
use futures::{StreamExt, TryStreamExt, stream};
use object_store::ObjectStore;
use object_store::path::Path;

use super::commit::external;
use super::features::check_writable;
use super::log::Snapshot;
use crate::io::{Folder, blocking};

/// No query or write takes longer, so none loses a file that it needs.
const RETENTION: Duration = Duration::from_secs(7 * 24 * 3600);

/// Deletes the Parquet files of the table at `path` that no version of the last seven days uses, and gives their number.
pub async fn vacuum(ctx: &SessionContext, path: &str) -> Result<usize> {
    let folder = Folder::at(&ctx.runtime_env(), path)?;
    let table = Snapshot::required(&folder, None).await?;
    check_writable(&table)?;
    let retention = RETENTION.max(table.delta.table_properties().deleted_file_retention_duration());
    // The library's vacuum would delete a user's other files too, and commit without our file count, so it only searches.
    let search = table.as_delta_table().vacuum().with_mode(VacuumMode::Full).with_dry_run(true);
    let search = search.with_retention_period(chrono::Duration::from_std(retention).map_err(external)?);
    let (_, found) = search.await.map_err(external)?;
    let unused = found.files_deleted.iter().filter(|path| is_data_file(path, &table.layout.partitioned_by));
    let unused = unused.map(|path| Path::parse(format!("{}/{path}", folder.path))).collect::<Result<Vec<_>, _>>()?;
    // The library takes a file for unused if the log gives its path in full.
    let live = table.files.iter().map(|file| file.location(&folder)).collect::<Result<HashSet<_>>>()?;
    let unused: Vec<_> = unused.into_iter().filter(|path| !live.contains(path)).map(Ok).collect();
    let mut deletions = folder.store.delete_stream(stream::iter(unused).boxed());
    let mut deleted = 0;
    loop {
        match deletions.try_next().await {
            Ok(Some(_)) => deleted += 1,
            Ok(None) => break,
            // The log still tells of the files that an earlier run deleted.
            Err(object_store::Error::NotFound { .. }) => {}
            Err(error) => return Err(error.into()),
        }
    }
    let Some(root) = folder.on_disk(&folder.path) else { return Ok(deleted) };
    Ok(deleted + blocking(move || Ok(delete_drafts(root, retention)?)).await?)
}

/// Whether a write could have made this file. Others are the user's, or those of a table in a folder of this one.
fn is_data_file(path: &str, partitioned_by: &[String]) -> bool {
    let folders = path.split('/').rev().skip(1).map(|folder| folder.split_once('=').map(|(column, _)| column));
    path.ends_with(".parquet") && folders.eq(partitioned_by.iter().rev().map(|column| Some(column.as_str())))
}

/// A writer that is killed leaves `….parquet#1` on a local disk, which the object store does not list.
fn delete_drafts(folder: PathBuf, retention: Duration) -> io::Result<usize> {
    let mut deleted = 0;
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            deleted += delete_drafts(entry.path(), retention)?;
        } else if entry.file_name().to_string_lossy().contains(".parquet#")
            && entry.metadata()?.modified()?.elapsed().is_ok_and(|age| age > retention)
        {
            fs::remove_file(entry.path())?;
            deleted += 1;
        }
    }
    Ok(deleted)
}
