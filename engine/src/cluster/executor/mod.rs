//! The executor process.

mod large_rows;
mod task;
mod workers;

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use arrow_flight::flight_service_server::FlightServiceServer;
use ballista_core::error::BallistaError;
use ballista_core::registry::BallistaFunctionRegistry;
use ballista_core::serde::protobuf::ExecutorStoppedParams;
use ballista_executor::executor_process::{ExecutorProcessConfig, structure_executor_metadata};
use ballista_executor::executor_server;
use ballista_executor::flight_service::BallistaFlightService;
use ballista_executor::metrics::{ExecutorMetricCollectionPolicy, LoggingMetricsCollector};
use ballista_executor::shutdown::ShutdownNotifier;
use datafusion::common::runtime::SpawnedTask;
use datafusion::common::{Result, config_datafusion_err};
use tempfile::TempDir;
use tokio::sync::mpsc;
use tonic::Code;

use super::codec::Codec;
use super::wire::{self, Address, MAX_MESSAGE_BYTES};
use crate::session::limits::Limits;
use task::Engine;
use workers::Workers;

const RETRY_INTERVAL: Duration = Duration::from_millis(500);

/// Runs the tasks of one scheduler. It waits for a scheduler that is not up, and rejoins one that restarts.
#[derive(Debug, Clone)]
pub struct Executor {
    scheduler: String,
    bind: IpAddr,
    advertise: Option<String>,
    limits: Limits,
    work_dir: Option<PathBuf>,
}

impl Executor {
    /// An executor for the scheduler at `HOST:PORT`. It listens on two free ports of loopback.
    pub fn new(scheduler: impl Into<String>) -> Self {
        let bind = Ipv4Addr::LOCALHOST.into();
        Self { scheduler: scheduler.into(), bind, advertise: None, limits: Limits::default(), work_dir: None }
    }

    /// Listens on this address instead of loopback. There is no authentication.
    pub fn bind(self, address: IpAddr) -> Self {
        Self { bind: address, ..self }
    }

    /// The host at which the scheduler, other executors and clients reach this one.
    ///
    /// By default it is the bound address or, when that is every address, the one that the scheduler sees.
    pub fn advertise(self, host: impl Into<String>) -> Self {
        Self { advertise: Some(host.into()), ..self }
    }

    /// Uses this many threads and this much memory.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Keeps shuffled and spilled rows in a folder of its own within this one, instead of the system's temporary one.
    pub fn work_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { work_dir: Some(folder.into()), ..self }
    }

    /// Serves until `stop` completes, or the scheduler refuses this executor.
    pub async fn serve(self, stop: impl Future<Output = ()>) -> Result<()> {
        let scheduler = Address::parse(&self.scheduler)?;
        wire::warn_if_exposed(self.bind);
        let mut stop = pin!(stop);
        loop {
            let id = uuid::Uuid::new_v4().to_string();
            tokio::select! {
                served = self.serve_until_lost(&scheduler, &id) => served?,
                () = &mut stop => {
                    // If the farewell is lost, the missing heartbeats tell the scheduler.
                    let farewell = ExecutorStoppedParams { executor_id: id, reason: "it was stopped".to_string() };
                    let _ = tokio::time::timeout(RETRY_INTERVAL, scheduler.client().executor_stopped(farewell)).await;
                    return Ok(());
                }
            }
            tokio::time::sleep(RETRY_INTERVAL).await;
        }
    }

    /// Joins the scheduler and runs its tasks. Nothing outlives the call: tasks, ports and files go with it.
    async fn serve_until_lost(&self, scheduler: &Address, id: &str) -> Result<()> {
        let folder = self.new_folder()?;
        let work_dir = folder.path().to_string_lossy().into_owned();
        let (incoming, address) = wire::listen(SocketAddr::new(self.bind, 0))?;
        let results = FlightServiceServer::new(BallistaFlightService::new(work_dir.clone()))
            .max_encoding_message_size(MAX_MESSAGE_BYTES);
        let _results = SpawnedTask::spawn(wire::server().add_service(results).serve_with_incoming(incoming));
        wait_for(scheduler).await?;

        let config = Arc::new(self.config(scheduler, id, address)?);
        let executor = self.ballista_executor(&config, &work_dir)?;
        let (dismiss, mut dismissed) = mpsc::channel(1);
        let shutdown = Shutdown(ShutdownNotifier::new());
        let (codec, health) = (Codec::new().for_ballista(), config.health.clone());
        match executor_server::startup(scheduler.client(), config, executor, codec, dismiss, &shutdown.0, health).await
        {
            Ok(_server) => log::info!("executor on {address} joined the scheduler at {scheduler}"),
            Err(BallistaError::GrpcError(status)) if status.code() == Code::FailedPrecondition => {
                return Err(scheduler.unreachable(&status));
            }
            Err(error) => {
                log::warn!("cannot join the scheduler at {scheduler}, trying again: {error}");
                return Ok(());
            }
        }
        // Ballista signals the shutdown itself after five failed heartbeats.
        let mut lost = shutdown.0.subscribe_for_shutdown();
        tokio::select! {
            () = lost.recv() => {}
            _ = dismissed.recv() => {}
        }
        log::warn!("lost the scheduler at {scheduler}");
        Ok(())
    }

    fn new_folder(&self) -> Result<TempDir> {
        let parent = self.work_dir.clone().unwrap_or_else(std::env::temp_dir);
        let folder =
            std::fs::create_dir_all(&parent).and_then(|()| TempDir::with_prefix_in("wakeline-executor-", &parent));
        folder.map_err(|error| {
            config_datafusion_err!("cannot write to {}: {error}. Name another folder with --work-dir", parent.display())
        })
    }

    fn config(&self, scheduler: &Address, id: &str, results: SocketAddr) -> Result<ExecutorProcessConfig> {
        let bound = (!self.bind.is_unspecified()).then(|| wire::host(self.bind));
        let advertised = self.advertise.as_ref().map(|host| host.parse().map_or_else(|_| host.clone(), wire::host));
        let endpoint = scheduler.endpoint();
        Ok(ExecutorProcessConfig {
            executor_id: id.to_string(),
            bind_host: wire::host(self.bind),
            external_host: advertised.or(bound),
            port: results.port(),
            // Ballista binds this one itself. If another process takes it first, joining is tried again.
            grpc_port: wire::listen(SocketAddr::new(self.bind, 0))?.1.port(),
            grpc_max_decoding_message_size: MAX_MESSAGE_BYTES as u32,
            grpc_max_encoding_message_size: MAX_MESSAGE_BYTES as u32,
            executor_heartbeat_interval_seconds: 1,
            metric_collection_policy: ExecutorMetricCollectionPolicy::Off,
            // The scheduler asks for reports at its own idea of its address, which may not be reachable from here.
            override_create_grpc_client_endpoint: Some(Arc::new(move |_| Ok(endpoint.clone()))),
            ..ExecutorProcessConfig::default()
        })
    }

    fn ballista_executor(
        &self,
        config: &Arc<ExecutorProcessConfig>,
        work_dir: &str,
    ) -> Result<Arc<ballista_executor::executor::Executor>> {
        let session = crate::session::session_with(&self.limits.clone().temp_dir(work_dir))?.state();
        let runtime = Arc::clone(session.runtime_env());
        let settings = wire::with_ballista_settings(session.config().clone());
        let threads = self.limits.partitions();
        let name = format!("{}:{}", config.external_host.as_ref().unwrap_or(&config.bind_host), config.port);
        Ok(Arc::new(ballista_executor::executor::Executor::new(
            structure_executor_metadata(config, threads as u32),
            work_dir,
            Arc::new(move |_| Ok(Arc::clone(&runtime))),
            Arc::new(move || settings.clone()),
            Arc::new(BallistaFunctionRegistry::from(&session)),
            Arc::new(LoggingMetricsCollector::default()),
            threads,
            Arc::new(Engine { executor: name.into(), workers: Arc::new(Workers::new(threads)) }),
        )))
    }
}

async fn wait_for(scheduler: &Address) -> Result<()> {
    let mut said = false;
    while let Err(status) = scheduler.cores().await {
        if status.code() == Code::FailedPrecondition {
            return Err(scheduler.unreachable(&status));
        }
        if !std::mem::replace(&mut said, true) {
            log::info!("waiting for a scheduler at {scheduler}: {}", wire::cause(&status));
        }
        tokio::time::sleep(RETRY_INTERVAL).await;
    }
    Ok(())
}

/// Stops Ballista's servers and tasks when dropped.
struct Shutdown(ShutdownNotifier);

impl Drop for Shutdown {
    fn drop(&mut self) {
        // It fails only when they have all stopped already.
        let _ = self.0.notify_shutdown.send(());
    }
}
