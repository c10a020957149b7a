//! A Parquet file of a table, as its log describes it.

use std::hash::{DefaultHasher, Hash, Hasher};

use datafusion::common::{Result, plan_err};
use deltalake_core::kernel::{Add, LogicalFileView};
use object_store::path::Path;
use serde_json::Value;

use crate::io::Folder;

#[derive(Debug, Clone)]
pub(super) struct DataFile {
    /// Its path here is decoded, and so may differ from its spelling in the log.
    pub entry: Add,
    pub statistics: Value,
}

impl DataFile {
    pub fn new(entry: Add) -> Self {
        let statistics = entry.stats.as_ref().and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
        Self { entry, statistics }
    }

    pub fn of(view: LogicalFileView) -> Self {
        let (path, partition_values) = (view.path().into(), view.partition_values_map());
        Self::new(Add { path, partition_values, size: view.size(), stats: view.stats(), ..Add::default() })
    }

    pub fn rows(&self) -> Option<u64> {
        self.statistics["numRecords"].as_u64()
    }

    /// A short stand-in for its path, which only this process can compare.
    pub fn key(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.entry.path.hash(&mut hasher);
        hasher.finish()
    }

    pub fn location(&self, folder: &Folder) -> Result<Path> {
        let path = &self.entry.path;
        let location = match absolute(path) {
            None => Path::parse(format!("{}/{path}", folder.path)).ok(),
            Some((bucket, key)) => {
                let own_bucket = folder.store_url.as_str().split('/').nth(2);
                let is_same_store = bucket.is_none() || bucket == own_bucket;
                Path::parse(key).ok().filter(|location| is_same_store && location.prefix_matches(&folder.path))
            }
        };
        match location {
            Some(location) => Ok(location),
            None => plan_err!(
                "the table {} has the file {path} outside its folder, as a shallow clone does. Make a deep copy of it",
                folder.name()
            ),
        }
    }
}

/// The bucket and the key of an absolute path. The scheme says little, since Spark writes `s3a:` for `s3:`.
fn absolute(path: &str) -> Option<(Option<&str>, &str)> {
    if let Some(key) = path.strip_prefix('/') {
        return Some((None, key));
    }
    // The value in a partition's folder may end in a colon too.
    let (_, rest) = path.split_once(":/").filter(|(scheme, _)| !scheme.contains(['/', '=']))?;
    let (bucket, key) = rest.strip_prefix('/').and_then(|rest| rest.split_once('/')).unwrap_or(("", rest));
    Some((Some(bucket), key))
}
