//! The pace of a replay, on a simulated clock.

use std::time::Duration;

use wakeline::internal::stream::{Clock, Options, Stop, replay};

use super::Desk;
use super::fleet::{self, Report};

/// A clock that jumps, and notes when each line of the output left.
struct Simulated<'a> {
    desk: &'a Desk,
    now: Duration,
    /// How much longer than asked each sleep takes.
    oversleeps: Duration,
    departures: Vec<u128>,
}

impl Clock for Simulated<'_> {
    fn now(&self) -> Duration {
        self.now
    }

    fn sleep(&mut self, length: Duration) {
        self.departures.resize(self.desk.read("out").lines().count(), self.now.as_millis());
        self.now += length + self.oversleeps;
    }
}

/// The milliseconds at which the lines leave. They must leave as they were written.
fn departures(input: &str, scale: f64, oversleeps_ms: u64) -> Vec<u128> {
    let desk = Desk::new();
    desk.write("in", input);
    let (from, to) = (Some(desk.path("in")), Some(desk.path("out")));
    let oversleeps = Duration::from_millis(oversleeps_ms);
    let mut clock = Simulated { desk: &desk, now: Duration::ZERO, oversleeps, departures: vec![] };
    replay(Options { from, to, delay_scale: Some(scale), ..Options::default() }, Stop::default(), &mut clock).unwrap();
    clock.sleep(Duration::ZERO);
    assert_eq!(desk.read("out"), input);
    clock.departures
}

fn recorded(seconds: &[i64]) -> String {
    fleet::text(&seconds.iter().map(|after| Report::at(1, 1_443_650_400 + after)).collect::<Vec<_>>())
}

#[test]
fn recorded_delays_are_kept_and_scaled() {
    let input = recorded(&[0, 10, 10, 25, 3625]);
    assert_eq!(departures(&input, 1.0, 0), [0, 10_000, 10_000, 25_000, 3_625_000]);
    assert_eq!(departures(&input, 0.1, 0), [0, 1000, 1000, 2500, 362_500]);
    assert_eq!(departures(&input, 0.0, 0), [0; 5]);
}

#[test]
fn neither_a_slow_clock_nor_a_step_back_adds_up() {
    assert_eq!(departures(&recorded(&[0, 1, 2, 3]), 1.0, 7), [0, 1007, 2007, 3007]);
    assert_eq!(departures(&recorded(&[0, 10, -500, 12]), 1.0, 0), [0, 10_000, 10_000, 12_000]);
}

#[test]
fn headers_and_malformed_lines_pass_at_once_and_fractions_of_seconds_count() {
    let input = "id,t,lon,lat\na,2024-05-14T10:00:00.250Z,1,2\noops\nb,2024-05-14T10:00:01Z,1,2\n";
    assert_eq!(departures(input, 2.0, 0), [0, 0, 0, 1500]);
}

#[test]
fn a_time_line_leaves_with_its_sentence() {
    let input = "$PGHP,1,2010,6,11,11,46,12,451,219,1,992190917,1,58*14\n!AIVDO,1,1,,A,13INCp5P1KOcIa0KVut7fOv1P000,0*1C\n\
                 $PGHP,1,2010,6,11,11,46,12,470,219,,2190064,1,5D*57\n!AIVDO,1,1,,A,H3@ndiA1DHHTp000000000000000,0*5C\n";
    assert_eq!(departures(input, 1.0, 0), [0, 0, 19, 19]);
}

#[test]
fn a_negative_scale_is_refused() {
    Desk::new().run("replay areas.txt --delay-scale -1").assert_refused(2, &["must be 0 or more"]);
}
