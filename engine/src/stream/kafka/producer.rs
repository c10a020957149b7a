//! Writes to a topic in order, and loses nothing while a broker is away.

use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use rdkafka::ClientContext;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::message::{Header, OwnedHeaders};
use rdkafka::producer::{BaseRecord, DeliveryResult, Producer as _, ProducerContext, ThreadedProducer};

use super::{CSV_HEADER, Complaints, refusal, settings};
use crate::stream::endpoint::Topic;
use crate::stream::{Options, Stop};

const DEFAULTS: [(&str, &str); 5] = [
    ("enable.idempotence", "true"),
    ("message.timeout.ms", "0"),
    // As Java's client does, so that an id goes to the same partition whoever sends it.
    ("partitioner", "murmur2_random"),
    ("queue.buffering.max.messages", "50000"),
    ("queue.buffering.max.kbytes", "16384"),
];
const PAUSE: Duration = Duration::from_millis(1);
/// After a request to stop, a broker that takes nothing for this long is given up.
const PATIENCE: Duration = Duration::from_secs(5);

pub(in crate::stream) struct Producer {
    client: ThreadedProducer<Deliveries>,
    topic: Topic,
    sent: u64,
    stop: Stop,
}

struct Deliveries {
    complaints: Complaints,
    delivered: AtomicU64,
    failure: OnceLock<String>,
}

impl ClientContext for Deliveries {
    fn error(&self, error: KafkaError, reason: &str) {
        match error.rdkafka_error_code() {
            Some(RDKafkaErrorCode::Fatal) => drop(self.failure.set(reason.into())),
            _ => self.complaints.note(&error, reason),
        }
    }
}

impl ProducerContext for Deliveries {
    type DeliveryOpaque = ();

    fn delivery(&self, outcome: &DeliveryResult<'_>, (): ()) {
        match outcome {
            Ok(_) => _ = self.delivered.fetch_add(1, Ordering::Release),
            Err((error, _)) => _ = self.failure.set(explained(error)),
        }
    }
}

impl Producer {
    pub fn open(topic: &Topic, options: &Options, stop: &Stop) -> io::Result<Self> {
        let deliveries =
            Deliveries { complaints: Complaints::new(topic), delivered: AtomicU64::new(0), failure: OnceLock::new() };
        let client = settings(topic, &DEFAULTS, options)?.create_with_context(deliveries).map_err(refusal)?;
        Ok(Self { client, topic: topic.clone(), sent: 0, stop: stop.clone() })
    }

    /// Queues a record, and waits while the queue is full.
    pub fn send(&mut self, key: Option<&str>, line: &[u8], csv_header: Option<&str>) -> io::Result<()> {
        loop {
            let mut record = BaseRecord::<str, [u8]>::to(&self.topic.name).payload(line);
            record.key = key;
            record.headers =
                csv_header.map(|text| OwnedHeaders::new().insert(Header { key: CSV_HEADER, value: Some(text) }));
            match self.client.send(record) {
                Ok(()) => break,
                Err((KafkaError::MessageProduction(RDKafkaErrorCode::QueueFull), _)) => {
                    self.wait_for((self.delivered() + 1).min(self.sent))?;
                }
                Err((error, _)) => return self.check().and(Err(self.failure(&explained(&error)))),
            }
        }
        self.sent += 1;
        self.check()
    }

    /// Fails if any record has been refused for good.
    pub fn check(&self) -> io::Result<()> {
        self.client.context().failure.get().map_or(Ok(()), |cause| Err(self.failure(cause)))
    }

    /// Waits until the brokers have acknowledged every record.
    pub fn deliver_all(&self) -> io::Result<()> {
        self.wait_for(self.sent)
    }

    fn delivered(&self) -> u64 {
        self.client.context().delivered.load(Ordering::Acquire)
    }

    fn wait_for(&self, count: u64) -> io::Result<()> {
        let (mut delivered, mut progressed) = (self.delivered(), Instant::now());
        while delivered < count {
            self.check()?;
            std::thread::sleep(PAUSE);
            if self.delivered() > delivered || !self.stop.is_requested() {
                (delivered, progressed) = (self.delivered(), Instant::now());
            } else if progressed.elapsed() > PATIENCE {
                let waiting = self.sent - delivered;
                return Err(self.failure(&format!("it did not take the last {waiting} messages before the stop")));
            }
        }
        self.check()
    }

    fn failure(&self, cause: &str) -> io::Error {
        io::Error::other(format!("cannot write to {}: {cause}", self.topic))
    }
}

fn explained(error: &KafkaError) -> String {
    match error.rdkafka_error_code() {
        Some(RDKafkaErrorCode::UnknownTopic | RDKafkaErrorCode::UnknownTopicOrPartition) => {
            "there is no such topic, and the broker does not create it. Create it first".into()
        }
        Some(code) => code.to_string(),
        None => error.to_string(),
    }
}
