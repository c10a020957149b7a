//! The versions that a table's log holds, and when each was committed.

use std::collections::BTreeMap;

use chrono::{DateTime, SecondsFormat, Utc};
use datafusion::common::{Result, plan_datafusion_err, plan_err};
use futures::TryStreamExt;
use object_store::ObjectMeta;
use serde_json::Value;

use super::log::{commit_notes, commit_path, no_table, unreadable};
use crate::io::{Folder, TABLE_LOG};

/// One listing of a log.
pub(super) struct History<'a> {
    folder: &'a Folder,
    commits: BTreeMap<u64, ObjectMeta>,
    first_checkpoint: Option<u64>,
}

impl<'a> History<'a> {
    /// It has no versions if nothing was ever committed.
    pub async fn list(folder: &'a Folder) -> Result<Self> {
        let entries: Vec<ObjectMeta> =
            match folder.store.list(Some(&folder.path.clone().join(TABLE_LOG))).try_collect().await {
                Ok(entries) => entries,
                Err(error) => return folder.refuse_file().await.and(Err(error.into())),
            };
        let (mut commits, mut checkpoints, mut has_pointer) = (BTreeMap::new(), Vec::new(), false);
        for entry in entries {
            let name = entry.location.filename().unwrap_or_default();
            has_pointer |= name == "_last_checkpoint";
            let Some(Ok(version)) = name.split('.').next().map(str::parse::<u64>) else { continue };
            if entry.location == commit_path(folder, version) {
                if entry.size == 0 {
                    return Err(unreadable(folder, format!("{name} is empty")));
                }
                commits.insert(version, entry);
            } else if name.contains(".checkpoint.") {
                checkpoints.push(version);
            }
        }
        if let Some(version) = checkpoints.iter().max().filter(|version| commits.keys().next_back() < Some(version)) {
            return Err(unreadable(folder, format!("version {version} is missing")));
        }
        if has_pointer && commits.is_empty() {
            return Err(unreadable(folder, "all its versions are missing"));
        }
        Ok(Self { folder, commits, first_checkpoint: checkpoints.into_iter().min() })
    }

    /// The newest version, and the file that holds its commit.
    pub fn newest(&self) -> Option<(u64, ObjectMeta)> {
        self.commits.last_key_value().map(|(version, commit)| (*version, commit.clone()))
    }

    /// The file that holds the commit of a version, if that version can still be read.
    pub fn commit(&self, version: u64) -> Result<ObjectMeta> {
        let (oldest, newest) = self.readable()?;
        self.commits.get(&version).filter(|_| version >= oldest).cloned().ok_or_else(|| {
            let table = self.folder.name();
            plan_datafusion_err!("the table {table} has no version {version}. Its log holds {oldest} to {newest}")
        })
    }

    /// The last version that was committed by this time.
    pub async fn version_at(&self, time: DateTime<Utc>) -> Result<u64> {
        let (mut earlier, mut later) = self.readable()?;
        let first = self.time_of(earlier).await?;
        if time < first {
            let [time, first] = [time, first].map(|time| time.to_rfc3339_opts(SecondsFormat::AutoSi, true));
            let table = self.folder.name();
            return plan_err!("the table {table} has no version as early as {time}. Its oldest is from {first}");
        }
        while earlier < later {
            let middle = earlier + (later - earlier).div_ceil(2);
            if self.time_of(middle).await? <= time { earlier = middle } else { later = middle - 1 }
        }
        Ok(earlier)
    }

    /// The oldest and the newest version. Once another tool has trimmed the log, it starts at a checkpoint.
    fn readable(&self) -> Result<(u64, u64)> {
        let (newest, _) = self.newest().ok_or_else(|| no_table(self.folder))?;
        let unbroken = self.commits.keys().rev().zip((0..=newest).rev()).take_while(|(a, b)| *a == b);
        let first = unbroken.last().map_or(newest, |(_, version)| version);
        Ok((if first == 0 { 0 } else { self.first_checkpoint.unwrap_or(first).max(first) }, newest))
    }

    async fn time_of(&self, version: u64) -> Result<DateTime<Utc>> {
        let stored = self.commit(version)?.last_modified;
        Ok(noted_time(&commit_notes(self.folder, version).await?).unwrap_or(stored))
    }
}

/// The time that a commit gives itself. Unlike that of its file, it stays when the table is copied.
pub(super) fn noted_time(notes: &Value) -> Option<DateTime<Utc>> {
    notes["inCommitTimestamp"].as_i64().or(notes["timestamp"].as_i64()).and_then(DateTime::from_timestamp_millis)
}
