//! Joins the parts of messages, which several receivers may interleave.

use serde::{Deserialize, Serialize};

use super::Reject;
use super::sentence::Part;

/// How many messages may wait for a part at once.
const MOST_WAITING: usize = 64;
/// Sequence ids are soon reused, so after this many other sentences a part would belong to another message.
const MOST_SENTENCES_BETWEEN: u32 = 500;
const LONGEST_ORIGIN: usize = 32;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Unfinished {
    /// The oldest first.
    waiting: Vec<Waiting>,
    abandoned: u64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Waiting {
    count: u8,
    received: u8,
    sequence: Option<u8>,
    channel: Option<u8>,
    origin: Vec<u8>,
    payload: String,
    time: Option<i64>,
    age: u32,
}

impl Unfinished {
    /// Notes that a sentence has passed.
    pub fn age(&mut self) {
        self.waiting.iter_mut().for_each(|message| message.age += 1);
        self.abandon(|message| message.age > MOST_SENTENCES_BETWEEN);
    }

    /// Gives the whole payload and its time when `part` is the last.
    pub fn add(&mut self, part: &Part<'_>) -> Result<Option<(String, Option<i64>)>, Reject> {
        let origin = &part.origin[..part.origin.len().min(LONGEST_ORIGIN)];
        let Part { count, sequence, channel, time, .. } = *part;
        let is_alike = |other: &Waiting| (other.count, other.sequence, other.channel) == (count, sequence, channel);
        let payload = String::from_utf8_lossy(part.payload);
        if part.number == 1 {
            self.abandon(|other| is_alike(other) && other.origin == origin);
            if self.waiting.len() == MOST_WAITING {
                self.waiting.remove(0);
                self.abandoned += 1;
            }
            let (origin, payload) = (origin.to_vec(), payload.into_owned());
            self.waiting.push(Waiting { count, received: 1, sequence, channel, origin, payload, time, age: 0 });
            return Ok(None);
        }
        // Many feeds put a tag block on the first part only.
        let continues = |other: &Waiting| {
            is_alike(other) && other.received + 1 == part.number && (origin.is_empty() || other.origin == origin)
        };
        let at = self.waiting.iter().rposition(continues).ok_or(Reject::Orphan)?;
        let message = &mut self.waiting[at];
        message.payload.push_str(&payload);
        (message.received, message.time) = (part.number, message.time.or(time));
        Ok((part.number == count).then(|| self.waiting.remove(at)).map(|whole| (whole.payload, whole.time)))
    }

    pub fn abandon_all(&mut self) {
        self.abandon(|_| true);
    }

    pub fn take_abandoned(&mut self) -> u64 {
        std::mem::take(&mut self.abandoned)
    }

    fn abandon(&mut self, is_lost: impl Fn(&Waiting) -> bool) {
        let before = self.waiting.len();
        self.waiting.retain(|message| !is_lost(message));
        self.abandoned += (before - self.waiting.len()) as u64;
    }
}
