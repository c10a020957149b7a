//! What the processes of a cluster agree on: addresses, the version, timeouts and settings.

use std::error::Error;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use ballista_core::client::BallistaClient;
use ballista_core::config::BallistaConfig;
use ballista_core::error::BallistaError;
use ballista_core::extension::BallistaConfigGrpcEndpoint;
use ballista_core::serde::protobuf::CreateUpdateSessionParams;
use ballista_core::serde::protobuf::scheduler_grpc_client::SchedulerGrpcClient;
use ballista_core::serde::scheduler::{PartitionId, ShuffleLayout};
use datafusion::common::{DataFusionError, Result, config_datafusion_err, exec_datafusion_err};
use datafusion::execution::SendableRecordBatchStream;
use datafusion::prelude::SessionConfig;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Channel, Endpoint, Server};
use tonic::{Code, Request, Status};
use url::Url;

pub const DEFAULT_PORT: u16 = 50050;
/// The most that gRPC can carry. Plans hold memory tables, so its default of a few megabytes is too small.
pub const MAX_MESSAGE_BYTES: usize = i32::MAX as usize;
/// The header in which the scheduler tells how many cores its executors have.
pub const CORES_HEADER: &str = "wakeline-cores";
/// Every request to the scheduler carries this as its user agent.
const AGENT: &str = concat!("wakeline/", env!("CARGO_PKG_VERSION"));

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const PING_INTERVAL: Duration = Duration::from_secs(3);
const PING_TIMEOUT: Duration = Duration::from_secs(10);
/// How long a server waits for a silent peer. A client may be held up by whatever reads its output.
const SERVER_PING_TIMEOUT: Duration = Duration::from_secs(60);

/// Where a scheduler listens.
#[derive(Debug, Clone)]
pub struct Address {
    endpoint: Endpoint,
    name: String,
}

impl Address {
    /// Reads `HOST:PORT`, or `HOST` for the default port.
    pub fn parse(text: &str) -> Result<Self> {
        let bad =
            || config_datafusion_err!("'{text}' is not a scheduler's address. Write HOST:PORT, as in localhost:50050");
        let authority = text.strip_prefix("http://").or(text.strip_prefix("df://")).unwrap_or(text);
        let url = Url::parse(&format!("df://{authority}")).map_err(|_| bad())?;
        let host = url.host_str().filter(|_| matches!(url.path(), "" | "/") && url.username().is_empty());
        let name = format!("{}:{}", host.ok_or_else(bad)?, url.port().unwrap_or(DEFAULT_PORT));
        let endpoint = Endpoint::from_shared(format!("http://{name}")).and_then(|endpoint| endpoint.user_agent(AGENT));
        Ok(Self { endpoint: impatient(endpoint.map_err(|_| bad())?), name })
    }

    pub fn endpoint(&self) -> Endpoint {
        self.endpoint.clone()
    }

    /// A client that connects when it is first used, and again after a failure.
    pub fn client(&self) -> SchedulerGrpcClient<Channel> {
        SchedulerGrpcClient::new(self.endpoint.connect_lazy())
            .max_encoding_message_size(MAX_MESSAGE_BYTES)
            .max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    /// Greets the scheduler, and gives the number of cores that its executors have.
    pub async fn cores(&self) -> Result<usize, Status> {
        let mut client = self.client();
        let greeting = client.create_update_session(CreateUpdateSessionParams::default());
        let answer = tokio::time::timeout(CONNECT_TIMEOUT, greeting).await;
        let answer = answer.map_err(|_| Status::unavailable("it does not answer"))??;
        let cores = answer.metadata().get(CORES_HEADER).and_then(|cores| cores.to_str().ok()?.parse().ok());
        cores.ok_or_else(|| Status::failed_precondition("it is not a Wakeline scheduler"))
    }

    /// Why a greeting failed.
    pub fn unreachable(&self, status: &Status) -> DataFusionError {
        match status.code() {
            Code::FailedPrecondition => {
                exec_datafusion_err!("cannot use the scheduler at {self}: {}", status.message())
            }
            _ => exec_datafusion_err!(
                "cannot reach a scheduler at {self}: {}. Check the address, or start one with `wakeline scheduler`",
                cause(status)
            ),
        }
    }
}

wakeline_udfs::shown_as!(Display, Address, |address| "{}", address.name);

/// The innermost reason for a failed call.
pub fn cause(status: &Status) -> String {
    let causes = std::iter::successors(status.source(), |&error| error.source());
    causes.last().map_or_else(|| status.message().to_string(), ToString::to_string)
}

/// Makes calls fail, and not hang, when the other side goes silent.
fn impatient(endpoint: Endpoint) -> Endpoint {
    endpoint
        .connect_timeout(CONNECT_TIMEOUT)
        .http2_keep_alive_interval(PING_INTERVAL)
        .keep_alive_timeout(PING_TIMEOUT)
        .keep_alive_while_idle(true)
}

/// Streams what one task wrote from the executor that holds it.
pub async fn fetch_block(
    (host, port): (&str, u16),
    executor: &str,
    partition: &PartitionId,
    file: Option<u64>,
    layout: ShuffleLayout,
) -> Result<SendableRecordBatchStream, BallistaError> {
    let endpoint = Arc::new(BallistaConfigGrpcEndpoint::new(Arc::new(|endpoint| Ok(impatient(endpoint)))));
    let mut client = BallistaClient::try_new(host, port, MAX_MESSAGE_BYTES, false, Some(endpoint), 1, 0, 0, 0).await?;
    // As blocks of the file and not as Flight batches, a row may be of any size.
    client.fetch_partition(executor, partition, file, layout, false).await
}

/// Refuses a request from another version, whose plans may mean something else.
pub fn check_version(request: Request<()>) -> Result<Request<()>, Status> {
    let agents = request.metadata().get("user-agent").and_then(|agents| agents.to_str().ok()).unwrap_or_default();
    let caller = match agents.split(' ').find(|agent| agent.starts_with("wakeline/")) {
        Some(agent) if agent == AGENT => return Ok(request),
        Some(agent) => agent.replace('/', " "),
        None => "not wakeline".to_string(),
    };
    Err(Status::failed_precondition(format!(
        "it runs {}, and this is {caller}. Run the same version everywhere",
        AGENT.replace('/', " ")
    )))
}

pub fn server() -> Server {
    Server::builder().http2_keepalive_interval(Some(PING_INTERVAL)).http2_keepalive_timeout(Some(SERVER_PING_TIMEOUT))
}

/// Listens on `address`, and gives the address with the port that was picked.
pub fn listen(address: SocketAddr) -> Result<(TcpIncoming, SocketAddr)> {
    let incoming = TcpIncoming::bind(address).map_err(|error| {
        config_datafusion_err!("cannot listen on {address}: {error}. Choose another with --bind or --port")
    })?;
    let address = incoming.local_addr()?;
    Ok((incoming.with_nodelay(Some(true)), address))
}

pub fn warn_if_exposed(address: IpAddr) {
    if !address.is_loopback() {
        log::warn!(
            "listening on {address} with no authentication: whoever can reach it can read files and use credentials \
             as the executors do. Keep the cluster on a private network"
        );
    }
}

/// An address as the host part of a URL.
pub fn host(address: IpAddr) -> String {
    match address {
        IpAddr::V4(address) => address.to_string(),
        IpAddr::V6(address) => format!("[{address}]"),
    }
}

/// Adds Ballista's settings to a session's.
pub fn with_ballista_settings(config: SessionConfig) -> SessionConfig {
    config
        .with_option_extension(BallistaConfig::default())
        .set_usize("ballista.client.grpc_max_message_size", MAX_MESSAGE_BYTES)
        .set_u64("ballista.client.grpc_connect_timeout_seconds", CONNECT_TIMEOUT.as_secs())
        .set_u64("ballista.client.io_retry_wait_time_ms", 200)
}
