//! The `stream` subcommands.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Subcommand};
use tokio::runtime::Runtime;
use wakeline::internal::stream::{self, Format, Options, Stop, TimeUnit, WallClock, parse_span};

use crate::cluster::{ServerLog, stop_signal};
use crate::failure::Failure;

#[derive(Debug, Args)]
pub struct StreamArgs {
    #[command(subcommand)]
    job: Job,
}

#[derive(Debug, Subcommand)]
enum Job {
    /// Give each message its object's statistics so far and the areas it is in
    Enrich(Enrich),
    /// Send a recording at the pace at which it was recorded
    Replay(Replay),
}

#[derive(Debug, Args)]
struct Enrich {
    /// A file, -, kafka://HOST:PORT/TOPIC or tcp://HOST:PORT, of CSV, JSON or NMEA
    #[arg(long, value_name = "SOURCE", required_unless_present = "config")]
    from: Option<String>,
    #[command(flatten)]
    shared: Shared,
    /// Polygons, in any format that read_areas takes
    #[arg(long, value_name = "FILE")]
    areas: Option<String>,
    /// datacron (29 fields, no header) or ndjson
    #[arg(long, default_value = "datacron")]
    format: Format,
    /// What stands between the output's fields [default: ,]
    #[arg(long, value_name = "TEXT")]
    delimiter: Option<String>,
    /// The unit of the output's times: s, ms, us or ns [default: the input's, and s for dates]
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<TimeUnit>,
    /// Hold messages this long to sort them, such as '60 seconds' [default: off, and 60 seconds with --config]
    #[arg(long, value_name = "DURATION", value_parser = parse_span)]
    reorder: Option<Duration>,
    /// Write each malformed message here, after its place and the reason
    #[arg(long, value_name = "FILE")]
    rejects: Option<PathBuf>,
    /// Keep state and offsets in this folder or object store, and resume from them
    #[arg(long, value_name = "DIR")]
    checkpoint: Option<String>,
    /// How often to checkpoint [default: '1 second']
    #[arg(long, value_name = "DURATION", value_parser = parse_span)]
    checkpoint_every: Option<Duration>,
    /// The Kafka consumer group [default: one for each topic and checkpoint folder]
    #[arg(long, value_name = "NAME")]
    group: Option<String>,
}

#[derive(Debug, Args)]
struct Replay {
    /// A recording in CSV, JSON or NMEA, or - or tcp://HOST:PORT
    #[arg(required_unless_present = "config")]
    file: Option<String>,
    #[command(flatten)]
    shared: Shared,
    /// Wait each recorded delay times this; 0 is flat out [default: 1]
    #[arg(long, value_name = "FACTOR", allow_negative_numbers = true)]
    delay_scale: Option<f64>,
}

#[derive(Debug, Args)]
struct Shared {
    /// A file, - or kafka://HOST:PORT/TOPIC [default: -]
    #[arg(long, value_name = "DESTINATION")]
    to: Option<String>,
    /// datAcron's config.properties. Other options override it
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A JSON file that gives each value's column, for input with no header or with unusual names
    #[arg(long, value_name = "FILE")]
    schema: Option<String>,
    /// How times are written: a pattern such as '%d/%m/%Y %H:%M', or epoch_s, epoch_ms, epoch_us or epoch_ns
    #[arg(long, value_name = "FORMAT")]
    time_format: Option<String>,
    /// The zone of times that have no offset [default: UTC]
    #[arg(long, value_name = "ZONE")]
    timezone: Option<String>,
    /// A librdkafka setting, such as security.protocol=SASL_SSL
    #[arg(long, value_name = "KEY=VALUE")]
    kafka: Vec<String>,
    /// Such settings in a properties file, which keeps passwords off the command line
    #[arg(long, value_name = "FILE")]
    kafka_file: Option<PathBuf>,
}

impl Shared {
    fn options(self, from: Option<String>) -> Result<Options, Failure> {
        let Self { to, config, schema, time_format, timezone, kafka, kafka_file } = self;
        // Not left to clap, which would repeat a password in its message.
        let pair = |setting: &String| setting.split_once('=').map(|(key, value)| (key.into(), value.into()));
        let kafka = kafka.iter().map(pair).collect::<Option<_>>();
        let kafka = kafka.ok_or_else(|| Failure::Usage("write each --kafka setting as KEY=VALUE".into()))?;
        Ok(Options { from, to, config, schema, time_format, timezone, kafka, kafka_file, ..Options::default() })
    }
}

pub fn run(arguments: StreamArgs, runtime: &Runtime) -> Result<(), Failure> {
    ServerLog::install();
    let _inside = runtime.enter();
    let stop = stop_on_signal()?;
    let outcome = match arguments.job {
        Job::Enrich(job) => {
            let options = Options {
                areas: job.areas,
                format: job.format,
                delimiter: job.delimiter,
                time_unit: job.time_unit,
                reorder: job.reorder,
                rejects: job.rejects,
                checkpoint: job.checkpoint,
                checkpoint_every: job.checkpoint_every,
                group: job.group,
                ..job.shared.options(job.from)?
            };
            stream::enrich(options, stop)
        }
        Job::Replay(Replay { file, shared, delay_scale }) => {
            stream::replay(Options { delay_scale, ..shared.options(file)? }, stop, &mut WallClock::default())
        }
    };
    outcome.map_err(|error| match error.kind() {
        io::ErrorKind::InvalidInput => Failure::Usage(error.to_string()),
        _ => error.into(),
    })
}

/// The first signal asks for a stop in good order. A second ends a process whose reader no longer reads.
fn stop_on_signal() -> io::Result<Stop> {
    let (stop, first) = (Stop::default(), stop_signal()?);
    let requested = stop.clone();
    tokio::spawn(async move {
        first.await;
        requested.request();
        if let Ok(second) = stop_signal() {
            second.await;
            std::process::exit(130);
        }
    });
    Ok(stop)
}
