//! Streams through a real broker.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use super::broker::{Broker, Topics};
use super::fleet::{self, Report};
use super::{Desk, assert_same_lines, terminate};
use crate::cluster::process::{Process, eventually};
use crate::support;

pub const JOB: &str = "--schema brest.json --areas areas.txt";
/// Tansu waits for half of the session timeout before it forms a group.
const QUICK_GROUP: &str =
    "--kafka session.timeout.ms=1500 --kafka heartbeat.interval.ms=200 --kafka auto.commit.interval.ms=200";

pub fn send(desk: &Desk, topics: &Topics, reports: &[Report]) {
    desk.write("sent.csv", fleet::text(reports));
    desk.run(&format!("replay sent.csv --schema brest.json --to {} --delay-scale 0", topics.url("in"))).output();
}

/// What an unbroken run from file to file writes.
pub fn unbroken(desk: &Desk, reports: &[Report]) -> String {
    desk.write("whole.csv", fleet::text(reports));
    desk.run(&format!("enrich --from whole.csv {JOB}")).output().into()
}

/// Asserts that each ship has the expected lines in the expected order, whatever the order among ships.
#[track_caller]
pub fn assert_same_by_ship<'a>(ours: impl IntoIterator<Item = &'a str>, expected: &'a str) {
    let by_ship = |mut lines: Vec<&'a str>| {
        lines.sort_by_cached_key(|&line| line.split(',').nth(1));
        lines
    };
    assert_same_lines(by_ship(ours.into_iter().collect()), by_ship(expected.lines().collect()));
}

/// Waits until a group has dealt with so many records of the topic `in`, and stops its member.
fn terminate_after(topics: &Topics, group: &str, records: i64, member: &mut Process) {
    let is_done = || {
        std::thread::sleep(Duration::from_millis(200));
        (topics.committed(group, "in") == records).then_some(())
    };
    eventually(is_done, || member.stderr());
    terminate(member);
}

#[test]
fn a_replay_is_keyed_by_id_and_carries_its_header_to_every_partition() {
    let Some(Broker { topics, .. }) = &Broker::start(3) else { return };
    let desk = Desk::new();
    let row = |report: &Report| format!("{};{};{};{}\n", report.lat, report.lon, report.t, report.id);
    desk.write(
        "in.csv",
        format!("Lat;Lon;Time;MMSI\n{}oops\n", fleet::ordered(1000).iter().map(row).collect::<String>()),
    );
    desk.run(&format!("replay in.csv --to {} --delay-scale 0", topics.url("in"))).output();
    let mut homes = HashMap::new();
    for record in topics.records("in").into_iter().filter(|record| record.line != "oops") {
        assert_eq!(record.line.rsplit(';').next(), Some(record.key.as_str()));
        assert_eq!(*homes.entry(record.key).or_insert(record.partition), record.partition);
    }
    assert_eq!(homes.values().collect::<HashSet<_>>().len(), 3);

    let (from, to) = (topics.url("in"), topics.url("out"));
    let mut enricher = desk.start(&format!("enrich --from {from} --to {to} --areas areas.txt --rejects bad.tsv"));
    topics.wait_for(1000, &enricher);
    enricher.wait_for("was rejected");
    terminate(&mut enricher);
    let enriched = topics.records("out");
    assert!(enriched.iter().all(|record| record.line.split(',').nth(1) == Some(&record.key)));
    let expected = desk.run("enrich --from in.csv --areas areas.txt");
    assert_same_by_ship(enriched.iter().map(|record| record.line.as_str()), expected.output());
    support::assert_mentions(&desk.read("bad.tsv"), &["partition ", " offset ", "\toops\n"]);
    support::assert_mentions(&enricher.stderr(), &["1000 written", "1 rejected", "lag 0 records"]);
}

#[test]
fn nmea_keeps_its_times_through_a_topic() {
    let Some(path) = support::shared("data/dma_stream.nmea") else { return };
    let Some(Broker { topics, .. }) = &Broker::start(3) else { return };
    let desk = Desk::new();
    desk.write("in.nmea", std::fs::read(path).unwrap());
    desk.run(&format!("replay in.nmea --to {} --delay-scale 0", topics.url("in"))).output();
    let mut enricher = desk.start(&format!("enrich --from {}", topics.url("in")));
    eventually(|| (enricher.stdout().lines().count() == 2988).then_some(()), || enricher.stderr());
    terminate(&mut enricher);
    assert_same_by_ship(enricher.stdout().lines(), desk.run("enrich --from in.nmea").output());
}

#[test]
fn after_twenty_kills_a_topic_has_lost_nothing_and_its_repeats_are_identical() {
    let Some(Broker { topics, .. }) = &Broker::start(3) else { return };
    let (desk, reports) = (Desk::new(), fleet::ordered(100_000));
    send(&desk, topics, &reports);
    let (from, to) = (topics.url("in"), topics.url("out"));
    let job = format!("enrich --from {from} --to {to} {JOB} --checkpoint state --checkpoint-every 100ms");
    // Each run is a new group, so that none waits for the broker to notice that the last has died.
    let start = |group: &str| desk.start(&format!("{job} {QUICK_GROUP} --group {group}"));
    for (run, moment) in fleet::moments_to_kill(100_000).into_iter().enumerate() {
        let before = topics.written();
        topics.wait_for(moment.max(before + 1), &start(&format!("killed-{run}")));
    }
    terminate_after(topics, "last", 100_000, &mut start("last"));
    let (lines, mut seen) = (topics.lines("out"), HashSet::new());
    assert!(lines.len() > 100_000, "no kill fell between a message and its checkpoint");
    assert_same_by_ship(lines.iter().map(String::as_str).filter(|line| seen.insert(*line)), &unbroken(&desk, &reports));
}

#[test]
fn after_kills_a_file_has_each_message_of_a_topic_once() {
    let Some(Broker { topics, .. }) = &Broker::start(3) else { return };
    let (desk, reports) = (Desk::new(), fleet::disordered(30_000));
    send(&desk, topics, &reports);
    let (expected, from) = (unbroken(&desk, &reports), topics.url("in"));
    let job = format!(
        "enrich --from {from} --to out.csv {JOB} --checkpoint state --checkpoint-every 100ms --group g {QUICK_GROUP}"
    );
    for fifths in 1..=3 {
        let killed_when_dropped = desk.start(&job);
        let has_come_far = || (desk.length_of("out.csv") > expected.len() as u64 * fifths / 5).then_some(());
        eventually(has_come_far, || killed_when_dropped.stderr());
    }
    terminate_after(topics, "g", 30_000, &mut desk.start(&job));
    assert_same_by_ship(desk.read("out.csv").lines(), &expected);

    desk.write("state/in@1.checkpoint", "scrambled");
    support::assert_mentions(&desk.start(&job).finish().unwrap_err(), &["state/in@1.checkpoint", "damaged"]);
}

#[test]
fn statistics_follow_their_partitions_as_processes_join_and_leave() {
    let Some(Broker { topics, .. }) = &Broker::start(4) else { return };
    let (desk, reports) = (Desk::new(), fleet::disordered(6000));
    let (from, to) = (topics.url("in"), topics.url("out"));
    let job = format!("enrich --from {from} --to {to} {JOB} --checkpoint state --checkpoint-every 1h");
    let shares_the_topic = |process: &Process| {
        let owned = |line: &str| Some(line.split_once("now owns")?.1.split(',').count());
        eventually(|| process.stderr().lines().rev().find_map(owned).filter(|count| *count == 2), || process.stderr());
    };

    let mut first = desk.start(&job);
    send(&desk, topics, &reports[..2000]);
    topics.wait_for(2000, &first);
    let mut second = desk.start(&job);
    [&first, &second].into_iter().for_each(shares_the_topic);
    send(&desk, topics, &reports[2000..4000]);
    topics.wait_for(4000, &second);
    terminate(&mut first);
    send(&desk, topics, &reports[4000..]);
    topics.wait_for(6000, &second);
    terminate(&mut second);

    assert_same_by_ship(topics.lines("out").iter().map(String::as_str), &unbroken(&desk, &reports));
    assert!(!second.stderr().contains(" 2000 written"), "the second did nothing while the first ran");
}

#[test]
fn what_a_pause_released_is_repeated_identically_after_a_kill() {
    let Some(Broker { topics, .. }) = &Broker::start(1) else { return };
    let (desk, from, to) = (Desk::new(), topics.url("in"), topics.url("out"));
    let job = format!("enrich --from {from} --to {to} {JOB} --checkpoint state --checkpoint-every 1h --reorder 1s");
    send(&desk, topics, &[Report::at(1, 100)]);
    topics.wait_for(1, &desk.start(&format!("{job} --group killed")));
    // Sorted with the first message, this one would give that another count.
    send(&desk, topics, &[Report::at(1, 99)]);
    topics.wait_for(3, &desk.start(&format!("{job} --group next")));
    assert_eq!(super::fields(&topics.lines("out").join("\n"), &[0, 6, 10]), ["100,,1", "100,,1", "99,late,1"]);
}
