//! The bytes of a file, a pipe or a receiver's TCP feed.

use std::net::{TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;
use std::{fs, io, thread};

use super::documents::{Documents, Inputs, Remainder};
use super::lines::{Ending, Lines, Place};
use super::{Line, Reader};
use crate::io::{Files, Stream};
use crate::stream::{Endpoint, usage};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// A peer that vanishes says nothing, so a feed that is silent for this long is dialled again.
const LONGEST_SILENCE: Duration = Duration::from_secs(120);
const FIRST_RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(8);

pub(in crate::stream) struct Source {
    name: String,
    origin: Origin,
    lines: Lines,
    /// Whether a later run will go on from this one, and so can read the rest of a line that is half written.
    pub will_resume: bool,
}

/// Where the reading of a stored input has come to.
pub(in crate::stream) struct FilePlace {
    pub name: Arc<str>,
    pub place: Place,
    pub is_finished: bool,
}

enum Origin {
    /// It can be read again from its start.
    Stored {
        documents: Documents,
        /// The text that was read last, and what is left of it until it ends.
        current: Option<Box<(Remainder, Option<Stream>)>>,
    },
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
            Endpoint::Path(path) => Origin::Stored { documents: Documents::at(path, files)?, current: None },
            Endpoint::Tcp(address) => Origin::Tcp { address: address.clone(), connection: None, retry_in: FIRST_RETRY },
            Endpoint::Kafka(topic) => return Err(usage(format!("cannot replay {topic}. Name a file, - or tcp://"))),
        };
        Ok(Self { name: endpoint.to_string(), origin, lines: Lines::new(), will_resume: false })
    }

    /// Whether its lines come as things happen, and only once.
    pub fn is_live(&self) -> bool {
        !matches!(self.origin, Origin::Stored { .. })
    }

    /// Goes on from where an earlier run had come, and brings `inputs` up to date. A live source has no past to skip.
    pub fn resume(&mut self, inputs: &mut Inputs, joined_place: Option<Place>) -> io::Result<()> {
        let Origin::Stored { documents, .. } = &mut self.origin else { return Ok(()) };
        let saved = match joined_place {
            Some(place) => documents.divide(&place, &self.name)?,
            None => std::mem::take(inputs),
        };
        *inputs = documents.resume(saved)?;
        Ok(())
    }

    pub(super) fn place(&self) -> Option<FilePlace> {
        let Origin::Stored { current: Some(current), .. } = &self.origin else { return None };
        let (text, rest) = current.as_ref();
        Some(FilePlace { name: Arc::clone(&text.name), place: self.lines.place.clone(), is_finished: rest.is_none() })
    }

    /// Waits for some input, and hands on the lines that it completes. Says whether there may be more.
    pub(super) fn read(&mut self, reader: &mut impl Reader) -> io::Result<bool> {
        if let Origin::Stored { documents, current } = &mut self.origin
            && current.as_ref().is_none_or(|current| current.1.is_none())
        {
            *current = None;
            let Some(text) = documents.unread.pop_front() else { return Ok(false) };
            let rest = text.open().map_err(|error| unreadable(&text.name, error))?;
            self.lines.restart(text.progress.place.clone());
            reader.begin_file((!documents.is_single).then_some(&text.name), text.progress.header.as_deref());
            *current = Some(Box::new((text, Some(rest))));
        }
        let mut each = |line: Line<'_>| reader.read(line);
        let (address, connection, retry_in) = match &mut self.origin {
            Origin::Stored { current, .. } => {
                let Some((text, rest)) = current.as_deref_mut() else { return Ok(false) };
                if let Some(input) = rest
                    && !self.lines.read(input, &mut each).map_err(|error| unreadable(&text.name, error))?
                {
                    if self.will_resume && !text.may_grow && self.lines.may_be_half_written() {
                        log::warn!("the last line of {} has no line end, and is taken to be whole", text.name);
                    }
                    self.lines
                        .finish(if text.may_grow && self.will_resume { Ending::Open } else { Ending::Whole }, each);
                    *rest = None;
                }
                return Ok(true);
            }
            Origin::Pipe(input) => {
                let has_more = self.lines.read(input, &mut each).map_err(|error| unreadable(&self.name, error))?;
                if !has_more {
                    self.lines.finish(Ending::Whole, each);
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
        self.lines.finish(Ending::Cut, each);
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

pub(super) fn unreadable(name: &str, cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("cannot read {name}: {cause}"))
}
