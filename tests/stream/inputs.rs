//! Formats, malformed messages and live sources.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::Stdio;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use super::fleet::{self, Report};
use super::{Desk, fields, terminate};
use crate::cluster::process::eventually;
use crate::support;

#[test]
fn every_spelling_of_a_voyage_gives_the_same_lines() {
    let usual = "mmsi,t,lon,lat,sog\n211000001,1715680800,10.5,57.5,10\n211000001,1715681400,10.55,57.51,10.2\n";
    let danish = "# Timestamp;Type of mobile;MMSI;Latitude;Longitude;SOG;Name\r\n\
                  14/05/2024 10:00:00;Class A;211000001;57,5;10,5;10;\"A;B\"\r\n\r\n\
                  14/05/2024 10:10:00;Class A;211000001.0;57,51;10,55;10,2;\r\n";
    let json = r#"{"mmsi": 211000001, "msgtime": "2024-05-14T12:00:00+02:00", "lon": 10.5, "lat": 57.5, "speed": 10.0}
                  {"latitude": "57.51", "longitude": 10.55, "id": "211000001", "timestamp": 1715681400, "sog": 10.2}"#;
    let nmea = "\\s:shore1,c:1715680800*6A\\!AIVDM,1,1,,A,139>JhOP1T0h4;0Pqe`2g?v1P000,0*75\n\
                \\s:shore1,c:1715681400*67\\!AIVDM,1,1,,A,139>JhOP1V0hBlPPr542g?v1P000,0*31";
    let brest = "211000001,,,10,,,10.5,57.5,1715680800\r211000001,,,10.2,,,10.55,57.51,1715681400\r";
    let joined = "\u{feff}mmsi,t,lon,lat,sog\n211000001,1715680800,10.5,57.5,10\n\
                  SOG\tLAT\tLON\tT\tMMSI\n10.2\t57.51\t10.55\t20240514101000\t211000001\n";
    let utf16 = format!("\u{feff}{usual}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let packed = zstd::encode_all(usual.as_bytes(), 1).unwrap();
    let desk = Desk::new();
    for input in [usual, danish, json, nmea, brest, joined].map(Vec::from).into_iter().chain([utf16, packed]) {
        desk.write("in", &input);
        let outcome = desk.run("enrich --from in");
        let expected = ["1715680800,211000001,10.5,57.5,10.0,1,0", "1715681400,211000001,10.55,57.51,10.2,2,600"];
        assert_eq!(outcome.fields(&[0, 1, 2, 3, 4, 10, 12]), expected, "{}", String::from_utf8_lossy(&input));
        support::assert_mentions(&outcome.stderr, &[" 0 rejected"]);
    }
}

#[test]
fn times_keep_the_unit_of_the_input() {
    let (desk, input) = (Desk::new(), "id,t,lon,lat\n007,1715680800250,1,2\n007,1715680801750,1,2\n");
    let own = desk.pipe("enrich --from -", input).fields(&[0, 1, 11, 12]);
    assert_eq!(own, ["1715680800250,007,0.0,0", "1715680801750,007,750.0,1500"]);
    assert_eq!(desk.pipe("enrich --from - --time-unit s", input).fields(&[0, 12]), ["1715680800,0", "1715680801,1"]);
}

#[test]
fn unusual_names_and_dates_are_refused_until_they_are_explained() {
    let desk = Desk::new();
    desk.write("in.csv", "truck,seen,east,north\nT1,02/03/2024 01:00,2.5,48\n");
    desk.write("names.json", r#"{"id": "truck", "timestamp": "seen", "longitude": "east", "latitude": "north"}"#);
    desk.run("enrich --from in.csv --checkpoint state").assert_refused(1, &["line 1", "--schema"]);
    let named = "enrich --from in.csv --checkpoint state --schema names.json";
    desk.run(named).assert_refused(1, &["line 2", "day or the month first", "--time-format"]);
    let mut command = desk.command(named);
    let output = command.args(["--time-format", "%d/%m/%Y %H:%M", "--timezone", "Europe/Paris"]).output().unwrap();
    assert_eq!(fields(str::from_utf8(&output.stdout).unwrap(), &[0, 1]), ["1709337600,T1"]);
}

#[test]
fn malformed_messages_are_counted_and_kept_and_the_stream_goes_on() {
    let endless = "9".repeat(3 << 20);
    let malformed = [
        ("1,0,0,1", "4 fields"),
        ("1,0,0,fast,0,0,-5,48,10", "speed 'fast' is not a number"),
        ("1,0,0,1e300,0,0,-5,48,10", "speed '1e300' is out of range"),
        ("1,0,0,1,0,0,-5,480,10", "latitude '480' is out of range"),
        ("1,0,0,1,0,0,NaN,48,10", "no longitude"),
        ("1,0,0,1,0,0,-5,48,noon", "timestamp 'noon' is not a time"),
        (",0,0,1,0,0,-5,48,10", "id '' is empty"),
        ("2.11E+08,0,0,1,0,0,-5,48,10", "lost digits"),
        ("\"1,0,0,1,0,0,-5,48,10", "quote is not closed"),
        ("{\"id\": }", "not a JSON object"),
        ("[{\"id\": 1}]", "JSON array"),
        ("1,0,0,1,0,0,-5,48,45426.42", "day number"),
        (&endless, "line length limit"),
    ];
    let desk = Desk::new();
    let pairs = malformed.iter().zip(1..).map(|((line, _), t)| format!("{line}\n{}", Report::at(1, t).line()));
    desk.write("in.csv", pairs.collect::<String>());
    let outcome = desk.run("enrich --from in.csv --schema brest.json --rejects bad.tsv");
    assert_eq!(outcome.fields(&[10]), (1..=13).map(|count| count.to_string()).collect::<Vec<_>>());
    support::assert_mentions(&outcome.stderr, &["13 written, 0 late, 13 rejected"]);
    let kept = desk.read("bad.tsv");
    assert_eq!(kept.lines().count(), 13);
    for (number, (kept, (line, reason))) in kept.lines().zip(malformed).enumerate() {
        let place = format!("line {}\t", 2 * number + 1);
        support::assert_mentions(kept, &[&place, reason, &format!("\t{}", &line[..line.len().min(200)])]);
    }
}

#[test]
fn mistakes_are_named_before_the_output_is_touched() {
    let desk = Desk::new();
    desk.write("in.csv", Report::at(1, 1).line());
    desk.write("out.csv", "precious");
    desk.write("short.json", r#"{"id": 0, "timestamp": 8, "longitude": 6}"#);
    let cases: [(&str, i32, &[&str]); 10] = [
        ("--from absent.csv --to out.csv", 1, &["absent.csv"]),
        ("--from in.csv --to out.csv --areas absent.txt", 1, &["absent.txt"]),
        ("--from in.csv --to out.csv --schema short.json", 2, &["short.json", "latitude"]),
        ("--from in.csv --to out.csv --reorder 60", 2, &["--reorder", "'60 seconds'"]),
        ("--from in.csv --to out.csv --delimiter .", 2, &["cannot delimit"]),
        ("--from out.csv --to ./out.csv", 2, &["both the input and the output"]),
        ("--from out.csv --rejects out.csv", 2, &["--rejects"]),
        ("--from kafka://127.0.0.1:1 --to out.csv", 2, &["kafka://HOST:PORT/TOPIC"]),
        ("--from kafka://127.0.0.1:1/in --to out.csv --kafka sasl.pasword=hunter2", 2, &["sasl.pasword"]),
        ("--from in.csv --to s3://bucket/out.csv", 2, &["a local file"]),
    ];
    for (arguments, code, parts) in cases {
        let outcome = desk.run(&format!("enrich {arguments}"));
        outcome.assert_refused(code, parts);
        assert!(!outcome.stderr.contains("hunter2"), "{}", outcome.stderr);
        assert_eq!(desk.read("out.csv"), "precious", "{arguments}");
    }
}

#[test]
fn a_tcp_feed_is_followed_across_connections_and_pauses() {
    let (desk, listener) = (Desk::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = listener.local_addr().unwrap();
    let mut enricher = desk.start(&format!("enrich --from tcp://{address} --schema brest.json --reorder 1s"));
    let cut = format!("{}1,0,0,0,0,0,-5,48,10", fleet::text(&[1001, 1000].map(|t| Report::at(1, t))));
    listener.accept().unwrap().0.write_all(cut.as_bytes()).unwrap();
    let mut second = listener.accept().unwrap().0;
    second.write_all(Report::at(1, 1010).line().as_bytes()).unwrap();
    // Nothing later comes, so only the pause can release the last message.
    eventually(|| (enricher.stdout().lines().count() == 3).then_some(()), || enricher.stderr());
    terminate(&mut enricher);
    assert_eq!(fields(&enricher.stdout(), &[0, 10]), ["1000,1", "1001,2", "1010,3"]);
    support::assert_mentions(&enricher.stderr(), &["closed the connection", "in the middle", "1 rejected", "lag"]);
}

#[test]
fn a_slow_reader_slows_the_input_and_one_that_leaves_ends_the_stream_quietly() {
    const PLENTY: usize = 32 << 20;
    let desk = Desk::new();
    let mut command = desk.command("enrich --from - --schema brest.json");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut input, mut output) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
    let (block, taken) = (fleet::text(&fleet::ordered(500)), AtomicUsize::new(0));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while taken.fetch_add(block.len(), Ordering::Relaxed) < PLENTY && input.write_all(block.as_bytes()).is_ok()
            {
            }
        });
        output.read_line(&mut String::new()).unwrap();
        let mut before = 0;
        while std::mem::replace(&mut before, taken.load(Ordering::Relaxed)) != before {
            std::thread::sleep(Duration::from_millis(500));
        }
        drop(output);
        assert!(before < 2 << 20, "{before} bytes were taken while none could leave");
    });
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), String::from_utf8(ended.stderr).unwrap()), (Some(0), String::new()));
}
