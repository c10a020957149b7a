//! The places that messages come from and go to.

use std::path::{Path, PathBuf};
use std::{fmt, fs, io};

use super::usage;
use crate::io::storage::without_query;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Endpoint {
    /// Standard input or output.
    Standard,
    /// A file, or for input also a folder, glob or URL.
    Path(String),
    Tcp(String),
    Kafka(Topic),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Topic {
    /// `HOST:PORT`, or several with commas between.
    pub brokers: String,
    pub name: String,
}

impl Endpoint {
    pub fn parse(text: &str) -> io::Result<Self> {
        match text.split_once("://") {
            None if text == "-" => Ok(Self::Standard),
            Some(("kafka", rest)) => Topic::parse(rest).map(Self::Kafka),
            Some(("tcp", address)) => match address.trim_end_matches('/').rsplit_once(':') {
                Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => {
                    Ok(Self::Tcp(format!("{host}:{port}")))
                }
                _ => Err(usage(format!("{text} needs a host and a port: write tcp://HOST:PORT"))),
            },
            Some(("hdfs", _)) => Err(refusal_of_hdfs(text)),
            Some(("file", path)) => Ok(Self::Path(path.into())),
            _ => Ok(Self::Path(text.into())),
        }
    }

    pub fn destination(text: &str) -> io::Result<Self> {
        match Self::parse(text)? {
            Self::Path(path) if !path.contains("://") => Ok(Self::Path(path)),
            Self::Path(_) | Self::Tcp(_) => Err(usage(format!(
                "cannot write a stream to {}. Give --to a local file, - or kafka://HOST:PORT/TOPIC",
                without_query(text)
            ))),
            other => Ok(other),
        }
    }

    /// Whether writing to one would change the other.
    pub fn is_same_place(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Path(one), Self::Path(other)) => {
                let is_device = fs::metadata(one).is_ok_and(|found| !found.is_file());
                !is_device && resolved(one.as_ref()) == resolved(other.as_ref())
            }
            (Self::Kafka(one), Self::Kafka(other)) => one == other,
            _ => false,
        }
    }
}

impl Topic {
    fn parse(text: &str) -> io::Result<Self> {
        if text.contains('@') {
            return Err(usage("a kafka:// address takes no user or password. Pass them with --kafka or --kafka-file"));
        }
        let (brokers, name) = text.split_once('/').unwrap_or((text, ""));
        if brokers.is_empty() || name.is_empty() {
            return Err(usage(format!("kafka://{text} needs a broker and a topic: write kafka://HOST:PORT/TOPIC")));
        }
        if name.len() > 249 || !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte)) {
            return Err(usage(format!("'{name}' is not a topic's name, which has up to 249 letters, digits and ._-")));
        }
        Ok(Self { brokers: brokers.into(), name: name.into() })
    }
}

pub(super) fn refusal_of_hdfs(what: &str) -> io::Error {
    usage(format!("{what}: HDFS is not supported. Use Kafka, a local file or an object store such as s3://"))
}

/// The one spelling of a path, whether or not its file exists yet.
pub(super) fn resolved(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let in_real_folder = || Some(absolute.parent()?.canonicalize().ok()?.join(absolute.file_name()?));
    absolute.canonicalize().ok().or_else(in_real_folder).unwrap_or(absolute)
}

wakeline_udfs::shown_as!(Display, Topic, |topic| "kafka://{}/{}", topic.brokers, topic.name);

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Standard => f.write_str("-"),
            Self::Path(path) => f.write_str(without_query(path)),
            Self::Tcp(address) => write!(f, "tcp://{address}"),
            Self::Kafka(topic) => topic.fmt(f),
        }
    }
}
