//! Enriches a file, a pipe or a TCP feed, which is all one partition.

use std::io;
use std::time::Instant;

use super::checkpoint::{Checkpoint, Store};
use super::enricher::Enricher;
use super::input::{Batch, Context, Event, Feed, Line, Parser, Place, Reader, SECOND, Source, now};
use super::output::Start;
use super::partition::Partition;
use super::schedule::Schedule;
use super::{Job, TICK};

const CHECKPOINT: &str = "input";

pub(super) fn follow(mut source: Source, parser: Parser, job: Job) -> io::Result<()> {
    let Job { options, to, areas, store, stop } = job;
    let saved = store.as_ref().map(|store| store.load(CHECKPOINT)).transpose()?.flatten();
    let (marks, mut partition) = match saved {
        Some(Checkpoint { files, mut partitions }) => (Some(files), partitions.pop().unwrap_or_default()),
        None => (None, Partition::default()),
    };
    let is_live = source.is_live();
    if let Some(store) = store.as_ref().filter(|_| marks.is_some()) {
        source.skip_to(&partition.place).map_err(|error| store.mismatch(CHECKPOINT, error))?;
        log::info!("resuming from {} after {} messages", store.path_of(CHECKPOINT), partition.written);
    }
    let start = marks.as_deref().map_or(Start::Afresh, Start::After);
    let mut enricher = Enricher::open(&options, &to, areas, start, &stop)?;
    enricher.resume(&mut partition)?;
    partition.is_unsaved = true;
    let reader = Parsing { parser, context: partition.context.clone(), batch: Batch::default(), is_live };
    let mut run = Run { enricher, partition, store, is_live, latest: None, last_arrival: Instant::now() };
    run.checkpoint()?;

    let feed = Feed::spawn(source, reader)?;
    let (mut checkpoints, mut reports) = (Schedule::of_checkpoints(&options), Schedule::of_reports());
    let mut has_ended = false;
    while !has_ended && !stop.is_requested() {
        match feed.next(TICK, || run.enricher.flush())? {
            Event::Read(piece) => run.accept(piece)?,
            Event::Quiet => {}
            Event::End => has_ended = true,
        }
        run.release_if_idle()?;
        checkpoints.run(|| run.checkpoint())?;
        if reports.take_turn() {
            run.report();
        }
    }
    run.finish(has_ended)
}

/// What one read of the source gave, and the state of the reading after it.
struct Piece {
    batch: Batch,
    place: Place,
    context: Context,
}

/// The part of the work that is done on the reading thread.
struct Parsing {
    parser: Parser,
    context: Context,
    batch: Batch,
    is_live: bool,
}

impl Reader for Parsing {
    type Piece = Piece;

    fn read(&mut self, line: Line<'_>) {
        let parsed = if line.is_cut {
            Err("the connection ended in the middle of it".into())
        } else {
            self.parser.parse(&mut self.context, line.text)
        };
        self.batch.add(parsed, line.text, || self.is_live.then(now), || format!("line {}", line.number));
    }

    fn take(&mut self, place: Place) -> Piece {
        self.batch.incomplete += self.context.take_incomplete();
        let next = Batch { messages: Vec::with_capacity(self.batch.messages.len() + 16), ..Batch::default() };
        Piece { batch: std::mem::replace(&mut self.batch, next), place, context: self.context.clone() }
    }
}

struct Run {
    enricher: Enricher,
    partition: Partition,
    store: Option<Store>,
    is_live: bool,
    /// The time of the message that came last.
    latest: Option<i64>,
    last_arrival: Instant,
}

impl Run {
    fn accept(&mut self, Piece { mut batch, place, context }: Piece) -> io::Result<()> {
        let latest = batch.messages.last().map(|message| message.reading.t);
        self.enricher.accept(&mut self.partition, &mut batch)?;
        if latest.is_some() {
            (self.latest, self.last_arrival) = (latest, Instant::now());
        }
        self.partition.context = context;
        if !self.is_live {
            self.partition.place = place;
        }
        Ok(())
    }

    /// A file is never idle, so its output does not depend on how fast it is read.
    fn release_if_idle(&mut self) -> io::Result<()> {
        if self.is_live && self.enricher.has_waited(&self.partition, self.last_arrival.elapsed()) {
            (self.partition.is_releasing, self.partition.is_unsaved) = (true, true);
            self.checkpoint()?;
            self.enricher.release(&mut self.partition)?;
        }
        Ok(())
    }

    fn checkpoint(&mut self) -> io::Result<()> {
        if let Some(store) = self.store.as_ref().filter(|_| self.partition.is_unsaved) {
            store
                .save(CHECKPOINT, &Checkpoint { files: self.enricher.secure()?, partitions: vec![&self.partition] })?;
            self.partition.is_unsaved = false;
        }
        Ok(())
    }

    fn report(&self) {
        let behind = self.latest.filter(|_| self.is_live).map(|latest| now().saturating_sub(latest) / SECOND);
        let lag = behind.map(|seconds| format!(", lag {seconds} s")).unwrap_or_default();
        log::info!("{}, {} objects{lag}", self.enricher.counts, self.partition.objects.len());
    }

    fn finish(mut self, has_ended: bool) -> io::Result<()> {
        // After a stop, held messages stay in the checkpoint, to be sorted with those that follow.
        if has_ended || self.store.is_none() {
            self.enricher.counts.incomplete += self.partition.context.finish();
            self.enricher.release(&mut self.partition)?;
        }
        self.enricher.finish()?;
        let is_all_malformed = has_ended && self.partition.objects.is_empty() && self.enricher.counts.rejected > 0;
        if is_all_malformed {
            self.report();
            // The next try, with another schema, must read these lines again.
            self.store.iter().try_for_each(|store| store.remove(CHECKPOINT))?;
            return Err(io::Error::other(
                "no line of the input is a position. Check the input, --schema and --time-format",
            ));
        }
        self.checkpoint()?;
        self.report();
        Ok(())
    }
}
