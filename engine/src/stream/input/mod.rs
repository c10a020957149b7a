//! From bytes to lines, and from a line of CSV, JSON or NMEA to a message.

mod columns;
mod documents;
mod feed;
mod lines;
mod parser;
mod schema;
mod source;
mod values;

use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use wakeline_kernels::running::Reading;

pub(super) use documents::{Inputs, Progress};
pub(super) use feed::{Event, Feed, Reader};
pub(super) use lines::{Ending, Line, Place};
pub(super) use parser::{Context, Parsed, Parser};
pub(super) use source::{FilePlace, Source};

/// Times are in nanoseconds since 1970, so that a count in any unit leaves as it came.
pub(super) const SECOND: i64 = 1_000_000_000;

/// A position report, with its values as received.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Message {
    pub id: String,
    pub reading: Reading,
    /// The nanoseconds in the unit in which its time is written. The time is a whole number of them.
    pub unit: i64,
    pub course: Option<f64>,
    pub status: Option<f64>,
}

impl Message {
    fn set_time(&mut self, nanos: i64) {
        self.reading.t = nanos.saturating_sub(nanos.rem_euclid(self.unit));
    }
}

/// A line that could not be read.
#[derive(Debug)]
pub(super) struct Rejected {
    pub place: String,
    pub reason: String,
    pub text: Vec<u8>,
}

/// What some lines of one partition held.
#[derive(Debug, Default)]
pub(super) struct Batch {
    pub messages: Vec<Message>,
    pub rejected: Vec<Rejected>,
    pub incomplete: u64,
}

impl Batch {
    /// Adds what a line held. `arrival` gives the time of a message that has none, if the source knows one.
    pub fn add(
        &mut self,
        parsed: Result<Parsed, String>,
        text: &[u8],
        arrival: impl FnOnce() -> Option<i64>,
        place: impl FnOnce() -> String,
    ) {
        let reason = match parsed {
            Ok(Parsed::Position(message)) => return self.messages.push(message),
            Ok(Parsed::Untimed(mut message)) => match arrival() {
                Some(time) => {
                    message.set_time(time);
                    return self.messages.push(message);
                }
                None => "it has no time: a recording needs a tag block with c: or a $PGHP line".into(),
            },
            Ok(Parsed::Header | Parsed::Particulars { .. } | Parsed::Nothing) => return,
            Err(reason) => reason,
        };
        self.rejected.push(Rejected { place: place(), reason, text: lines::kept(text).to_vec() });
    }
}

pub(super) fn now() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_nanos() as i64)
}
