//! Where `auto.offset.reset=latest` starts a partition that has no checkpoint.
//!
//! The latest offset moves on. If it were looked up at each start, a partition that had no message yet would lose what
//! came while the stream was down. So the topic's ends are looked up once, and stored.

use std::collections::BTreeMap;
use std::io;
use std::time::Duration;

use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::{KafkaError, KafkaResult};

use crate::stream::Stop;
use crate::stream::endpoint::Topic;

const PATIENCE: Duration = Duration::from_secs(5);
const PAUSE: Duration = Duration::from_millis(500);

/// For each partition that the topic had when the stream first ran, the offset after its last record then.
pub(super) type Ends = BTreeMap<i32, i64>;

/// Asks the brokers until they answer, or until a stop is requested.
pub(super) fn present_ends<C: ConsumerContext>(
    consumer: &BaseConsumer<C>,
    topic: &Topic,
    stop: &Stop,
) -> io::Result<Ends> {
    loop {
        match ask(consumer, &topic.name) {
            Ok(ends) => return Ok(ends),
            Err(error) if stop.is_requested() => {
                return Err(io::Error::other(format!("cannot find the end of {topic}: {error}")));
            }
            Err(error) => log::warn!("cannot find the end of {topic}: {error}. Retrying"),
        }
        std::thread::sleep(PAUSE);
    }
}

fn ask<C: ConsumerContext>(consumer: &BaseConsumer<C>, topic: &str) -> KafkaResult<Ends> {
    let mut ends = Ends::new();
    for about in consumer.fetch_metadata(Some(topic), PATIENCE)?.topics() {
        if let Some(error) = about.error() {
            return Err(KafkaError::MetadataFetch(error.into()));
        }
        for partition in about.partitions() {
            ends.insert(partition.id(), consumer.fetch_watermarks(topic, partition.id(), PATIENCE)?.1);
        }
    }
    Ok(ends)
}
