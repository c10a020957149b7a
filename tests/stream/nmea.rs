//! Real radio traffic.

use super::Desk;
use crate::support;

/// The sums are those of pyais's decoding: MMSI, position in 1/600,000 degree, tenths of speed and course, heading.
#[test]
fn danish_traffic_agrees_with_pyais() {
    let Some(path) = support::shared("data/dma_stream.nmea") else { return };
    let desk = Desk::new();
    desk.write("in.nmea", std::fs::read(path).unwrap());
    let outcome = desk.run("enrich --from in.nmea --time-unit ms");
    let sum = |(place, scale): (usize, f64)| -> i64 {
        outcome.fields(&[place]).iter().map(|value| (value.parse::<f64>().unwrap() * scale).round() as i64).sum()
    };
    let sums = [(1, 1.0), (2, 600_000.0), (3, 600_000.0), (4, 10.0), (8, 10.0), (5, 1.0)].map(sum);
    assert_eq!(sums, [778_464_170_198, 19_739_163_358, 101_317_644_309, 231_201, 5_547_780, 721_089]);
    assert_eq!(outcome.fields(&[0])[0], "1276256772451");
    support::assert_mentions(&outcome.stderr, &["2988 written", " 0 rejected"]);
}

#[test]
fn a_sentence_without_a_time_gets_that_of_its_arrival_unless_it_is_in_a_file() {
    let (desk, sentence) = (Desk::new(), "!AIVDO,1,1,,A,13INCp5P1KOcIa0KVut7fOv1P000,0*1C\n");
    let now = || std::time::UNIX_EPOCH.elapsed().unwrap().as_secs();
    let (before, live) = (now(), desk.pipe("enrich --from -", sentence));
    assert_eq!(live.fields(&[1, 2, 3, 4, 5, 7, 8, 9]), ["228037600,-4.5,48.25,9.1,511,-128.0,197.7,5"]);
    assert!((before..=now()).contains(&live.fields(&[0])[0].parse().unwrap()));
    desk.write("in.nmea", sentence);
    desk.run("enrich --from in.nmea").assert_refused(1, &["line 1", "no time"]);
}
