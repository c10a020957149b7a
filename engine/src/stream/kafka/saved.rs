//! The checkpoints of a topic: one for each partition, so that its state can follow it to another process.
//!
//! An output file holds the lines of several partitions, so its length must be stored at the same instant as all their
//! states. A process that writes a file therefore first stores a journal of its own, with the length and the changed
//! partitions, and then each partition. A restart completes from the journal what a crash left half done.

use std::io;
use std::path::Path;

use crate::stream::checkpoint::{Checkpoint, Store};
use crate::stream::endpoint::resolved;
use crate::stream::output::Mark;
use crate::stream::partition::Partition;

pub(super) struct Saved {
    store: Store,
    topic: String,
    /// The journal's name, if this process writes a file.
    journal: Option<String>,
}

impl Saved {
    pub fn new(store: Store, topic: &str, own_file: Option<&Path>) -> Self {
        let checksum = own_file.map(|file| crc32fast::hash(resolved(file).as_os_str().as_encoded_bytes()));
        Self { store, topic: topic.into(), journal: checksum.map(|checksum| format!("{topic}@file-{checksum:08x}")) }
    }

    /// Completes the last run's checkpoint, and gives its files' marks. `None` if the stream has never run.
    pub fn recover(&self) -> io::Result<Option<Vec<Mark>>> {
        let Some(name) = &self.journal else { return Ok(None) };
        let Some(journal) = self.store.load(name)? else { return Ok((!self.store.is_empty()?).then(Vec::new)) };
        journal.partitions.iter().try_for_each(|partition| self.publish_unless_overtaken(partition))?;
        Ok(Some(journal.files))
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
