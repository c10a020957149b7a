//! One version of a table, from its Delta log.

use std::collections::HashMap;
use std::fmt::Display;
use std::sync::{Arc, LazyLock};

use datafusion::arrow::array::AsArray;
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Schema};
use datafusion::common::{DataFusionError, Result, plan_datafusion_err};
use deltalake_core::DeltaTable;
use deltalake_core::kernel::EagerSnapshot;
use deltalake_core::kernel::engine::arrow_conversion::TryFromKernel;
use deltalake_core::logstore::{LogStoreRef, StorageConfig, default_logstore};
use deltalake_core::table::state::DeltaTableState;
use futures::future::BoxFuture;
use futures::{FutureExt, TryStreamExt};
use object_store::ObjectMeta;
use object_store::path::Path;
use object_store::prefix::PrefixStore;
use percent_encoding::percent_decode_str;
use serde_json::Value;
use url::Url;

use super::data_file::DataFile;
use super::features::check_readable;
use super::history::History;
use super::layout::{Layout, schema_from_text};
use crate::io::{Folder, TABLE_LOG};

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

pub(super) struct Snapshot {
    pub folder: Folder,
    pub delta: EagerSnapshot,
    pub layout: Layout,
    /// In the order of their paths.
    pub files: Vec<DataFile>,
    /// Tells this version from that of the same number in a table that was deleted and made again.
    last_commit: ObjectMeta,
}

impl Snapshot {
    /// The newest version of a table that must exist.
    pub async fn required(folder: &Folder, known: Option<Arc<Self>>) -> Result<Arc<Self>> {
        Self::newest(folder, known).await?.ok_or_else(|| no_table(folder))
    }

    /// A version that must exist.
    pub fn at(folder: &Folder, version: u64) -> BoxFuture<'_, Result<Arc<Self>>> {
        async move {
            let commit = History::list(folder).await?.commit(version)?;
            Ok(Arc::new(Self::load(folder, version, commit).await?))
        }
        .boxed()
    }

    /// The newest version, which may be the `known` one, or `None` if nothing was ever committed.
    pub fn newest(folder: &Folder, known: Option<Arc<Self>>) -> BoxFuture<'_, Result<Option<Arc<Self>>>> {
        async move {
            let Some((version, last_commit)) = History::list(folder).await?.newest() else { return Ok(None) };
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
        check_readable(folder, &delta)?;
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

    pub fn has(&self, file: &DataFile) -> bool {
        self.files.binary_search_by(|own| own.entry.path.cmp(&file.entry.path)).is_ok()
    }

    /// The paths of some of its files as the log spells them. Writers differ in which characters they escape.
    pub async fn spellings(&self, files: &[DataFile]) -> Result<Vec<String>> {
        // The library shows a path undecoded only as it replays the log.
        let (log, failed) = (log_store(&self.folder), |why| unreadable(&self.folder, why));
        let replay = deltalake_core::kernel::Snapshot::try_new(log.as_ref(), Some(self.version())).await;
        let mut batches = replay.map_err(failed)?.files(log.as_ref(), None);
        let mut spelt: HashMap<String, Vec<String>> = HashMap::new();
        while let Some(batch) = batches.try_next().await.map_err(failed)? {
            let paths = cast(batch.column(batch.schema().index_of("path")?), &DataType::Utf8)?;
            for path in paths.as_string::<i32>().iter().flatten() {
                spelt.entry(percent_decode_str(path).decode_utf8_lossy().into()).or_default().push(path.into());
            }
        }
        let spelling = |file: &DataFile| {
            let missing = || unreadable(&self.folder, format!("it no longer names {}", file.entry.path));
            spelt.get_mut(&file.entry.path).and_then(Vec::pop).ok_or_else(missing)
        };
        files.iter().map(spelling).collect()
    }

    /// The table, for `deltalake-core`'s own operations.
    pub fn as_delta_table(&self) -> DeltaTable {
        let mut table = DeltaTable::new(log_store(&self.folder));
        table.state = Some(DeltaTableState::new(self.delta.clone()));
        table
    }
}

wakeline_udfs::shown_as!(Debug, Snapshot, |snapshot| "{}, version {}", snapshot.folder.name(), snapshot.version());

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

pub(super) fn no_table(folder: &Folder) -> DataFusionError {
    let path = folder.name();
    plan_datafusion_err!(
        "there is no table at {path}. Check the path, or write one with COPY … TO … STORED AS WAKELINE"
    )
}

pub(super) fn unreadable(folder: &Folder, why: impl Display) -> DataFusionError {
    let why = why.to_string();
    // A kernel error carries its backtrace on the lines after the first.
    let why = why.lines().next().unwrap_or_default().trim_end_matches('.');
    plan_datafusion_err!(
        "cannot read the log of the table {}: {why}. If its {TABLE_LOG} folder is damaged, restore it from a backup",
        folder.name()
    )
}
