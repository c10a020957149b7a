//! The `scheduler` and `executor` subcommands.

use std::io::Write;
use std::net::{IpAddr, Ipv4Addr};
use std::path::PathBuf;
use std::time::SystemTime;

use clap::Args;
use log::{LevelFilter, Log, Metadata, Record};
use wakeline::Limits;
use wakeline::datafusion::arrow::temporal_conversions::timestamp_s_to_datetime;
use wakeline::datafusion::error::Result;
use wakeline::internal::cluster::{Executor, Scheduler};

const LOOPBACK: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);

#[derive(Debug, Args)]
pub struct SchedulerArgs {
    /// The IP address to listen on. There is no authentication: keep it on a private network
    #[arg(long, value_name = "ADDR", default_value_t = LOOPBACK)]
    bind: IpAddr,
    /// The port to listen on; 0 picks a free one
    #[arg(long, default_value_t = 50050)]
    port: u16,
}

#[derive(Debug, Args)]
pub struct ExecutorArgs {
    /// The scheduler to work for
    #[arg(long, value_name = "HOST:PORT")]
    scheduler: String,
    /// The IP address to listen on. There is no authentication: keep it on a private network
    #[arg(long, value_name = "ADDR", default_value_t = LOOPBACK)]
    bind: IpAddr,
    /// The host at which other machines reach this executor [default: its own address]
    #[arg(long, value_name = "HOST")]
    advertise: Option<String>,
    /// Where to keep shuffled and spilled rows [default: the system's temporary folder]
    #[arg(long, value_name = "DIR")]
    work_dir: Option<PathBuf>,
}

pub async fn scheduler(args: SchedulerArgs) -> Result<()> {
    ServerLog::install();
    Scheduler::default().bind(args.bind).port(args.port).serve(stop_signal()?).await
}

pub async fn executor(args: ExecutorArgs, limits: Limits) -> Result<()> {
    ServerLog::install();
    let mut executor = Executor::new(args.scheduler).bind(args.bind).limits(limits);
    if let Some(host) = args.advertise {
        executor = executor.advertise(host);
    }
    if let Some(folder) = args.work_dir {
        executor = executor.work_dir(folder);
    }
    executor.serve(stop_signal()?).await
}

/// Completes on Ctrl-C, or when a service manager asks the process to stop.
pub fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    let mut stop = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
    #[cfg(windows)]
    let mut stop = tokio::signal::windows::ctrl_shutdown()?;
    Ok(async move {
        tokio::select! {
            _ = stop.recv() => {}
            _ = tokio::signal::ctrl_c() => {}
        }
    })
}

/// Writes our events to stderr. `WAKELINE_LOG=LEVEL` adds Ballista's.
pub struct ServerLog {
    ballista: LevelFilter,
}

impl ServerLog {
    pub fn install() {
        let ballista =
            std::env::var("WAKELINE_LOG").ok().and_then(|level| level.parse().ok()).unwrap_or(LevelFilter::Off);
        if log::set_logger(Box::leak(Box::new(Self { ballista }))).is_ok() {
            log::set_max_level(ballista.max(LevelFilter::Info));
        }
    }
}

impl Log for ServerLog {
    fn enabled(&self, event: &Metadata) -> bool {
        event.target().starts_with("wakeline")
            || (event.target().starts_with("ballista") && event.level() <= self.ballista)
    }

    fn log(&self, event: &Record) {
        if self.enabled(event.metadata()) {
            let seconds = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
            let time = timestamp_s_to_datetime(seconds as i64).unwrap_or_default().format("%FT%TZ");
            let level = if event.level() == log::Level::Warn {
                "warning".into()
            } else {
                event.level().as_str().to_lowercase()
            };
            // A server goes on when nobody reads its log.
            let _ = writeln!(std::io::stderr(), "{time} {level}: {}", event.args());
        }
    }

    fn flush(&self) {}
}
