//! AIS messages from NMEA 0183 lines (ITU-R M.1371).
//!
//! The `ais`, `nmea-parser` and `nmea-kit` crates turn "not available" and the coded rate of turn into `None` or
//! 32-bit floats, and a stream must pass them on as received. So the few fields in use are read here.
//!
//! ```
//! use wakeline_kernels::nmea::Decoder;
//!
//! let line = br"\s:shore1,c:1715680800*6A\!AIVDM,1,1,,A,139>JhOP1T0h4;0Pqe`2g?v1P000,0*75";
//! let message = Decoder::default().feed(line).unwrap().unwrap();
//! assert_eq!((message.mmsi, message.time), (211_000_001, Some(1_715_680_800_000_000)));
//! assert_eq!(message.position.map(|at| (at.lon, at.lat)), Some((10.5, 57.5)));
//! ```

mod message;
mod multipart;
mod sentence;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use message::{Dimensions, Message, Particulars, Position};
use multipart::Unfinished;
use sentence::Line;

/// Why a line was not understood.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Reject {
    /// It holds no `!` or `$`.
    #[error("it is not an NMEA sentence")]
    NotNmea,
    /// It does not end in `*` and two hexadecimal digits.
    #[error("it has no checksum, so it may be cut short")]
    NoChecksum,
    /// The sentence or its tag block was damaged on its way.
    #[error("its checksum is {written:02X}, but its text gives {computed:02X}")]
    Checksum {
        /// What the line says.
        written: u8,
        /// What its text gives.
        computed: u8,
    },
    /// The named part of it breaks the format.
    #[error("its {0} is malformed")]
    Malformed(&'static str),
    /// A later part of a message, whose earlier parts are missing.
    #[error("it continues a message whose start is missing")]
    Orphan,
    /// The payload ends before the fields of its message type do.
    #[error("its payload of {bits} bits is too short for message type {kind}")]
    Short {
        /// The message type.
        kind: u8,
        /// The payload's length.
        bits: usize,
    },
}

/// Turns the lines of one feed into messages. Its memory is bounded.
///
/// Stream checkpoints store it, so a change to its fields must keep reading what earlier versions wrote.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Decoder {
    /// The time of a `$PGHP` line, which belongs to the next sentence.
    announced: Option<i64>,
    unfinished: Unfinished,
}

impl Decoder {
    /// Reads one line, with or without its line end.
    ///
    /// It gives `None` for a sound line that completes no position or particulars: a blank, a time, an early part,
    /// another kind of sentence or another message type.
    pub fn feed(&mut self, line: &[u8]) -> Result<Option<Message>, Reject> {
        // A damaged line uses up the announced time too, or the sentence after it would get the wrong one.
        let announced = self.announced.take();
        let mut part = match sentence::parse(line)? {
            Line::Ais(part) => part,
            Line::Time(time) => {
                self.announced = Some(time);
                return Ok(None);
            }
            Line::Other => {
                self.announced = announced;
                return Ok(None);
            }
        };
        part.time = part.time.or(announced).or(part.appended_time);
        self.unfinished.age();
        if part.count == 1 {
            return message::decode(part.payload, part.fill_bits, part.time);
        }
        match self.unfinished.add(&part)? {
            Some((payload, time)) => message::decode(payload.as_bytes(), part.fill_bits, time),
            None => Ok(None),
        }
    }

    /// How many messages were given up since the last call, because their later parts never came.
    pub fn take_abandoned(&mut self) -> u64 {
        self.unfinished.take_abandoned()
    }

    /// Ends the feed: like [`Self::take_abandoned`], but also gives up the messages that still wait for a part.
    pub fn finish(&mut self) -> u64 {
        self.unfinished.abandon_all();
        self.take_abandoned()
    }
}

/// Whether a line has the look of AIS over NMEA, sound or not. It tells such a feed from CSV or JSON.
pub fn is_nmea(line: &[u8]) -> bool {
    let is_start = |word: &[u8]| matches!(word, [b'!', _, _, b'V', b'D', b'M' | b'O', b',']);
    line.starts_with(b"$PGHP,") || (!line.starts_with(b"{") && line.windows(7).any(is_start))
}
