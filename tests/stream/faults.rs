//! Brokers that are away or that refuse, played by librdkafka's mock cluster.

use rdkafka::mocking::MockCluster;
use rdkafka::producer::DefaultProducerContext;
use rdkafka::types::{RDKafkaApiKey, RDKafkaRespErr};

use super::broker::Topics;
use super::kafka::{JOB, assert_same_by_ship, send, unbroken};
use super::{Desk, fleet, terminate};
use crate::support;

/// A cluster with the topics `in` and `out`, of two partitions each.
pub fn mock() -> (MockCluster<'static, DefaultProducerContext>, Topics) {
    let cluster = MockCluster::new(1).unwrap();
    ["in", "out"].iter().for_each(|topic| cluster.create_topic(topic, 2, 1).unwrap());
    let topics = Topics::at(cluster.bootstrap_servers(), 2);
    (cluster, topics)
}

#[test]
fn an_unreachable_broker_is_reported_and_retried() {
    let ((cluster, topics), desk, reports) = (mock(), Desk::new(), fleet::ordered(500));
    send(&desk, &topics, &reports);
    cluster.broker_down(1).unwrap();
    let job = format!("enrich --from {} --to {} {JOB} --checkpoint state", topics.url("in"), topics.url("out"));
    // Unlike a broker, the mock takes a batch after it has refused the one before, which then counts as delivered.
    let job = job + " --kafka max.in.flight=1";
    let (mut waiting, mut stopped) = (desk.start(&job), desk.start(&job));
    support::assert_mentions(&waiting.wait_for("cannot reach"), &[&topics.address, "Retrying"]);
    stopped.wait_for("cannot reach");
    terminate(&mut stopped);

    cluster.request_errors(RDKafkaApiKey::Produce, &[RDKafkaRespErr::RD_KAFKA_RESP_ERR_NOT_ENOUGH_REPLICAS; 3]);
    cluster.broker_up(1).unwrap();
    topics.wait_for(500, &waiting);
    terminate(&mut waiting);
    assert_same_by_ship(topics.lines("out").iter().map(String::as_str), &unbroken(&desk, &reports));
}

#[test]
fn a_full_queue_holds_up_the_reading_until_the_broker_is_back() {
    let ((cluster, topics), desk, reports) = (mock(), Desk::new(), fleet::ordered(2000));
    desk.write("in.csv", fleet::text(&reports));
    cluster.broker_down(1).unwrap();
    let small_queue = "--kafka queue.buffering.max.messages=100";
    let mut enricher = desk.start(&format!("enrich --from in.csv --to {} {JOB} {small_queue}", topics.url("out")));
    enricher.wait_for("cannot reach");
    cluster.broker_up(1).unwrap();
    enricher.finish().unwrap();
    assert_same_by_ship(topics.lines("out").iter().map(String::as_str), &unbroken(&desk, &reports));
}

#[test]
fn a_message_that_is_refused_for_good_stops_the_stream_short_of_its_checkpoint() {
    let ((cluster, topics), desk, reports) = (mock(), Desk::new(), fleet::ordered(1));
    desk.write("in.csv", fleet::text(&reports));
    cluster.request_errors(RDKafkaApiKey::Produce, &[RDKafkaRespErr::RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED]);
    let job = format!("enrich --from in.csv --to {} {JOB} --checkpoint state", topics.url("out"));
    desk.run(&job).assert_refused(1, &["cannot write to kafka://", "authorization failed"]);
    desk.run(&job).output();
    assert_same_by_ship(topics.lines("out").iter().map(String::as_str), &unbroken(&desk, &reports));
}

#[test]
fn an_offset_that_the_topic_no_longer_has_is_not_skipped_in_silence() {
    let ((_cluster, topics), (_replacement, emptied), desk) = (mock(), mock(), Desk::new());
    let job = |topics: &Topics| {
        format!("enrich --from {} --to {} {JOB} --checkpoint state", topics.url("in"), topics.url("out"))
    };
    send(&desk, &topics, &fleet::ordered(10));
    let mut first = desk.start(&job(&topics));
    topics.wait_for(10, &first);
    terminate(&mut first);
    let refusal = desk.start(&job(&emptied)).finish().unwrap_err();
    support::assert_mentions(&refusal, &["no longer in the topic", "auto.offset.reset=earliest"]);
}
