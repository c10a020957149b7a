//! The scheduler process.

mod cores;
mod job;
mod recovery;
mod service;

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;

use ballista_core::ConfigProducer;
use ballista_core::serde::protobuf::scheduler_grpc_server::SchedulerGrpcServer;
use ballista_scheduler::cluster::BallistaCluster;
use ballista_scheduler::cluster::memory::InMemoryJobState;
use ballista_scheduler::config::SchedulerConfig;
use ballista_scheduler::scheduler_process::create_scheduler;
use ballista_scheduler::scheduler_server::SchedulerServer;
use datafusion::common::{Result, exec_datafusion_err};
use datafusion_proto::protobuf::{LogicalPlanNode, PhysicalPlanNode};
use tonic::service::interceptor::InterceptedService;

use super::codec::Codec;
use super::wire::{self, DEFAULT_PORT, MAX_MESSAGE_BYTES};
use cores::Cores;
use service::Service;

type Ballista = SchedulerServer<LogicalPlanNode, PhysicalPlanNode>;

/// An executor sends a heartbeat each second, and counts as lost after this many seconds without one.
const EXECUTOR_TIMEOUT_SECONDS: u64 = 10;

/// Cuts queries into tasks and hands them to executors. It keeps nothing on disk.
#[derive(Debug, Clone)]
pub struct Scheduler {
    address: SocketAddr,
}

impl Default for Scheduler {
    fn default() -> Self {
        Self { address: SocketAddr::new(Ipv4Addr::LOCALHOST.into(), DEFAULT_PORT) }
    }
}

impl Scheduler {
    /// Listens on this address instead of loopback. There is no authentication.
    pub fn bind(mut self, address: IpAddr) -> Self {
        self.address.set_ip(address);
        self
    }

    /// Listens on this port instead of 50050. With 0 it picks a free one, and logs it.
    pub fn port(mut self, port: u16) -> Self {
        self.address.set_port(port);
        self
    }

    /// Serves until `stop` completes.
    pub async fn serve(self, stop: impl Future<Output = ()>) -> Result<()> {
        wire::warn_if_exposed(self.address.ip());
        let (incoming, address) = wire::listen(self.address)?;
        let mut session = crate::session::session()?.state();
        *session.config_mut() = wire::with_ballista_settings(session.config().clone());
        let settings = session.config().clone();
        let settings: ConfigProducer = Arc::new(move || settings.clone());
        let codec = Codec::new();

        let config = SchedulerConfig {
            bind_port: address.port(),
            executor_timeout_seconds: EXECUTOR_TIMEOUT_SECONDS,
            expire_dead_executor_interval_seconds: 1,
            // A job's files go when its client has read them, however long that takes.
            finished_job_data_clean_up_interval_seconds: 0,
            finished_job_state_clean_up_interval_seconds: 60,
            override_config_producer: Some(Arc::clone(&settings)),
            override_physical_codec: Some(codec.clone()),
            ..SchedulerConfig::default()
        };
        let jobs = Arc::new(InMemoryJobState::new(
            &config.scheduler_id,
            Arc::new(|config| crate::session::new_state(config, Arc::default())),
            settings,
        ));
        let cores = Arc::new(Cores::default());
        let cluster = BallistaCluster::new(cores.clone(), jobs.clone());
        let ballista = create_scheduler(cluster, Arc::new(config)).await.map_err(|error| error.into_datafusion())?;

        let service = SchedulerGrpcServer::new(Service { ballista: Arc::new(ballista), cores, jobs, session, codec })
            .max_decoding_message_size(MAX_MESSAGE_BYTES)
            .max_encoding_message_size(MAX_MESSAGE_BYTES);
        let router = wire::server().add_service(InterceptedService::new(service, wire::check_version));
        log::info!("scheduler listening on {address}");
        tokio::select! {
            served = router.serve_with_incoming(incoming) => {
                served.map_err(|error| exec_datafusion_err!("the scheduler stopped: {error}"))
            }
            () = stop => Ok(()),
        }
    }
}
