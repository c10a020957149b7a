//! All that is known about one ordered input: a file, a feed or one partition of a topic.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use wakeline_kernels::running::Statistics;

use super::input::{Context, Inputs, Message, Place};

/// Past this many held messages the oldest leaves early, so that a stuck clock cannot fill the memory.
const MOST_HELD: usize = 1_000_000;

/// Checkpoints store it, so a change to its fields needs a new version of their format.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Partition {
    /// Its number in a topic.
    pub number: i32,
    /// The offset of the next Kafka record, once one has been read.
    pub next_offset: Option<i64>,
    /// How much of each file has been read.
    #[serde(default, skip_serializing_if = "Inputs::is_empty")]
    pub inputs: Inputs,
    /// What version 1 has instead: the place in all the files joined.
    #[serde(default, rename = "place", skip_serializing)]
    pub joined_place: Option<Place>,
    pub context: Context,
    pub objects: HashMap<String, Statistics>,
    pub held: Held,
    /// Whether all held messages leave before the next is read. A pause in the source cannot be replayed, so this
    /// decision is checkpointed before it is carried out.
    pub is_releasing: bool,
    pub written: u64,
    /// Whether it differs from its checkpoint.
    #[serde(skip)]
    pub is_unsaved: bool,
}

impl Partition {
    /// Of two states of one partition, the later has the greater progress.
    pub fn progress(&self) -> impl Ord + use<> {
        (self.next_offset, self.written, self.is_releasing)
    }
}

/// Messages that wait to be sorted by time. Those of one time keep their order.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Held {
    waiting: BinaryHeap<Waiting>,
    arrivals: u64,
}

impl Held {
    pub fn push(&mut self, message: Message) {
        self.arrivals += 1;
        self.waiting.push(Waiting { arrival: self.arrivals, message });
    }

    /// The oldest message, unless it is newer than `time`.
    pub fn pop_until(&mut self, time: i64) -> Option<Message> {
        let is_due = self.waiting.peek()?.message.reading.t <= time || self.waiting.len() > MOST_HELD;
        if is_due { self.waiting.pop().map(|oldest| oldest.message) } else { None }
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }
}

#[derive(Debug, Serialize, Deserialize)]
struct Waiting {
    arrival: u64,
    message: Message,
}

impl Ord for Waiting {
    /// The oldest is the greatest, and so on top of the heap.
    fn cmp(&self, other: &Self) -> Ordering {
        (other.message.reading.t, other.arrival).cmp(&(self.message.reading.t, self.arrival))
    }
}

impl PartialOrd for Waiting {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Waiting {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Waiting {}
