//! One process's share of a topic: the partitions that it owns, and their states.

use std::collections::BTreeMap;
use std::io;
use std::time::Instant;

use rdkafka::Message as _;
use rdkafka::message::{BorrowedMessage, Headers};
use serde::de::IgnoredAny;

use super::CSV_HEADER;
use super::saved::Saved;
use super::start::Ends;
use crate::stream::enricher::Enricher;
use crate::stream::input::{Batch, Parser};
use crate::stream::partition::Partition;

pub(super) struct Member {
    pub enricher: Enricher,
    parser: Parser,
    saved: Option<Saved>,
    owned: BTreeMap<i32, Owned>,
    /// Without checkpoints, the states of partitions that were given up, in case they come back.
    given_up: BTreeMap<i32, Partition>,
    batch: Batch,
    first_ends: Option<Ends>,
}

struct Owned {
    partition: Partition,
    /// Since when there has been nothing left to read. A slow broker is no pause in the messages.
    caught_up: Option<Instant>,
}

impl Member {
    pub fn new(enricher: Enricher, parser: Parser, saved: Option<Saved>) -> Self {
        Self {
            enricher,
            parser,
            saved,
            owned: BTreeMap::new(),
            given_up: BTreeMap::new(),
            batch: Batch::default(),
            first_ends: None,
        }
    }

    /// Takes over a partition. Says whether it came with its state.
    pub fn adopt(&mut self, number: i32) -> io::Result<bool> {
        let known =
            self.saved.as_ref().map_or_else(|| Ok(self.given_up.remove(&number)), |saved| saved.load(number))?;
        let is_known = known.is_some();
        let mut partition = known.unwrap_or_else(|| Partition { number, ..Partition::default() });
        self.enricher.resume(&mut partition)?;
        self.owned.insert(number, Owned { partition, caught_up: None });
        Ok(is_known)
    }

    /// Starts partitions that have never been read at the ends that the topic had when the stream first ran.
    /// One that was added since has none, and is read from its start. `find` gives the present ends.
    pub fn start_at_ends(&mut self, numbers: &[i32], find: impl FnOnce() -> io::Result<Ends>) -> io::Result<()> {
        let ends = match (self.first_ends.take(), &self.saved) {
            (Some(ends), _) => ends,
            (None, Some(saved)) => saved.first_ends(find)?,
            (None, None) => find()?,
        };
        for (number, owned) in self.owned.iter_mut().filter(|(number, _)| numbers.contains(number)) {
            (owned.partition.next_offset, owned.partition.is_unsaved) = (ends.get(number).copied(), true);
        }
        self.first_ends = Some(ends);
        Ok(())
    }

    /// The offset from which a partition goes on, unless that is its start.
    pub fn next_offset(&self, number: i32) -> Option<i64> {
        self.owned.get(&number)?.partition.next_offset
    }

    /// Where the checkpoints are, if there are any.
    pub fn checkpoint_place(&self) -> Option<&str> {
        self.saved.as_ref().map(Saved::place)
    }

    /// Lets go of a partition that has been checkpointed.
    pub fn give_up(&mut self, number: i32) {
        if let Some(owned) = self.owned.remove(&number).filter(|_| self.saved.is_none()) {
            self.given_up.insert(number, owned.partition);
        }
    }

    pub fn accept(&mut self, record: &BorrowedMessage<'_>) -> io::Result<()> {
        let Some(Owned { partition, caught_up }) = self.owned.get_mut(&record.partition()) else { return Ok(()) };
        let header = record.headers().and_then(|all| all.iter().find(|header| header.key == CSV_HEADER)?.value);
        if let Some(header) = header {
            partition.context.set_header(header);
        }
        let payload = record.payload().unwrap_or_default();
        let is_line_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
        // A record may hold several lines, or one JSON object that is spread over them.
        let is_one_object = payload.starts_with(b"{")
            && payload.contains(&b'\n')
            && serde_json::from_slice::<IgnoredAny>(payload).is_ok();
        for line in payload.split(|byte| !is_one_object && is_line_end(byte)) {
            self.batch.add(
                self.parser.parse(&mut partition.context, line),
                line,
                || record.timestamp().to_millis()?.checked_mul(1_000_000),
                || format!("partition {} offset {}", record.partition(), record.offset()),
            );
        }
        self.batch.incomplete += partition.context.take_incomplete();
        (partition.next_offset, *caught_up) = (Some(record.offset() + 1), None);
        self.enricher.accept(partition, &mut self.batch)
    }

    pub fn reach_end(&mut self, number: i32) {
        if let Some(owned) = self.owned.get_mut(&number) {
            owned.caught_up.get_or_insert_with(Instant::now);
        }
    }

    pub fn release_idle(&mut self) -> io::Result<()> {
        for Owned { partition, caught_up } in self.owned.values_mut() {
            if caught_up.is_some_and(|since| self.enricher.has_waited(partition, since.elapsed())) {
                (partition.is_releasing, partition.is_unsaved) = (true, true);
            }
        }
        if self.partitions().any(|partition| partition.is_releasing) {
            self.checkpoint(false)?;
            for owned in self.owned.values_mut().filter(|owned| owned.partition.is_releasing) {
                self.enricher.release(&mut owned.partition)?;
            }
        }
        Ok(())
    }

    /// Stores the files' marks before anything is written to them.
    pub fn begin(&mut self) -> io::Result<()> {
        self.saved.as_ref().map_or(Ok(()), |saved| saved.begin(self.enricher.secure()?))
    }

    /// Makes the output safe, then stores the partitions that have changed.
    pub fn checkpoint(&mut self, were_lost: bool) -> io::Result<()> {
        let changed: Vec<_> =
            self.owned.values().map(|owned| &owned.partition).filter(|state| state.is_unsaved).collect();
        match &self.saved {
            _ if changed.is_empty() => {}
            Some(saved) => saved.save(self.enricher.secure()?, changed, were_lost)?,
            None => self.enricher.finish()?,
        }
        self.owned.values_mut().for_each(|owned| owned.partition.is_unsaved = false);
        Ok(())
    }

    /// Ends in good order. Held messages stay in the checkpoints, or leave now if there are none.
    pub fn finish(&mut self) -> io::Result<()> {
        if self.saved.is_none() {
            self.owned.values_mut().try_for_each(|owned| self.enricher.release(&mut owned.partition))?;
        }
        self.checkpoint(false)?;
        self.enricher.finish()
    }

    pub fn partitions(&self) -> impl Iterator<Item = &Partition> {
        self.owned.values().map(|owned| &owned.partition)
    }
}
