//! Stopping, killing and resuming a stream whose source is no topic.

use std::io::Write;
use std::process::Stdio;
use std::time::Duration;

use super::fleet::{self, Report};
use super::{Desk, assert_same_lines, terminate};
use crate::cluster::process::{Process, eventually};
use crate::cluster::seaweed::{SECRET, Seaweed};
use crate::support;

const RESUMABLE: &str = "enrich --from in.csv --schema brest.json --to out.csv --checkpoint state";

#[test]
fn after_twenty_kills_the_files_are_those_of_an_unbroken_run() {
    let desk = Desk::new();
    let with_noise = |reports: &[Report]| fleet::text(reports) + "noise\n";
    desk.write("in.csv", fleet::disordered(100_000).chunks(1000).map(with_noise).collect::<String>());
    let job = "--areas areas.txt --reorder 60s";
    desk.run(&format!("enrich --from in.csv --schema brest.json {job} --to whole.csv --rejects whole.tsv")).output();

    let resumable = format!("{RESUMABLE} {job} --rejects bad.tsv --checkpoint-every 50ms");
    for moment in fleet::moments_to_kill(desk.length_of("whole.csv")) {
        let killed_when_dropped = desk.start(&resumable);
        eventually(|| (desk.length_of("out.csv") > moment).then_some(()), || killed_when_dropped.stderr());
        std::thread::sleep(Duration::from_millis(moment % 30));
    }
    let last = desk.run(&resumable);
    support::assert_mentions(&last.stderr, &["resuming from"]);
    assert!(!last.stderr.contains("after 0 messages") && !last.stderr.contains(" 0 written"), "{}", last.stderr);
    assert_eq!(desk.read("whole.csv").lines().count(), 100_000);
    assert_same_lines(desk.read("out.csv").split('\n'), desk.read("whole.csv").split('\n'));
    assert_same_lines(desk.read("bad.tsv").split('\n'), desk.read("whole.tsv").split('\n'));
}

#[test]
fn sigterm_checkpoints_what_is_held_and_exits_0() {
    let (desk, job) =
        (Desk::new(), "enrich --from - --to out.csv --checkpoint state --checkpoint-every 1h --reorder 1h");
    let (input, mut feed) = std::io::pipe().unwrap();
    let mut first = Process::start(desk.command(job).stdin(Stdio::from(input)));
    feed.write_all(b"id,t,lon,lat\n1,100,0,0\n1,9000,0,0\n").unwrap();
    eventually(|| (desk.length_of("out.csv") > 0).then_some(()), || first.stderr());
    terminate(&mut first);
    desk.pipe(job, "1,8000,0,0\n").output();
    assert_eq!(super::fields(&desk.read("out.csv"), &[0, 6, 10]), ["100,,1", "8000,,2", "9000,,3"]);
}

#[test]
fn a_file_that_has_grown_is_continued() {
    let desk = Desk::new();
    for last in [2, 2, 3] {
        desk.write("in.csv", fleet::text(&(1..=last).map(|t| Report::at(1, t)).collect::<Vec<_>>()));
        support::assert_mentions(&desk.run(RESUMABLE).stderr, &[" 0 late"]);
    }
    assert_eq!(super::fields(&desk.read("out.csv"), &[0, 10]), ["1,1", "2,2", "3,3"]);
}

#[test]
fn a_checkpoint_that_does_not_fit_is_refused_by_name() {
    let desk = Desk::new();
    desk.write("in.csv", fleet::text(&fleet::ordered(10)));
    desk.run(RESUMABLE).output();
    let (name, input, output) = ("state/input.checkpoint", desk.read("in.csv"), desk.read("out.csv"));
    let sound = desk.read(name);
    let cases: [(&str, String, &[&str]); 7] = [
        (name, String::new(), &[name, "damaged"]),
        (name, sound[..sound.len() / 2].into(), &[name, "damaged"]),
        (name, sound.replace("\"points\":1", "\"points\":7"), &[name, "damaged", "checksum"]),
        (name, sound.replace("checkpoint 2 ", "checkpoint 3 "), &[name, "version 3", "newer Wakeline"]),
        ("in.csv", input.replace("2270", "2280"), &[name, "in.csv does not start with"]),
        ("out.csv", output[..100].into(), &["out.csv", "no longer starts with"]),
        ("out.csv", output.replace("2270", "2280") + "more", &["out.csv", "no longer starts with"]),
    ];
    for (file, changed, parts) in cases {
        let original = desk.read(file);
        desk.write(file, &changed);
        let before = (desk.read(name), desk.read("out.csv"));
        desk.run(RESUMABLE).assert_refused(1, parts);
        assert_eq!((desk.read(name), desk.read("out.csv")), before);
        desk.write(file, original);
    }
}

/// The fixture has read `mmsi,t,lon,lat,sog`, then reports at 100 s and 2 knots, 110 s and 4 knots, and 200 s and
/// 6 knots, all in the western square. It still holds the last, and the first part of an NMEA message.
#[test]
fn a_checkpoint_of_version_1_still_opens() {
    let desk = Desk::new();
    let fixture = support::root().join("tests/stream/fixtures/version_1.checkpoint");
    desk.write("state/input.checkpoint", std::fs::read(fixture).unwrap());
    let outcome = desk.pipe("enrich --from - --checkpoint state --areas areas.txt --reorder 60s", "7,230,-3.5,48,8\n");
    let expected = ["200,3,90,10,4.0,4.0,-5.5,false,west", "230,4,30,10,5.0,6.666666666666667,-5.5,true,east"];
    assert_eq!(outcome.fields(&[0, 10, 12, 13, 17, 18, 19, 27, 28]), expected);
    support::assert_mentions(&outcome.stderr, &["1 incomplete"]);
}

#[test]
fn checkpoints_can_live_in_object_storage() {
    let Some(server) = Seaweed::start() else { return };
    let desk = Desk::new();
    for last in [2, 3] {
        desk.write("in.csv", fleet::text(&(1..=last).map(|t| Report::at(1, t)).collect::<Vec<_>>()));
        let mut command = desk.command("enrich --from in.csv --schema brest.json --checkpoint s3://ais/state");
        let output = Process::start(command.envs(server.variables(SECRET))).finish().unwrap();
        assert_eq!(super::fields(&output, &[10]), if last == 2 { &["1", "2"][..] } else { &["3"] });
    }
    assert_eq!(server.names_in("state"), ["input.checkpoint"]);
}
