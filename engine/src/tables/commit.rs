//! Adds one version to a table's log, unless another writer has added it first.

use std::collections::HashMap;
use std::io::{self, Write};
use std::time::Duration;

use bytes::Bytes;
use chrono::Utc;
use datafusion::common::{DataFusionError, Result, exec_datafusion_err, exec_err, plan_err};
use deltalake_core::checkpoints::create_checkpoint;
use deltalake_core::kernel::engine::arrow_conversion::TryFromArrow;
use deltalake_core::kernel::transaction::{CommitData, PROTOCOL};
use deltalake_core::kernel::{Action, Add, Metadata, Remove, StructField, StructType, new_metadata};
use deltalake_core::protocol::DeltaOperation;
use object_store::path::Path;
use object_store::{ObjectStoreExt, PutMode};
use serde_json::{Value, json};

use super::layout::{Layout, schema_to_text};
use super::log::{
    BATCH_NOTE, DataFile, FILE_COUNT_NOTE, FORMAT, FORMAT_PROPERTY, Snapshot, TYPES_PROPERTY, commit_path,
};
use crate::files::{Folder, TABLE_LOG, blocking};

/// A reader goes back no further than the last checkpoint.
const VERSIONS_A_CHECKPOINT: u64 = 20;
/// An attempt fails only because another writer has succeeded.
const MOST_ATTEMPTS: u64 = 500;

/// What one version changes.
pub(super) struct Change {
    pub operation: DeltaOperation,
    pub batch: Option<String>,
    pub layout: Layout,
    pub added: Vec<DataFile>,
    pub removed: Vec<DataFile>,
}

/// Paces the attempts of one writer.
#[derive(Default)]
pub(super) struct Attempts(u64);

impl Attempts {
    /// Waits for a random while, so that the writers that lost do not meet again.
    pub async fn lost(&mut self, folder: &Folder) -> Result<()> {
        self.0 += 1;
        if self.0 == MOST_ATTEMPTS {
            return exec_err!("other writers kept the table {} busy, so it is unchanged. Run it again", folder.name());
        }
        let (random, _) = uuid::Uuid::new_v4().as_u64_pair();
        tokio::time::sleep(Duration::from_millis((random >> 32) % (10 * self.0.min(50)))).await;
        Ok(())
    }
}

impl Change {
    /// Commits the version after `base`. It gives `false` if there is one already.
    pub async fn commit(&self, folder: &Folder, base: Option<&Snapshot>) -> Result<bool> {
        let version = base.map_or(0, |base| base.version() + 1);
        let entry = self.entry(folder, base)?;
        let is_won = put_if_absent(folder, &commit_path(folder, version), entry).await?;
        if is_won
            && version > 0
            && version.is_multiple_of(VERSIONS_A_CHECKPOINT)
            && let Err(error) = checkpoint(folder).await
        {
            log::warn!("the table {} was written, but its checkpoint was not: {error}", folder.name());
        }
        Ok(is_won)
    }

    fn entry(&self, folder: &Folder, base: Option<&Snapshot>) -> Result<Bytes> {
        let data_change = !matches!(self.operation, DeltaOperation::Optimize { .. });
        let mut actions = Vec::new();
        if base.is_none() {
            let plainest = json!({ "minReaderVersion": 1, "minWriterVersion": 2 });
            actions.push(Action::Protocol(serde_json::from_value(plainest).map_err(external)?));
        }
        if base.is_none_or(|base| base.layout != self.layout) {
            actions.push(Action::Metadata(self.metadata(base)?));
        }
        actions.extend(self.removed.iter().map(|DataFile { entry, .. }| {
            Action::Remove(Remove {
                path: entry.path.clone(),
                data_change,
                deletion_timestamp: Some(Utc::now().timestamp_millis()),
                extended_file_metadata: Some(true),
                partition_values: Some(entry.partition_values.clone()),
                size: Some(entry.size),
                ..Remove::default()
            })
        }));
        actions.extend(self.added.iter().map(|file| Action::Add(Add { data_change, ..file.entry.clone() })));
        if let Some(base) = base {
            PROTOCOL.can_commit(&base.delta, &actions, &self.operation).or_else(|why| refuse(folder, why))?;
        }
        let files = base.map_or(0, |base| base.files.len()) + self.added.len() - self.removed.len();
        let mut notes: HashMap<String, Value> = HashMap::from([
            (FILE_COUNT_NOTE.into(), files.into()),
            ("clientVersion".into(), concat!("wakeline/", env!("CARGO_PKG_VERSION")).into()),
            ("wakelineCommit".into(), uuid::Uuid::new_v4().to_string().into()),
        ]);
        notes.extend(self.batch.clone().map(|name| (BATCH_NOTE.into(), name.into())));
        CommitData::new(actions, self.operation.clone(), notes, Vec::new()).get_bytes().map_err(external)
    }

    /// The table's description with the new columns. Whatever else it says, of the table or a column, stays.
    fn metadata(&self, base: Option<&Snapshot>) -> Result<Metadata> {
        let fields = self.layout.stored.fields().iter().map(|field| {
            let unchanged = base.filter(|base| base.layout.stored.fields().iter().any(|old| old == field));
            let kept = unchanged.and_then(|base| base.delta.schema().field(field.name()).cloned());
            kept.map_or_else(|| StructField::try_from_arrow(field.as_ref()), Ok)
        });
        let schema = StructType::try_new(fields.collect::<Result<Vec<_>, _>>()?).map_err(external)?;
        let mut properties = base.map(|base| base.delta.metadata().configuration().clone()).unwrap_or_default();
        properties.insert(FORMAT_PROPERTY.into(), FORMAT.to_string());
        properties.insert(TYPES_PROPERTY.into(), schema_to_text(&self.layout.columns));
        let new = new_metadata(&schema, &self.layout.partitioned_by, properties).map_err(external)?;
        let Some(base) = base else { return Ok(new) };
        let [mut kept, new] = [base.delta.metadata(), &new].map(|metadata| json!(metadata));
        for key in ["schemaString", "partitionColumns", "configuration"] {
            kept[key] = new[key].clone();
        }
        serde_json::from_value(kept).map_err(external)
    }
}

/// Refuses a table whose writers must do what we do not, such as checking constraints.
pub(super) fn check_writable(snapshot: &Snapshot) -> Result<()> {
    PROTOCOL.can_write_to(&snapshot.delta).or_else(|why| refuse(&snapshot.folder, why))?;
    match json!(snapshot.delta.schema().as_ref()).to_string().contains("\"delta.invariants\"") {
        true => refuse(&snapshot.folder, "it has column invariants"),
        false => Ok(()),
    }
}

fn refuse(folder: &Folder, why: impl std::fmt::Display) -> Result<()> {
    plan_err!("Wakeline cannot write this to the table {} ({why}). Use the tool that made the table", folder.name())
}

pub(super) fn external(error: impl std::error::Error + Send + Sync + 'static) -> DataFusionError {
    DataFusionError::External(Box::new(error))
}

async fn put_if_absent(folder: &Folder, path: &Path, entry: Bytes) -> Result<bool> {
    if let Some(file) = folder.on_disk(path) {
        let failed = |error| exec_datafusion_err!("cannot write the log of the table {}: {error}", folder.name());
        return blocking(move || Ok(create_synced(&file, &entry))).await?.map_err(failed);
    }
    match folder.store.put_opts(path, entry.clone().into(), PutMode::Create.into()).await {
        Ok(_) => Ok(true),
        // A request whose answer was lost is sent again, and then meets itself. No two entries are equal.
        Err(error) => match (folder.store.get(path).await, error) {
            (Ok(found), _) => Ok(found.bytes().await? == entry),
            (Err(_), object_store::Error::AlreadyExists { .. }) => Ok(false),
            (Err(_), error) => Err(error.into()),
        },
    }
}

/// The file gets its name only once its content is on the disk, which the local object store does not wait for.
fn create_synced(file: &std::path::Path, content: &[u8]) -> io::Result<bool> {
    let folder = file.parent().ok_or(io::ErrorKind::InvalidInput)?;
    std::fs::create_dir_all(folder)?;
    let open = |path: &std::path::Path| std::fs::File::create_new(path);
    let mut draft = tempfile::Builder::new().prefix(".commit").make_in(folder, open)?;
    draft.write_all(content)?;
    draft.as_file().sync_all()?;
    match draft.persist_noclobber(file) {
        Ok(_) => sync(file).map(|()| true),
        Err(refusal) if refusal.error.kind() == io::ErrorKind::AlreadyExists => Ok(false),
        Err(refusal) => Err(refusal.error),
    }
}

/// Makes a file of a table survive a loss of power, with the folders that lead to it.
pub(super) fn sync(file: &std::path::Path) -> io::Result<()> {
    std::fs::File::open(file)?.sync_all()?;
    // Its own folder, the table's, and the one that names the table. Some systems cannot open or sync a folder.
    for folder in file.ancestors().skip(1).take(3).filter_map(|folder| std::fs::File::open(folder).ok()) {
        let _ = folder.sync_all();
    }
    Ok(())
}

async fn checkpoint(folder: &Folder) -> Result<()> {
    let snapshot = Snapshot::required(folder, None).await?;
    create_checkpoint(&snapshot.as_delta_table(), None).await.map_err(external)?;
    let Some(log) = folder.on_disk(&folder.path.clone().join(TABLE_LOG)) else { return Ok(()) };
    let names = [format!("{:020}.checkpoint.parquet", snapshot.version()), "_last_checkpoint".into()];
    blocking(move || Ok(names.iter().try_for_each(|name| sync(&log.join(name)))?)).await
}
