//! Input and output files that change under a stream, and checkpoint stores that are away.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use super::{Desk, fields, terminate};
use crate::cluster::process::{Process, eventually};
use crate::cluster::web::{Site, Web};
use crate::support::{self, assert_mentions};

const HEADER: &str = "id,t,lon,lat\n";
const FOLDER: &str = "enrich --from days --to out.csv --checkpoint state";

impl Desk {
    fn append(&self, name: &str, text: &str) {
        self.write(name, self.read(name) + text);
    }

    /// Some fields of each line of `out.csv` after a run.
    #[track_caller]
    fn written_by(&self, job: &str, places: &[usize]) -> Vec<String> {
        self.run(job).output();
        fields(&self.read("out.csv"), places)
    }
}

#[test]
fn wherever_a_growing_file_is_cut_the_output_ends_as_that_of_the_whole() {
    let whole = "id,t,lon,lat\r\n1,10,10.1,55.6\r\n1,20,10.2,55.7\n{\"id\":1,\"t\":30,\"lon\":1,\"lat\":2}\n";
    let desk = Desk::new();
    let job = "enrich --from in.csv --to out.csv --rejects bad.tsv --checkpoint state";
    let mut printed = String::new();
    for end in [5, 13, 18, 25, 29, 30, 41, 44, 60, whole.len() - 1, whole.len()] {
        desk.write("in.csv", &whole[..end]);
        desk.run(job).output();
        printed += desk.run("enrich --from in.csv --checkpoint piped").output();
    }
    assert_eq!(fields(&printed, &[0, 3, 10]), ["10,55.6,1", "20,55.7,2", "30,2.0,3"]);
    assert_eq!((desk.read("out.csv"), desk.read("bad.tsv")), (printed, String::new()));
}

#[test]
fn a_finished_file_with_no_last_line_end_loses_nothing() {
    let desk = Desk::new();
    let piped = "enrich --from days --checkpoint piped";
    desk.write("days/1.csv", format!("{HEADER}1,10,0,55"));
    assert_eq!(desk.written_by(FOLDER, &[0, 10]), ["10,1"]);
    let held = desk.run(piped);
    assert_eq!(held.output(), "");
    assert_mentions(&held.stderr, &["line 2 of", "1.csv has no line end", "left for the next run"]);

    fs::remove_file(desk.path("days/1.csv")).unwrap();
    desk.write("days/2.csv", format!("{HEADER}1,20,0,55"));
    desk.write("days/3.csv", format!("{HEADER}1,30,0,55\n"));
    assert_eq!(desk.written_by(FOLDER, &[0, 10]), ["10,1", "20,2", "30,3"]);
    assert_eq!(desk.run(piped).fields(&[0, 10]), ["10,1", "20,2", "30,3"]);
    assert_eq!(desk.run(piped).output(), "");
}

#[test]
fn input_files_may_be_deleted_renamed_compressed_and_added_to() {
    let desk = Desk::new();
    desk.write("days/a.csv", format!("{HEADER}1,10,0,55\n"));
    desk.write("days/b.csv", "t,id,lon,lat\n20,1,0,55\n");
    desk.write("days/now.csv", format!("{HEADER}1,30,0,55\n"));
    desk.run(FOLDER).output();

    fs::remove_file(desk.path("days/a.csv")).unwrap();
    desk.append("days/b.csv", "40,1,0,55\n");
    let rotated = desk.read("days/now.csv") + "1,50,0,55\n";
    desk.write("days/c.csv.zst", zstd::encode_all(rotated.as_bytes(), 1).unwrap());
    desk.write("days/now.csv", format!("{HEADER}1,60,0,55\n"));
    let expected = ["10,1", "20,2", "30,3", "40,4", "50,5", "60,6"];
    assert_eq!(desk.written_by(FOLDER, &[0, 10]), expected);
    assert_eq!(desk.written_by(FOLDER, &[0, 10]), expected);

    desk.write("other.csv", format!("{HEADER}2,70,0,55\n"));
    desk.run(&FOLDER.replace("days", "other.csv")).assert_refused(1, &["other.csv does not start with"]);
    desk.write("days/b.csv", "t,id,lon,lat\n21,1,0,55\n");
    desk.run(FOLDER).assert_refused(1, &["b.csv does not start with"]);
}

/// The fixture has read these two files, and holds the report of 2099 for the latest.
#[test]
fn a_checkpoint_of_version_1_goes_on_in_its_folder_and_gets_over_a_wrong_date() {
    let desk = Desk::new();
    let fixture = support::root().join("tests/stream/fixtures/version_1_folder.checkpoint");
    desk.write("state/input.checkpoint", fs::read(fixture).unwrap());
    desk.write("days/1.csv", format!("{HEADER}1,1714780800,10,55\n1,1714780819,10,55"));
    desk.write("days/2.csv", "t,id,lon,lat\n4070908800,1,10,55\n1714780820,1,10,55\n1714780830,1,10,55\n");
    desk.run(FOLDER).assert_refused(1, &["days does not start with"]);

    desk.write("days/1.csv", format!("{HEADER}1,1714780800,10,55\n1,1714780810,10,55"));
    desk.run(FOLDER).output();
    fs::remove_file(desk.path("days/1.csv")).unwrap();
    desk.append("days/2.csv", "1714780840,1,10,55\n1714780850,1,10,55\n");
    let expected = ["1714780830,late,3,2356127990", "1714780840,late,3,2356127990", "1714780850,,4,40"];
    assert_eq!(desk.written_by(FOLDER, &[0, 6, 10, 14]), expected);
}

#[test]
fn an_output_that_a_rotation_empties_goes_on_from_its_start() {
    let (desk, job) = (Desk::new(), "enrich --from - --to out.csv --checkpoint state");
    let (input, mut feed) = std::io::pipe().unwrap();
    let mut stream = Process::start(desk.command(job).stdin(Stdio::from(input)));
    for (line, expected) in [("id,t,lon,lat\n1,10,0,0\n", "10,1"), ("1,20,0,0\n", "20,2")] {
        desk.write("out.csv", "");
        feed.write_all(line.as_bytes()).unwrap();
        eventually(|| desk.read("out.csv").ends_with('\n').then_some(()), || stream.stderr());
        assert_eq!(fields(&desk.read("out.csv"), &[0, 10]), [expected]);
    }
    terminate(&mut stream);
    desk.pipe(job, "1,30,0,0\n").output();
    assert_eq!(fields(&desk.read("out.csv"), &[0, 10]), ["20,2", "30,3"]);

    desk.write("out.csv", "");
    assert_mentions(&desk.pipe(job, "1,40,0,0\n").stderr, &["out.csv has been emptied"]);
    assert_eq!(fields(&desk.read("out.csv"), &[0, 10]), ["40,4"]);
}

#[test]
fn a_checkpoint_store_that_is_away_is_waited_for_and_one_that_refuses_is_not() {
    let (desk, store) = (Desk::new(), Web::serve(Site { is_writable: true, ..Site::default() }));
    let start = |input: Stdio| {
        let mut command = desk.command("enrich --from - --checkpoint s3://b/state --checkpoint-every 50ms");
        command.env("AWS_ENDPOINT_URL", &store.url).env("AWS_ACCESS_KEY_ID", "a").env("AWS_SECRET_ACCESS_KEY", "b");
        Process::start(command.stdin(input))
    };
    let (input, mut feed) = std::io::pipe().unwrap();
    let mut stream = start(input.into());
    eventually(|| (!store.site().body.is_empty()).then_some(()), || stream.stderr());
    store.site().status = Some("503 Service Unavailable");
    feed.write_all(b"id,t,lon,lat\n1,10,0,0\n").unwrap();
    assert_mentions(&stream.wait_for("Retrying"), &["s3://b/state/input.checkpoint", "503"]);
    store.site().status = None;
    feed.write_all(b"1,20,0,0\n").unwrap();
    drop(feed);
    assert_eq!(fields(&stream.finish().unwrap(), &[0, 10]), ["10,1", "20,2"]);
    assert_mentions(&start(Stdio::null()).wait_for("resuming"), &["after 2 messages"]);

    store.site().status = Some("403 Forbidden");
    assert_mentions(&start(Stdio::null()).finish().unwrap_err(), &["cannot read the checkpoint", "refused"]);
}
