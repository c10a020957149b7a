//! Sends a recording at the pace at which it was recorded.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::input::{Context, Ending, Event, Feed, FilePlace, Line, Parsed, Parser, Reader, Source};
use super::output::{Sink, Start};
use super::schedule::Schedule;
use super::{Endpoint, Options, Stop, TICK, TimeUnit, plainly, properties, usage};
use crate::io::Files;

/// A wait longer than this is mentioned, since it may come from a wrong date.
const LONG_WAIT: Duration = Duration::from_secs(60);
/// NMEA lines that complete no message travel with the next one, up to this many bytes.
const MOST_CARRIED: usize = 4 << 10;

/// The passing of time, which tests simulate.
pub trait Clock {
    /// The time since some fixed moment.
    fn now(&self) -> Duration;

    /// Waits this long, or less.
    fn sleep(&mut self, length: Duration);
}

/// The machine's own clock.
#[derive(Debug)]
pub struct WallClock(Instant);

impl Default for WallClock {
    fn default() -> Self {
        Self(Instant::now())
    }
}

impl Clock for WallClock {
    fn now(&self) -> Duration {
        self.0.elapsed()
    }

    fn sleep(&mut self, length: Duration) {
        std::thread::sleep(length.min(TICK));
    }
}

/// Replays until the input ends or a stop is requested. Bad usage is an error of kind `InvalidInput`.
pub fn replay(options: Options, stop: Stop, clock: &mut dyn Clock) -> io::Result<()> {
    let options = Options { time_unit: Some(TimeUnit(1)), ..properties::for_replay(options)? };
    let (from, to) = options.endpoints("name a file to replay, or give --config")?;
    let scale = options.delay_scale.unwrap_or(1.0);
    if !(0.0..f64::INFINITY).contains(&scale) {
        return Err(usage(format!("the delay scale is {scale}, but must be 0 or more. 0.1 is ten times as fast")));
    }
    let files = Files::new(crate::session::session().map_err(plainly)?.runtime_env());
    let reader = Records::new(Parser::new(&options, &files)?, !matches!(to, Endpoint::Kafka(_)));
    let feed = Feed::spawn(Source::open(&from, &files)?, reader)?;
    let mut sink = Sink::open(&to, &options, Start::Afresh, &stop)?;
    let (mut pace, mut reports) = (Pace { scale, first: None }, Schedule::of_reports());
    let (mut sent, mut malformed) = (0_u64, 0_u64);
    while !stop.is_requested() {
        let records = match feed.next(TICK, || sink.flush())? {
            Event::Read(records) => records,
            Event::Quiet => continue,
            Event::End => break,
        };
        for record in records {
            let due = record.time.map_or(Duration::ZERO, |time| pace.due(time, clock));
            if !wait_until(due, clock, &mut sink, &stop)? {
                break;
            }
            sink.write(record.id.as_deref(), &record.text, record.header.as_deref())?;
            sent += u64::from(record.id.is_some());
            malformed += u64::from(record.problem.is_some());
            if let Some(problem) = record.problem.filter(|_| malformed == 1) {
                log::warn!("{problem}. Such lines are sent as they are, with no key and no delay");
            }
        }
        if reports.take_turn() {
            log::info!("{sent} sent, {malformed} malformed");
        }
    }
    sink.finish()?;
    log::info!("{sent} sent, {malformed} malformed");
    Ok(())
}

/// Says whether the moment came before a request to stop.
fn wait_until(due: Duration, clock: &mut dyn Clock, sink: &mut Sink, stop: &Stop) -> io::Result<bool> {
    let wait = due.saturating_sub(clock.now());
    if wait > LONG_WAIT {
        log::info!("the next message is due in {} s", wait.as_secs());
    }
    while !stop.is_requested() && clock.now() < due {
        sink.flush()?;
        clock.sleep(due.saturating_sub(clock.now()));
    }
    Ok(!stop.is_requested())
}

/// Each message is due at a fixed time after the first, so that the time spent on sending does not add up.
struct Pace {
    scale: f64,
    /// The first message's time, and when it left.
    first: Option<(i64, Duration)>,
}

impl Pace {
    fn due(&mut self, time: i64, clock: &dyn Clock) -> Duration {
        let (first_time, start) = *self.first.get_or_insert_with(|| (time, clock.now()));
        start.saturating_add(Duration::from_nanos((time.saturating_sub(first_time) as f64 * self.scale).round() as u64))
    }
}

/// One message as it was written, which in NMEA may be several lines.
#[derive(Default)]
struct Record {
    text: Vec<u8>,
    id: Option<String>,
    time: Option<i64>,
    /// The CSV header that explains it.
    header: Option<Arc<str>>,
    problem: Option<String>,
}

struct Records {
    parser: Parser,
    context: Context,
    /// A file gets its header as a line. In a topic only one partition would see that, so each record carries it.
    sends_header_lines: bool,
    carried: Vec<u8>,
    ready: Vec<Record>,
    file: Option<Arc<str>>,
}

impl Records {
    fn new(parser: Parser, sends_header_lines: bool) -> Self {
        Self {
            parser,
            context: Context::default(),
            sends_header_lines,
            carried: Vec::new(),
            ready: Vec::new(),
            file: None,
        }
    }

    fn complete(&mut self, record: Record) {
        self.ready.push(Record { text: std::mem::take(&mut self.carried), header: self.context.header(), ..record });
    }
}

impl Reader for Records {
    type Piece = Vec<Record>;

    fn begin_file(&mut self, name: Option<&Arc<str>>, _: Option<&str>) {
        self.file = name.cloned();
    }

    fn read(&mut self, line: Line<'_>) {
        let parsed = self.parser.parse(&mut self.context, line.text);
        if line.ending == Ending::Cut || (matches!(parsed, Ok(Parsed::Header)) && !self.sends_header_lines) {
            return;
        }
        if !self.carried.is_empty() {
            self.carried.push(b'\n');
        }
        self.carried.extend_from_slice(line.kept());
        let of_object = |id, time| Record { id: Some(id), time, ..Record::default() };
        self.complete(match parsed {
            Ok(Parsed::Position(message)) => of_object(message.id, Some(message.reading.t)),
            Ok(Parsed::Untimed(message)) => of_object(message.id, None),
            Ok(Parsed::Particulars { mmsi, time }) => of_object(mmsi.to_string(), time),
            Ok(Parsed::Nothing) if self.carried.len() < MOST_CARRIED => return,
            Ok(Parsed::Nothing | Parsed::Header) => Record::default(),
            Err(why) => Record {
                problem: Some(format!("{} is malformed: {why}", line.place_in(self.file.as_deref()))),
                ..Record::default()
            },
        });
    }

    fn end(&mut self) {
        if !self.carried.is_empty() {
            self.complete(Record::default());
        }
    }

    fn take(&mut self, _: Option<FilePlace>) -> Vec<Record> {
        std::mem::take(&mut self.ready)
    }
}
