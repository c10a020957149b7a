//! Where a topic is read from, by whom, and over what, against librdkafka's mock cluster.

use std::fs;
use std::time::Duration;

use rdkafka::ClientConfig;
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};

use super::broker::Topics;
use super::faults::mock;
use super::kafka::{JOB, assert_same_by_ship, unbroken};
use super::{Desk, fields, fleet, terminate, tls};
use crate::cluster::process::{Process, eventually};
use crate::support::{self, assert_mentions};

/// With this protocol the mock forms a group at once.
const NEW_PROTOCOL: &str = "--kafka group.protocol=consumer";

/// Sends reports at these times to a partition, from the ship whose id is one more than its number.
fn send(topics: &Topics, partition: i32, times: &[i64]) {
    let producer: BaseProducer = ClientConfig::new().set("bootstrap.servers", &topics.address).create().unwrap();
    for t in times {
        let report = format!(r#"{{"id": {}, "t": {t}, "lon": 10, "lat": 55}}"#, partition + 1);
        producer.send(BaseRecord::<(), _>::to("in").partition(partition).payload(&report)).unwrap();
    }
    producer.flush(Duration::from_secs(60)).unwrap();
}

/// The id, time and count of each line of `out.csv` in order, once it has this many.
#[track_caller]
fn finished(desk: &Desk, mut stream: Process, lines: usize) -> Vec<String> {
    eventually(|| (desk.read("out.csv").lines().count() >= lines).then_some(()), || stream.stderr());
    terminate(&mut stream);
    let mut written = fields(&desk.read("out.csv"), &[1, 0, 10]);
    written.sort();
    written
}

#[test]
fn from_the_latest_a_quiet_partition_loses_nothing_while_the_stream_is_down() {
    let ((_cluster, topics), desk) = (mock(), Desk::new());
    let job = format!("enrich --from {} --to out.csv --checkpoint state {NEW_PROTOCOL}", topics.url("in"));
    let start =
        |run| desk.start(&format!("{job} --kafka auto.offset.reset=latest --checkpoint-every 1h --group {run}"));
    send(&topics, 1, &[1]);
    let killed = start("first");
    killed.wait_for("now owns");
    drop(killed);
    send(&topics, 0, &[2]);
    send(&topics, 1, &[3]);
    assert_eq!(finished(&desk, start("second"), 2), ["1,2,1", "2,3,1"]);
}

#[test]
fn from_the_latest_a_replaced_topic_is_read_from_its_start_with_a_warning() {
    let ((_cluster, topics), (_other, replaced), desk) = (mock(), mock(), Desk::new());
    let job =
        |topics: &Topics| format!("enrich --from {} --to out.csv --checkpoint state {NEW_PROTOCOL}", topics.url("in"));
    send(&topics, 0, &[1, 2, 3]);
    finished(&desk, desk.start(&job(&topics)), 3);
    send(&replaced, 0, &[4]);
    let stream = desk.start(&format!("{} --kafka auto.offset.reset=latest", job(&replaced)));
    stream.wait_for("deleted unread");
    assert_eq!(finished(&desk, stream, 4)[3], "1,4,4");
}

/// Another machine is played by taking the files away, and leaving their paths.
#[test]
fn machines_with_the_same_paths_are_told_apart() {
    let ((_cluster, topics), desk, shared) = (mock(), Desk::new(), Desk::new());
    let start = |store: &str| {
        desk.start(&format!("enrich --from {} --to out.csv --checkpoint {store} {NEW_PROTOCOL}", topics.url("in")))
    };
    let group = || {
        let mut stream = start("state");
        let line = stream.wait_for("in the group");
        terminate(&mut stream);
        line.rsplit(' ').next().unwrap().to_string()
    };
    let first = group();
    assert_eq!(group(), first);
    fs::remove_dir_all(desk.path("state")).unwrap();
    assert_ne!(group(), first);

    send(&topics, 0, &[1]);
    let stream = start(&shared.path("state"));
    assert_mentions(&stream.wait_for("no checkpoint"), &["warning", "partitions [0, 1]", "start from zero"]);
    assert_eq!(finished(&desk, stream, 1), ["1,1,1"]);
    ["out.csv", ".out.csv.identity"].iter().for_each(|file| fs::remove_file(desk.path(file)).unwrap());
    send(&topics, 0, &[2]);
    let stream = start(&shared.path("state"));
    assert_mentions(&stream.wait_for("no checkpoint"), &["partitions [1]"]);
    assert_eq!(finished(&desk, stream, 1), ["1,2,2"]);
}

/// The fixtures are of a run that read two records of partition 0, and was killed before it stored that partition.
#[test]
fn a_journal_of_version_1_still_cuts_its_file_back() {
    let ((_cluster, topics), desk) = (mock(), Desk::new());
    let fixture = |name: &str| fs::read_to_string(support::root().join("tests/stream/fixtures").join(name)).unwrap();
    desk.write("out.csv", fixture("version_1_journal.csv") + "3,1,10.");
    let mut path = flate2::Crc::new();
    path.update(fs::canonicalize(desk.path("out.csv")).unwrap().as_os_str().as_encoded_bytes());
    let journal = format!("state/in@file-{:08x}.checkpoint", path.sum());
    desk.write(&journal, fixture("version_1_journal.checkpoint"));
    send(&topics, 0, &[1, 2, 3, 4]);
    let job = format!("enrich --from {} --to out.csv --checkpoint state {NEW_PROTOCOL}", topics.url("in"));
    assert_eq!(finished(&desk, desk.start(&job), 4), ["1,1,1", "1,2,2", "1,3,3", "1,4,4"]);
    assert_eq!(desk.read(&journal), "");
}

#[test]
fn every_compression_is_read() {
    let ((_cluster, topics), desk, reports) = (mock(), Desk::new(), fleet::ordered(800));
    for (codec, some) in ["gzip", "snappy", "lz4", "zstd"].iter().zip(reports.chunks(200)) {
        desk.write("sent.csv", fleet::text(some));
        let settings = format!("--delay-scale 0 --kafka compression.type={codec}");
        desk.run(&format!("replay sent.csv --schema brest.json --to {} {settings}", topics.url("in"))).output();
    }
    let stream = desk.start(&format!("enrich --from {} --to out.csv {JOB} {NEW_PROTOCOL}", topics.url("in")));
    finished(&desk, stream, 800);
    assert_same_by_ship(desk.read("out.csv").lines(), &unbroken(&desk, &reports));
}

#[test]
fn both_ends_speak_tls_and_only_to_a_broker_that_they_trust() {
    let ((_cluster, topics), desk) = (mock(), Desk::new());
    let (address, certificate) = tls::in_front_of(&topics.address);
    desk.write("ca.pem", certificate);
    desk.write("tls.properties", "security.protocol=SSL\nssl.ca.location=ca.pem\n");
    desk.write("in.csv", "id,t,lon,lat\n1,10,0,0\n1,20,0,0\n");
    desk.run(&format!("replay in.csv --to kafka://{address}/in --delay-scale 0 --kafka-file tls.properties")).output();

    let job = format!("enrich --from kafka://{address}/in --to out.csv {NEW_PROTOCOL}");
    assert_eq!(finished(&desk, desk.start(&format!("{job} --kafka-file tls.properties")), 2), ["1,10,1", "1,20,2"]);
    desk.start(&format!("{job} --kafka security.protocol=SSL")).wait_for("certificate verify failed");
    assert_eq!(desk.read("out.csv"), "");
}
