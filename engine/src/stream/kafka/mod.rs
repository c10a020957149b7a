//! Kafka as a source and as a destination, through librdkafka.

mod consumer;
mod member;
mod producer;
mod saved;
mod start;

use std::io;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use rdkafka::ClientConfig;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};

pub(super) use consumer::consume;
pub(super) use producer::Producer;

use super::endpoint::Topic;
use super::{Options, properties, usage};
use crate::io::lock;

/// The record header in which a replay passes on its file's CSV header.
const CSV_HEADER: &str = "wakeline-csv-header";
const COMPLAIN_EVERY: Duration = Duration::from_secs(10);

/// A client's settings: our `defaults`, then those of `--kafka-file`, then those of `--kafka`.
fn settings(topic: &Topic, defaults: &[(&str, &str)], options: &Options) -> io::Result<ClientConfig> {
    let from_file = options.kafka_file.as_deref().map(properties::read).transpose()?.unwrap_or_default();
    let mut config = ClientConfig::new();
    config
        .set("bootstrap.servers", &topic.brokers)
        .set("client.id", "wakeline")
        .set("reconnect.backoff.max.ms", "2000");
    config.extend(defaults.iter().map(|(key, value)| (key.to_string(), value.to_string())));
    config.extend(from_file.into_iter().chain(options.kafka.iter().cloned()));
    Ok(config)
}

/// Why a client could not be made. It leaves out the setting's value, which may be a password.
fn refusal(error: KafkaError) -> io::Error {
    match error {
        KafkaError::ClientConfig(_, problem, key, _) => usage(format!("--kafka {key}: {problem}")),
        other => usage(format!("the --kafka settings do not fit together: {other}")),
    }
}

/// Logs a client's passing troubles, which librdkafka repeats on every retry.
struct Complaints {
    topic: Topic,
    last: Mutex<Option<Instant>>,
}

impl Complaints {
    fn new(topic: &Topic) -> Self {
        Self { topic: topic.clone(), last: Mutex::new(None) }
    }

    fn note(&self, error: &KafkaError, reason: &str) {
        let problem = match error.rdkafka_error_code() {
            // The end of a partition is no fault, and each broker that is down has been reported already, with its cause.
            Some(RDKafkaErrorCode::PartitionEOF | RDKafkaErrorCode::AllBrokersDown) => return,
            Some(RDKafkaErrorCode::BrokerTransportFailure | RDKafkaErrorCode::Resolve) => "cannot reach",
            _ => "cannot use",
        };
        let mut last = lock(&self.last);
        if last.is_none_or(|last| last.elapsed() >= COMPLAIN_EVERY) {
            *last = Some(Instant::now());
            log::warn!("{problem} {}: {reason}. Retrying", self.topic);
        }
    }
}
