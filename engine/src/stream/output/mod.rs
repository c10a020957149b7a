//! Where lines go, and what they look like.

mod file;
mod layout;

use std::io;

pub(super) use file::{LineFile, Mark, Start};
pub(super) use layout::{Enriched, Layout};

use super::kafka::Producer;
use super::{Endpoint, Options, Stop};

/// A destination. Writing to it waits while it is full, so a slow consumer slows the reading.
pub(super) enum Sink {
    File(LineFile),
    Kafka(Producer),
}

impl Sink {
    pub fn open(to: &Endpoint, options: &Options, start: Start<'_>, stop: &Stop) -> io::Result<Self> {
        match to {
            Endpoint::Kafka(topic) => Producer::open(topic, options, stop).map(Self::Kafka),
            Endpoint::Path(path) => LineFile::open(path.as_ref(), start).map(Self::File),
            Endpoint::Standard | Endpoint::Tcp(_) => Ok(Self::File(LineFile::standard_output())),
        }
    }

    /// Writes a line. Only Kafka keeps its key, and the CSV header that explains it.
    pub fn write(&mut self, key: Option<&str>, line: &[u8], header: Option<&str>) -> io::Result<()> {
        match self {
            Self::File(file) => file.write(line),
            Self::Kafka(producer) => producer.send(key, line, header),
        }
    }

    /// Hands on what is buffered, without waiting for it to be safe.
    pub fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::File(file) => file.flush(),
            Self::Kafka(producer) => producer.check(),
        }
    }

    /// Waits until all lines have left the process.
    pub fn finish(&mut self) -> io::Result<()> {
        match self {
            Self::File(file) => file.flush(),
            Self::Kafka(producer) => producer.deliver_all(),
        }
    }

    /// Waits until all lines would survive a crash of this machine. Says how far a file has come.
    pub fn secure(&mut self) -> io::Result<Option<Mark>> {
        match self {
            Self::File(file) => file.secure(),
            Self::Kafka(producer) => producer.deliver_all().map(|()| None),
        }
    }
}
