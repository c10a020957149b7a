//! One version of a table, from its Delta log.

use std::fmt::{self, Display};
use std::sync::{Arc, LazyLock};

use datafusion::arrow::datatypes::Schema;
use datafusion::common::{DataFusionError, Result, plan_datafusion_err, plan_err};
use deltalake_core::DeltaTable;
use deltalake_core::kernel::engine::arrow_conversion::TryFromKernel;
use deltalake_core::kernel::{Add, EagerSnapshot, LogicalFileView};
use deltalake_core::logstore::{LogStoreRef, StorageConfig, default_logstore};
use deltalake_core::table::state::DeltaTableState;
use futures::future::BoxFuture;
use futures::{FutureExt, TryStreamExt};
use object_store::ObjectMeta;
use object_store::path::Path;
use object_store::prefix::PrefixStore;
use serde_json::Value;
use url::Url;

use super::layout::{Layout, schema_from_text};
use crate::files::{Folder, TABLE_LOG};

/// The table property that holds [`FORMAT`].
pub(super) const FORMAT_PROPERTY: &str = "wakeline.format";
/// The version of what we add to Delta Lake: the `_wl_` columns and the properties.
pub(super) const FORMAT: u32 = 1;
/// The table property that holds the columns' Arrow types.
pub(super) const TYPES_PROPERTY: &str = "wakeline.arrowSchema";
/// A commit of ours notes how many files the table then has. A log that has lost lines is still valid Delta Lake.
pub(super) const FILE_COUNT_NOTE: &str = "wakelineFiles";
/// A commit's note of the batch that it wrote.
pub(super) const BATCH_NOTE: &str = "wakelineBatch";

/// The reader features that ask nothing more of our scan.
const HONOURED: [&str; 4] = ["timestampNtz", "v2Checkpoint", "vacuumProtocolCheck", "checkpointProtection"];

pub(super) struct Snapshot {
    pub folder: Folder,
    pub delta: EagerSnapshot,
    pub layout: Layout,
    pub files: Vec<DataFile>,
    /// Tells this version from that of the same number in a table that was deleted and made again.
    last_commit: ObjectMeta,
}

/// A Parquet file of a table.
#[derive(Debug, Clone)]
pub(super) struct DataFile {
    pub entry: Add,
    pub statistics: Value,
}

impl DataFile {
    pub fn new(entry: Add) -> Self {
        let statistics = entry.stats.as_ref().and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
        Self { entry, statistics }
    }

    fn of(view: LogicalFileView) -> Self {
        let (path, partition_values) = (view.path().into(), view.partition_values_map());
        Self::new(Add { path, partition_values, size: view.size(), stats: view.stats(), ..Add::default() })
    }

    pub fn rows(&self) -> Option<u64> {
        self.statistics["numRecords"].as_u64()
    }

    pub fn location(&self, folder: &Folder) -> Result<Path> {
        let path = &self.entry.path;
        match Path::parse(format!("{}/{path}", folder.path)) {
            Ok(location) if !path.contains(":/") && !path.starts_with('/') => Ok(location),
            _ => plan_err!(
                "the table {} has the file {path} outside its folder, as a shallow clone does. Make a deep copy of it",
                folder.name()
            ),
        }
    }
}

impl Snapshot {
    /// The newest version of a table that must exist.
    pub async fn required(folder: &Folder, known: Option<Arc<Self>>) -> Result<Arc<Self>> {
        let missing = || {
            plan_datafusion_err!(
                "there is no table at {}. Check the path, or write one with COPY … TO … STORED AS WAKELINE",
                folder.name()
            )
        };
        Self::newest(folder, known).await?.ok_or_else(missing)
    }

    /// The newest version, which may be the `known` one, or `None` if nothing was ever committed.
    pub fn newest(folder: &Folder, known: Option<Arc<Self>>) -> BoxFuture<'_, Result<Option<Arc<Self>>>> {
        async move {
            let Some((version, last_commit)) = last_commit(folder).await? else { return Ok(None) };
            match known.filter(|known| known.last_commit == last_commit) {
                Some(known) => Ok(Some(known)),
                None => Ok(Some(Arc::new(Self::load(folder, version, last_commit).await?))),
            }
        }
        .boxed()
    }

    async fn load(folder: &Folder, version: u64, last_commit: ObjectMeta) -> Result<Self> {
        let log = log_store(folder);
        let delta = EagerSnapshot::try_new(log.as_ref(), Some(version)).await.map_err(|why| unreadable(folder, why))?;
        refuse_unknown_features(folder, &delta)?;
        let stored = Schema::try_from_kernel(delta.schema().as_ref()).map_err(|why| unreadable(folder, why))?;
        let recorded = match delta.metadata().configuration().get(TYPES_PROPERTY) {
            Some(text) => schema_from_text(text).ok_or_else(|| unreadable(folder, format!("bad {TYPES_PROPERTY}")))?,
            None => Schema::empty(),
        };
        let layout = Layout::of(stored, &recorded, delta.metadata().partition_columns().to_vec());
        let views = delta.try_log_data().map_err(|why| unreadable(folder, why))?;
        let mut files: Vec<DataFile> = views.into_iter().map(DataFile::of).collect();
        files.sort_by(|a, b| a.entry.path.cmp(&b.entry.path));
        let noted = commit_notes(folder, version).await?[FILE_COUNT_NOTE].as_u64();
        if let Some(noted) = noted.filter(|noted| *noted != files.len() as u64) {
            return Err(unreadable(
                folder,
                format!("version {version} had {noted} files, and now has {}", files.len()),
            ));
        }
        Ok(Self { folder: folder.clone(), delta, layout, files, last_commit })
    }

    pub fn version(&self) -> u64 {
        self.delta.version()
    }

    /// The table, for `deltalake-core`'s own operations.
    pub fn as_delta_table(&self) -> DeltaTable {
        let mut table = DeltaTable::new(log_store(&self.folder));
        table.state = Some(DeltaTableState::new(self.delta.clone()));
        table
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}, version {}", self.folder.name(), self.version())
    }
}

fn log_store(folder: &Folder) -> LogStoreRef {
    // The log is read as the root of a store of its own, since the library decodes a `%` in a path once too often.
    // A name like that of an S3 directory bucket makes it sort listings, which a local disk does not do.
    static ROOT: LazyLock<Url> = LazyLock::new(|| Url::parse("memory://table--x-s3/").expect("a valid URL"));
    let within = Arc::new(PrefixStore::new(Arc::clone(&folder.store), folder.path.clone()));
    default_logstore(within.clone(), within, &ROOT, &StorageConfig::default())
}

pub(super) fn commit_path(folder: &Folder, version: u64) -> Path {
    folder.path.clone().join(TABLE_LOG).join(format!("{version:020}.json"))
}

/// What the writer of a version said about it. It is null if the writer said nothing, or the log no longer has it.
pub(super) async fn commit_notes(folder: &Folder, version: u64) -> Result<Value> {
    let text = log_store(folder).read_commit_entry(version).await.map_err(|why| unreadable(folder, why))?;
    let text = text.unwrap_or_default();
    let mut actions = serde_json::Deserializer::from_slice(&text).into_iter::<Value>().map_while(Result::ok);
    Ok(actions.find_map(|mut action| action.get_mut("commitInfo").map(Value::take)).unwrap_or_default())
}

async fn last_commit(folder: &Folder) -> Result<Option<(u64, ObjectMeta)>> {
    let entries: Vec<ObjectMeta> =
        match folder.store.list(Some(&folder.path.clone().join(TABLE_LOG))).try_collect().await {
            Ok(entries) => entries,
            Err(error) => return folder.refuse_file().await.and(Err(error.into())),
        };
    let (mut commits, mut newest_mentioned) = (Vec::new(), None);
    for entry in entries {
        let name = entry.location.filename().unwrap_or_default();
        let Some(Ok(version)) = name.split('.').next().map(str::parse::<u64>) else { continue };
        if entry.location == commit_path(folder, version) {
            if entry.size == 0 {
                return Err(unreadable(folder, format!("{name} is empty")));
            }
            commits.push((version, entry));
        } else if name.contains(".checkpoint.") {
            newest_mentioned = newest_mentioned.max(Some(version));
        }
    }
    let last = commits.into_iter().max_by_key(|(version, _)| *version);
    match newest_mentioned {
        Some(version) if last.as_ref().is_none_or(|(last, _)| *last < version) => {
            Err(unreadable(folder, format!("version {version} is missing")))
        }
        _ => Ok(last),
    }
}

fn refuse_unknown_features(folder: &Folder, delta: &EagerSnapshot) -> Result<()> {
    let (table, properties) = (folder.name(), delta.metadata().configuration());
    if let Some(format) = properties.get(FORMAT_PROPERTY).filter(|text| !text.parse().is_ok_and(|n: u32| n <= FORMAT)) {
        return plan_err!("the table {table} has format {format}, and this Wakeline reads up to {FORMAT}. Upgrade it");
    }
    let mut needed: Vec<String> =
        delta.protocol().reader_features().unwrap_or_default().iter().map(ToString::to_string).collect();
    needed.retain(|feature| !HONOURED.contains(&feature.as_str()) && feature != "columnMapping");
    if properties.get("delta.columnMapping.mode").is_some_and(|mode| mode != "none") {
        needed.push("columnMapping".into());
    }
    if delta.protocol().min_reader_version() > 3 {
        needed.push(format!("reader version {}", delta.protocol().min_reader_version()));
    }
    needed.sort();
    let in_words = needed.iter().map(|feature| match feature.as_str() {
        "deletionVectors" => "deletion vectors (deletionVectors)",
        "columnMapping" => "column mapping (columnMapping)",
        other => other,
    });
    match in_words.collect::<Vec<_>>().join(", ") {
        needed if needed.is_empty() => Ok(()),
        needed => plan_err!(
            "the table {table} needs {needed}, which Wakeline lacks. With the tool that wrote it, copy it to a plain table"
        ),
    }
}

fn unreadable(folder: &Folder, why: impl Display) -> DataFusionError {
    let why = why.to_string();
    // A kernel error carries its backtrace on the lines after the first.
    let why = why.lines().next().unwrap_or_default().trim_end_matches('.');
    plan_datafusion_err!(
        "cannot read the log of the table {}: {why}. If its {TABLE_LOG} folder is damaged, restore it from a backup",
        folder.name()
    )
}
