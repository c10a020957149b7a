//! The checkpoints of a topic: one for each partition, so that its state can follow it to another process.
//!
//! An output file holds the lines of several partitions, so its length must be stored at the same instant as all their
//! states. A process that writes a file therefore first stores a journal of its own, with the length and the changed
//! partitions, and then each partition. A restart completes from the journal what a crash left half done.

use std::io;
use std::path::Path;

use super::start::Ends;
use crate::stream::checkpoint::{Checkpoint, Store, identity};
use crate::stream::endpoint::resolved;
use crate::stream::output::Mark;
use crate::stream::partition::Partition;

pub(super) struct Saved {
    store: Store,
    topic: String,
    /// The journal's name, if this process writes a file.
    journal: Option<String>,
    /// The name that version 1 gave the journal, which is the same on any machine with a file at that path.
    old_journal: Option<String>,
}

impl Saved {
    pub fn new(store: Store, topic: &str, own_file: Option<&Path>) -> io::Result<Self> {
        let file = own_file.map(resolved);
        let by_path =
            |file: &Path| format!("{topic}@file-{:08x}", crc32fast::hash(file.as_os_str().as_encoded_bytes()));
        let by_identity = |file: &Path| identity_of(file).map(|identity| format!("{}-{identity}", by_path(file)));
        let (journal, old_journal) = (file.as_deref().map(by_identity).transpose()?, file.as_deref().map(by_path));
        Ok(Self { store, topic: topic.into(), journal, old_journal })
    }

    /// Where the checkpoints are, for messages.
    pub fn place(&self) -> &str {
        &self.store.place
    }

    /// Completes the last run's checkpoint, and gives its files' marks. `None` if the stream has never run.
    pub fn recover(&self) -> io::Result<Option<Vec<Mark>>> {
        for name in self.journal.iter().chain(&self.old_journal) {
            if let Some(journal) = self.store.load(name)? {
                journal.partitions.iter().try_for_each(|partition| self.publish_unless_overtaken(partition))?;
                return Ok(Some(journal.files));
            }
        }
        Ok((self.journal.is_some() && !self.store.is_empty()?).then(Vec::new))
    }

    /// Starts the journal with the files' marks. An old one goes, so that no other machine takes it for its own.
    pub fn begin(&self, files: Vec<Mark>) -> io::Result<()> {
        self.save(files, vec![], false)?;
        match &self.old_journal {
            Some(name) if self.store.load(name)?.is_some() => self.store.remove(name),
            _ => Ok(()),
        }
    }

    /// The ends at which the stream first started. If it never has, those that `find` gives are stored.
    pub fn first_ends(&self, find: impl FnOnce() -> io::Result<Ends>) -> io::Result<Ends> {
        let name = format!("{}@start", self.topic);
        if let Some(Checkpoint { partitions, .. }) = self.store.load(&name)? {
            return Ok(partitions.iter().filter_map(|start| Some((start.number, start.next_offset?))).collect());
        }
        let ends = find()?;
        let at = |(&number, &end): (&i32, &i64)| Partition { number, next_offset: Some(end), ..Partition::default() };
        let partitions: Vec<Partition> = ends.iter().map(at).collect();
        self.store.save(&name, &Checkpoint { files: vec![], partitions: partitions.iter().collect() })?;
        Ok(ends)
    }

    pub fn load(&self, number: i32) -> io::Result<Option<Partition>> {
        Ok(self.store.load(&self.name_of(number))?.and_then(|mut checkpoint| checkpoint.partitions.pop()))
    }

    /// Stores changed partitions. If they were taken away unasked, another process may have stored later states.
    pub fn save(&self, files: Vec<Mark>, partitions: Vec<&Partition>, were_lost: bool) -> io::Result<()> {
        let checkpoint = Checkpoint { files, partitions };
        if let Some(name) = &self.journal {
            self.store.save(name, &checkpoint)?;
        }
        let publish = if were_lost { Self::publish_unless_overtaken } else { Self::publish };
        checkpoint.partitions.into_iter().try_for_each(|partition| publish(self, partition))
    }

    fn publish(&self, partition: &Partition) -> io::Result<()> {
        self.store.save(&self.name_of(partition.number), &Checkpoint { files: vec![], partitions: vec![partition] })
    }

    fn publish_unless_overtaken(&self, partition: &Partition) -> io::Result<()> {
        match self.load(partition.number)? {
            Some(stored) if stored.progress() >= partition.progress() => Ok(()),
            _ => self.publish(partition),
        }
    }

    fn name_of(&self, number: i32) -> String {
        format!("{}@{number}", self.topic)
    }
}

/// What tells a file from those at the same path on other machines. It is kept in a hidden file beside it.
fn identity_of(file: &Path) -> io::Result<String> {
    let of_machine = || format!("{:08x}", crc32fast::hash(sysinfo::System::host_name().unwrap_or_default().as_bytes()));
    if file.exists() && !file.is_file() {
        return Ok(of_machine());
    }
    let beside = file.with_file_name(format!(".{}.identity", file.file_name().unwrap_or_default().display()));
    match identity(&beside) {
        // The file may be all that this process is allowed to write in its folder.
        Err(error) if matches!(error.kind(), io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem) => {
            Ok(of_machine())
        }
        outcome => outcome.map_err(|error| io::Error::other(format!("cannot write {}: {error}", file.display()))),
    }
}
