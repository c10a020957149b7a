//! Live enrichment and replay: each message leaves with its object's statistics so far and the areas it is in.
//!
//! ```text
//! file, pipe or TCP ─ input::Feed ─┐                                     ┌─ file or standard output
//!                                  ├─ Batch ─ Enricher and Partition ─ Sink
//! Kafka ─ kafka::consume ──────────┘                                     └─ Kafka
//! ```
//!
//! What a partition writes depends only on its state and its input. So a checkpoint is that state and the place in
//! the input, stored once the output before it is safe, and a restart writes the very same lines again.
//!
//! These functions block. Call them on a thread that has entered a Tokio runtime, which object stores need.

mod areas;
mod checkpoint;
mod counts;
mod endpoint;
mod enricher;
mod follow;
mod input;
mod kafka;
mod options;
mod output;
mod partition;
mod properties;
mod replay;
mod schedule;

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use datafusion::common::DataFusionError;

pub use options::{Format, Options, TimeUnit, parse_span};
pub use replay::{Clock, WallClock, replay};

use crate::io::Files;
use areas::Areas;
use checkpoint::Store;
use endpoint::Endpoint;

/// The longest that a loop waits before it looks whether to stop.
const TICK: Duration = Duration::from_millis(50);

/// Asks a running stream to end in good order. Clones share one request.
#[derive(Debug, Clone, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    /// Makes the request.
    pub fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    fn is_requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// What both kinds of source are set up with.
struct Setup {
    options: Options,
    to: Endpoint,
    areas: Areas,
    store: Option<Store>,
    stop: Stop,
}

/// Enriches messages until the input ends or a stop is requested. Bad usage is an error of kind `InvalidInput`.
pub fn enrich(options: Options, stop: Stop) -> io::Result<()> {
    let options = properties::for_enrich(options)?;
    let (from, to) = options.endpoints("give --from a file, - or a kafka:// or tcp:// address, or give --config")?;
    let runtime = crate::session::session().map_err(plainly)?.runtime_env();
    let files = Files::new(Arc::clone(&runtime));
    let parser = input::Parser::new(&options, &files)?;
    let areas = Areas::load(options.areas.as_deref(), &files)?;
    let store = options.checkpoint.as_deref().map(|place| Store::open(place, &runtime, &stop)).transpose()?;
    let setup = Setup { options, to, areas, store, stop };
    match from {
        Endpoint::Kafka(topic) => kafka::consume(&topic, parser, setup),
        from => follow::follow(input::Source::open(&from, &files)?, parser, setup),
    }
}

/// A mistake in the command line or the configuration.
fn usage(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, message.into())
}

/// The cause, without the names of the layers that it came through.
fn plainly(error: DataFusionError) -> io::Error {
    io::Error::other(error.find_root().message().into_owned())
}
