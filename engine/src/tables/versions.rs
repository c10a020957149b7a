//! Gives all the scans of one statement the same version of a table, and remembers what they asked of it.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use chrono::{DateTime, TimeDelta, Utc};
use datafusion::catalog::Session;
use datafusion::common::Result;

use super::data_file::DataFile;
use super::log::Snapshot;
use super::pruning::Pruning;
use super::statistics::FileStatistics;
use crate::io::{Folder, lock};

/// Nothing tells us when a statement has been planned. So its entry is dropped once this many are newer and it is this old.
const MOST_KEPT: usize = 32;
const LONGEST_PLANNING: TimeDelta = TimeDelta::seconds(30);

/// What a session's latest statements read. A statement is known by the time at which it started.
#[derive(Debug, Default)]
pub(super) struct Versions(tokio::sync::Mutex<VecDeque<(DateTime<Utc>, Arc<TableRead>)>>);

/// What one statement reads of one table.
#[derive(Debug)]
pub(super) struct TableRead {
    pub snapshot: Arc<Snapshot>,
    scans: Mutex<Vec<Pruning>>,
    is_spent: AtomicBool,
}

impl TableRead {
    pub fn new(snapshot: Arc<Snapshot>) -> Arc<Self> {
        Arc::new(Self { snapshot, scans: Mutex::default(), is_spent: AtomicBool::new(false) })
    }

    pub fn note_scan(&self, pruning: Pruning) {
        lock(&self.scans).push(pruning);
    }

    pub fn has_scans(&self) -> bool {
        !lock(&self.scans).is_empty()
    }

    /// Says that the statement writes the table. If its `DataFrame` runs again, it then reads a new version.
    pub fn spend(&self) {
        self.is_spent.store(true, Ordering::Relaxed);
    }

    /// Whether the statement might read other rows in a `later` version. With `every_row`, its filters do not count.
    pub fn is_outdated_by(&self, later: &Snapshot, every_row: bool) -> Result<bool> {
        let (read, scans) = (&self.snapshot, lock(&self.scans));
        let removed = read.files.iter().filter(|file| !later.has(file));
        let changed: Vec<DataFile> =
            removed.chain(later.files.iter().filter(|file| !read.has(file))).cloned().collect();
        if scans.is_empty() || changed.is_empty() {
            return Ok(false);
        }
        if every_row || later.layout.including(&read.layout).is_none() {
            return Ok(true);
        }
        for scan in scans.iter() {
            if !scan.keep(FileStatistics { layout: &read.layout, files: &changed })?.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The version of a table that the session's statement reads: the newest when it first asks, if there is a table.
pub(super) async fn for_statement(
    session: &dyn Session,
    folder: &Folder,
    opened: Option<&Arc<Snapshot>>,
) -> Result<Option<Arc<TableRead>>> {
    let versions = session.config().get_extension::<Versions>();
    let Some((versions, statement)) = versions.zip(session.execution_props().query_execution_start_time) else {
        return match opened {
            Some(opened) => Ok(Some(TableRead::new(Arc::clone(opened)))),
            None => Ok(Snapshot::newest(folder, None).await?.map(TableRead::new)),
        };
    };
    let (mut kept, url) = (versions.0.lock().await, folder.url());
    let of_table = || kept.iter().filter(|(_, reading)| reading.snapshot.folder.url() == url);
    let own = of_table().find(|(started, reading)| *started == statement && !reading.is_spent.load(Ordering::Relaxed));
    if let Some((_, reading)) = own {
        return Ok(Some(Arc::clone(reading)));
    }
    let known = of_table().map(|(_, reading)| &reading.snapshot).chain(opened).max_by_key(|known| known.version());
    let known = known.cloned();
    let Some(reading) = Snapshot::newest(folder, known).await?.map(TableRead::new) else { return Ok(None) };
    let mut place = 0;
    kept.retain(|(started, reading)| {
        place += 1;
        let may_be_planning = Utc::now() - *started < LONGEST_PLANNING && !reading.is_spent.load(Ordering::Relaxed);
        place < MOST_KEPT || may_be_planning
    });
    kept.push_front((statement, Arc::clone(&reading)));
    Ok(Some(reading))
}
