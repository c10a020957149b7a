//! Enriches a file, a pipe or a TCP feed, which is all one partition.

use std::io;
use std::sync::Arc;
use std::time::Instant;

use super::checkpoint::{Checkpoint, Store};
use super::enricher::Enricher;
use super::input::{
    Batch, Context, Ending, Event, Feed, FilePlace, Line, Parser, Progress, Reader, SECOND, Source, now,
};
use super::output::Start;
use super::partition::Partition;
use super::schedule::Schedule;
use super::{Setup, TICK};

const CHECKPOINT: &str = "input";

pub(super) fn follow(mut source: Source, parser: Parser, setup: Setup) -> io::Result<()> {
    let Setup { options, to, areas, store, stop } = setup;
    let saved = store.as_ref().map(|store| store.load(CHECKPOINT)).transpose()?.flatten();
    let (marks, mut partition) = match saved {
        Some(Checkpoint { files, mut partitions }) => (Some(files), partitions.pop().unwrap_or_default()),
        None => (None, Partition::default()),
    };
    let is_live = source.is_live();
    source.will_resume = store.is_some();
    if let Some(store) = store.as_ref().filter(|_| marks.is_some()) {
        source
            .resume(&mut partition.inputs, partition.joined_place.take())
            .map_err(|error| store.mismatch(CHECKPOINT, error))?;
        log::info!("resuming from {} after {} messages", store.path_of(CHECKPOINT), partition.written);
    }
    let start = marks.as_deref().map_or(Start::Afresh, Start::After);
    let mut enricher = Enricher::open(&options, &to, areas, start, &stop)?;
    enricher.resume(&mut partition)?;
    partition.is_unsaved = true;
    let reader = Parsing {
        parser,
        context: partition.context.clone(),
        batch: Batch::default(),
        is_live,
        file: None,
        open_line: None,
    };
    let mut run =
        Run { enricher, partition, store, is_live, open_line: None, latest: None, last_arrival: Instant::now() };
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
    place: Option<FilePlace>,
    context: Context,
    open_line: Option<OpenLine>,
}

/// The last line of a file that may still grow, which has no line end. It may be whole, or its writer may be in the
/// middle of it, so no checkpoint counts it as read.
struct OpenLine {
    place: String,
    text: Vec<u8>,
    /// What it holds if it is whole.
    batch: Batch,
}

/// The part of the work that is done on the reading thread.
struct Parsing {
    parser: Parser,
    context: Context,
    batch: Batch,
    is_live: bool,
    /// The file's name, where there may be several.
    file: Option<Arc<str>>,
    open_line: Option<OpenLine>,
}

impl Reader for Parsing {
    type Piece = Piece;

    fn begin_file(&mut self, name: Option<&Arc<str>>, header: Option<&str>) {
        self.file = name.cloned();
        if let Some(header) = header {
            self.context.set_header(header.as_bytes());
        }
    }

    fn read(&mut self, line: Line<'_>) {
        let (parsed, batch) = match line.ending {
            Ending::Whole => (self.parser.parse(&mut self.context, line.text), &mut self.batch),
            Ending::Cut => (Err("the connection ended in the middle of it".into()), &mut self.batch),
            Ending::Open => {
                let open = OpenLine {
                    place: line.place_in(self.file.as_deref()),
                    text: line.text.into(),
                    batch: Batch::default(),
                };
                (self.parser.parse(&mut self.context.clone(), line.text), &mut self.open_line.insert(open).batch)
            }
        };
        batch.add(parsed, line.text, || self.is_live.then(now), || line.place_in(self.file.as_deref()));
    }

    fn take(&mut self, place: Option<FilePlace>) -> Piece {
        self.batch.incomplete += self.context.take_incomplete();
        let next = Batch { messages: Vec::with_capacity(self.batch.messages.len() + 16), ..Batch::default() };
        let batch = std::mem::replace(&mut self.batch, next);
        Piece { batch, place, context: self.context.clone(), open_line: self.open_line.take() }
    }
}

struct Run {
    enricher: Enricher,
    partition: Partition,
    store: Option<Store>,
    is_live: bool,
    open_line: Option<OpenLine>,
    /// The time of the message that came last.
    latest: Option<i64>,
    last_arrival: Instant,
}

impl Run {
    fn accept(&mut self, Piece { mut batch, place, context, open_line }: Piece) -> io::Result<()> {
        let latest = batch.messages.last().map(|message| message.reading.t);
        self.enricher.accept(&mut self.partition, &mut batch)?;
        if latest.is_some() {
            (self.latest, self.last_arrival) = (latest, Instant::now());
        }
        if let Some(FilePlace { name, place, is_finished }) = place {
            let open_line = open_line.as_ref().map(|line| line.text.clone()).unwrap_or_default();
            self.partition.inputs.insert(name, Progress { place, header: context.header(), is_finished, open_line });
        }
        self.partition.context = context;
        self.open_line = self.open_line.take().or(open_line);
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
        let has_rejected = self.enricher.counts.rejected > 0;
        let open_line = self.open_line.take().filter(|_| has_ended);
        let is_provisional = open_line.is_some() && self.enricher.can_take_back();
        match open_line {
            // What follows a checkpoint is cut off by the next run, which then reads the line as it has become.
            Some(mut line) if is_provisional => {
                self.checkpoint()?;
                log::warn!("{} has no line end. It is taken as it is, and the next run reads it again", line.place);
                self.enricher.accept(&mut self.partition, &mut line.batch)?;
            }
            Some(OpenLine { place, .. }) => log::warn!(
                "{place} has no line end and may be half written, so it is left for the next run. If it is whole, add one"
            ),
            None => {}
        }
        // After a stop, held messages stay in the checkpoint, to be sorted with those that follow.
        if has_ended || self.store.is_none() {
            self.enricher.counts.incomplete += self.partition.context.finish();
            self.enricher.release(&mut self.partition)?;
        }
        self.enricher.finish()?;
        let is_all_malformed = has_ended && self.partition.objects.is_empty() && has_rejected;
        if is_all_malformed {
            self.report();
            // The next try, with another schema, must read these lines again.
            self.store.iter().try_for_each(|store| store.remove(CHECKPOINT))?;
            return Err(io::Error::other(
                "no line of the input is a position. Check the input, --schema and --time-format",
            ));
        }
        if is_provisional {
            self.enricher.secure()?;
        } else {
            self.checkpoint()?;
        }
        self.report();
        Ok(())
    }
}
