//! Turns parsed messages into lines of output, whatever their source.

use std::io;
use std::time::Duration;

use chrono::DateTime;
use wakeline_kernels::running::Arrival;

use super::areas::Areas;
use super::counts::Counts;
use super::input::{Batch, Message, Rejected, SECOND};
use super::output::{Enriched, Layout, LineFile, Mark, Sink, Start};
use super::partition::Partition;
use super::{Endpoint, Options, Stop};

/// So many rejected messages are explained in the log. The others are only counted there.
const MOST_EXPLAINED: u64 = 5;
/// A report that is this far ahead of the one before may have a wrong date. Satellites delay reports by less.
const LONG_LEAP: i64 = 12 * 3600 * SECOND;

pub(super) struct Enricher {
    areas: Areas,
    layout: Layout,
    reorder: Duration,
    sink: Sink,
    rejects: Option<LineFile>,
    line: Vec<u8>,
    pub counts: Counts,
}

impl Enricher {
    /// Opens the outputs, so it comes after everything else that can be refused.
    pub fn open(options: &Options, to: &Endpoint, areas: Areas, start: Start<'_>, stop: &Stop) -> io::Result<Self> {
        Ok(Self {
            areas,
            layout: Layout::new(options)?,
            reorder: options.reorder.unwrap_or_default(),
            rejects: options.rejects.as_deref().map(|path| LineFile::open(path, start)).transpose()?,
            sink: Sink::open(to, options, start, stop)?,
            line: Vec::new(),
            counts: Counts::default(),
        })
    }

    /// Takes up a partition as a checkpoint left it.
    pub fn resume(&mut self, partition: &mut Partition) -> io::Result<()> {
        if partition.is_releasing || self.reorder.is_zero() { self.release(partition) } else { Ok(()) }
    }

    /// Enriches a batch, and leaves it empty.
    pub fn accept(&mut self, partition: &mut Partition, batch: &mut Batch) -> io::Result<()> {
        partition.is_unsaved = true;
        self.counts.read += batch.messages.len() as u64;
        self.counts.incomplete += std::mem::take(&mut batch.incomplete);
        batch.rejected.drain(..).try_for_each(|rejected| self.reject(&rejected))?;
        if self.reorder.is_zero() {
            return batch.messages.drain(..).try_for_each(|message| self.enrich(partition, message));
        }
        let reorder = i64::try_from(self.reorder.as_nanos()).unwrap_or(i64::MAX);
        for message in batch.messages.drain(..) {
            // The clock is each message's own time and not the greatest so far, which one wrong date would pin.
            let due = message.reading.t.saturating_sub(reorder);
            partition.held.push(message);
            self.release_until(partition, due)?;
        }
        Ok(())
    }

    /// Whether a source that has been quiet for so long has held its messages long enough.
    pub fn has_waited(&self, partition: &Partition, quiet: Duration) -> bool {
        quiet >= self.reorder && !partition.held.is_empty()
    }

    /// Lets all held messages go.
    pub fn release(&mut self, partition: &mut Partition) -> io::Result<()> {
        partition.is_unsaved |= partition.is_releasing || !partition.held.is_empty();
        partition.is_releasing = false;
        self.release_until(partition, i64::MAX)
    }

    /// Hands on what is buffered, without waiting for it to be safe.
    pub fn flush(&mut self) -> io::Result<()> {
        self.rejects.iter_mut().try_for_each(LineFile::flush)?;
        self.sink.flush()
    }

    /// Waits until all output is safe, and says how far each file has come.
    pub fn secure(&mut self) -> io::Result<Vec<Mark>> {
        let rejects = self.rejects.as_mut().map(LineFile::secure).transpose()?.flatten();
        Ok(self.sink.secure()?.into_iter().chain(rejects).collect())
    }

    /// Whether a restart can take back all that is written after a checkpoint.
    pub fn can_take_back(&self) -> bool {
        matches!(&self.sink, Sink::File(file) if file.is_on_disk())
    }

    /// Waits until all output has left the process.
    pub fn finish(&mut self) -> io::Result<()> {
        self.flush()?;
        self.sink.finish()
    }

    fn release_until(&mut self, partition: &mut Partition, time: i64) -> io::Result<()> {
        while let Some(message) = partition.held.pop_until(time) {
            self.enrich(partition, message)?;
        }
        Ok(())
    }

    fn enrich(&mut self, partition: &mut Partition, message: Message) -> io::Result<()> {
        let statistics = match partition.objects.get_mut(&message.id) {
            Some(known) => known,
            None => partition.objects.entry(message.id.clone()).or_default(),
        };
        let areas = self.areas.around(message.reading.lon, message.reading.lat);
        let arrival = statistics.judge(message.reading.t, LONG_LEAP);
        if let Arrival::Corrects { wrong } = arrival {
            self.counts.misdated += 1;
            if self.counts.misdated <= MOST_EXPLAINED {
                let (id, date) = (message.id.escape_debug(), DateTime::from_timestamp_nanos(wrong));
                log::warn!(
                    "a report of {id} was dated {date}, far ahead of those that follow. That time no longer counts"
                );
            }
        }
        let is_late = arrival == Arrival::Late;
        let has_changed_area = !is_late && statistics.add(&message.reading, areas);
        self.line.clear();
        self.layout
            .write(&mut self.line, &Enriched { message: &message, statistics, is_late, has_changed_area, areas });
        partition.written += 1;
        self.counts.written += 1;
        self.counts.late += u64::from(is_late);
        self.sink.write(Some(&message.id), &self.line, None)
    }

    fn reject(&mut self, Rejected { place, reason, text }: &Rejected) -> io::Result<()> {
        self.counts.rejected += 1;
        if self.counts.rejected <= MOST_EXPLAINED {
            let hint = if self.rejects.is_none() && self.counts.rejected == 1 {
                ". --rejects FILE keeps them all"
            } else {
                ""
            };
            log::warn!("{place} is malformed and was rejected: {reason}{hint}");
        }
        let Some(file) = &mut self.rejects else { return Ok(()) };
        file.write(&[place.as_bytes(), reason.as_bytes(), text].join(&b'\t'))
    }
}
