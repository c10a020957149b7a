//! The bytes of a file, a pipe or a receiver's TCP feed.

use std::io::{self, Read};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;
use std::{fs, thread};

use datafusion::physical_plan::metrics::Count;
use wakeline_planner::relation::block_on;

use super::lines::{Line, Lines, Place};
use crate::files::{Document, Files, Signature, Stream};
use crate::stream::{Endpoint, plainly, usage};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// A peer that vanishes says nothing, so a feed that is silent for this long is dialled again.
const LONGEST_SILENCE: Duration = Duration::from_secs(120);
const FIRST_RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(8);

pub(in crate::stream) struct Source {
    name: String,
    origin: Origin,
    lines: Lines,
}

enum Origin {
    /// It can be read again from its start.
    Stored(Stream),
    Pipe(Stream),
    Tcp {
        address: String,
        connection: Option<TcpStream>,
        retry_in: Duration,
    },
}

impl Source {
    pub fn open(endpoint: &Endpoint, files: &Files) -> io::Result<Self> {
        let origin = match endpoint {
            Endpoint::Standard => Origin::Pipe(Box::new(io::stdin())),
            Endpoint::Path(path) if fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir()) => {
                Origin::Pipe(Box::new(fs::File::open(path).map_err(|error| unreadable(path, error))?))
            }
            Endpoint::Path(path) => Origin::Stored(Box::new(Documents::at(path, files)?)),
            Endpoint::Tcp(address) => Origin::Tcp { address: address.clone(), connection: None, retry_in: FIRST_RETRY },
            Endpoint::Kafka(topic) => return Err(usage(format!("cannot replay {topic}. Name a file, - or tcp://"))),
        };
        Ok(Self { name: endpoint.to_string(), origin, lines: Lines::new() })
    }

    /// Whether its lines come as things happen, and only once.
    pub fn is_live(&self) -> bool {
        !matches!(self.origin, Origin::Stored(_))
    }

    /// Goes on from where an earlier run had come. A live source has no past to skip.
    pub fn skip_to(&mut self, place: &Place) -> io::Result<()> {
        let Origin::Stored(input) = &mut self.origin else { return Ok(()) };
        match self.lines.skip_to(input, place).map_err(|error| unreadable(&self.name, error))? {
            true => Ok(()),
            false => {
                Err(io::Error::other(format!("{} does not start with the lines that were read before", self.name)))
            }
        }
    }

    pub(super) fn place(&self) -> Place {
        self.lines.place.clone()
    }

    /// Waits for some input, and hands on the lines that it completes. Says whether there may be more.
    pub(super) fn read(&mut self, mut each: impl FnMut(Line<'_>)) -> io::Result<bool> {
        let (address, connection, retry_in) = match &mut self.origin {
            Origin::Stored(input) | Origin::Pipe(input) => {
                let has_more = self.lines.read(input, &mut each).map_err(|error| unreadable(&self.name, error))?;
                if !has_more {
                    self.lines.finish(false, each);
                }
                return Ok(has_more);
            }
            Origin::Tcp { address, connection, retry_in } => (address, connection, retry_in),
        };
        let outcome = match connection {
            Some(open) => self.lines.read(open, &mut each).inspect(|has_more| {
                if *has_more {
                    *retry_in = FIRST_RETRY;
                }
            }),
            None => connect(address).map(|open| {
                log::info!("connected to {}", self.name);
                *connection = Some(open);
                true
            }),
        };
        let cause = match outcome {
            Ok(true) => return Ok(true),
            Ok(false) => "it closed the connection".into(),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => "it has gone silent".into(),
            Err(error) => error.to_string(),
        };
        self.lines.finish(true, each);
        log::warn!("cannot read {}: {cause}. Retrying in {:.1} s", self.name, retry_in.as_secs_f64());
        thread::sleep(*retry_in);
        (*connection, *retry_in) = (None, (2 * *retry_in).min(LONGEST_RETRY));
        Ok(true)
    }
}

fn connect(address: &str) -> io::Result<TcpStream> {
    let mut outcome = Err(io::Error::other("the host has no address"));
    for address in address.to_socket_addrs()? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_TIMEOUT));
    }
    let connection = outcome?;
    connection.set_read_timeout(Some(LONGEST_SILENCE))?;
    Ok(connection)
}

fn unreadable(name: &str, cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("cannot read {name}: {cause}"))
}

/// The texts that a path stands for, unpacked, one after the other.
struct Documents {
    current: Stream,
    rest: std::vec::IntoIter<Document>,
}

impl Documents {
    fn at(path: &str, files: &Files) -> io::Result<Self> {
        let mut documents = Vec::new();
        for file in block_on(files.list(path)).map_err(plainly)? {
            let (name, signature) = (file.name(), Signature::of(&block_on(file.read(0..4)).map_err(plainly)?));
            if signature == Signature::Parquet {
                return Err(unreadable(
                    &name,
                    "it is Parquet, and a stream is CSV, JSON or NMEA. Use running_stats in SQL",
                ));
            }
            documents.extend(Document::all_in(file, signature).map_err(|error| unreadable(&name, error))?);
        }
        let mut rest = documents.into_iter();
        let first = rest.next().ok_or_else(|| unreadable(path, "it holds no data file"))?;
        Ok(Self { current: first.open(Count::new()).map_err(|error| unreadable(path, error))?, rest })
    }
}

impl Read for Documents {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.current.read(buffer)?;
            let next = if count == 0 && !buffer.is_empty() { self.rest.next() } else { None };
            let Some(next) = next else { return Ok(count) };
            // The text before may lack its last line end.
            self.current = Box::new((&b"\n"[..]).chain(next.open(Count::new())?));
        }
    }
}
