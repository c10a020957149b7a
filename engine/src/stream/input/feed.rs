//! Reads and parses a source on a thread of its own, a bounded way ahead of the writing.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, TryRecvError, sync_channel};
use std::time::Duration;
use std::{io, thread};

use tokio::runtime::Handle;

use super::{FilePlace, Line, Source};

/// When this many reads wait to be used, the reading stops. So a slow consumer slows the source.
const READS_AHEAD: usize = 8;

/// What is made of the lines, on the reading thread.
pub(in crate::stream) trait Reader: Send + 'static {
    type Piece: Send + 'static;

    /// Hears that the lines of a file follow. It has a name if there may be others, and a header if it is resumed.
    fn begin_file(&mut self, _name: Option<&Arc<str>>, _header: Option<&str>) {}

    fn read(&mut self, line: Line<'_>);

    /// Hears that no line follows.
    fn end(&mut self) {}

    /// Gives up what it has made of the lines so far. Only a stored input has a `place`.
    fn take(&mut self, place: Option<FilePlace>) -> Self::Piece;
}

pub(in crate::stream) enum Event<T> {
    Read(T),
    Quiet,
    End,
}

pub(in crate::stream) struct Feed<T>(Receiver<io::Result<Event<T>>>);

impl<T: Send + 'static> Feed<T> {
    /// The thread ends after its first read that nobody is left to take.
    pub fn spawn(mut source: Source, mut reader: impl Reader<Piece = T>) -> io::Result<Self> {
        let (sender, events) = sync_channel(READS_AHEAD);
        let runtime = Handle::try_current().ok();
        thread::Builder::new().name("read".into()).spawn(move || {
            let _inside = runtime.as_ref().map(Handle::enter);
            let last = loop {
                let has_more = match source.read(&mut reader) {
                    Ok(has_more) => has_more,
                    Err(error) => break Err(error),
                };
                if !has_more {
                    reader.end();
                }
                if sender.send(Ok(Event::Read(reader.take(source.place())))).is_err() || !has_more {
                    break Ok(Event::End);
                }
            };
            let _ = sender.send(last);
        })?;
        Ok(Self(events))
    }

    /// The next event. If none is ready, it calls `before_waiting` and then waits for at most `patience`.
    pub fn next(&self, patience: Duration, before_waiting: impl FnOnce() -> io::Result<()>) -> io::Result<Event<T>> {
        match self.0.try_recv() {
            Ok(event) => return event,
            Err(TryRecvError::Empty | TryRecvError::Disconnected) => before_waiting()?,
        }
        match self.0.recv_timeout(patience) {
            Ok(event) => event,
            Err(RecvTimeoutError::Timeout) => Ok(Event::Quiet),
            Err(RecvTimeoutError::Disconnected) => Err(io::Error::other("the reading thread has failed")),
        }
    }
}
