//! The threads that drive a store's connections. A query's own may be busy, or blocked while it is planned.

use std::fmt;
use std::sync::Arc;

use object_store::ClientOptions;
use object_store::client::{HttpClient, HttpConnector, HttpService, ReqwestConnector, SpawnService};

use super::stalls::TimeLimits;
use crate::io::Threads;

const MOST_THREADS: usize = 4;

/// Connects through threads that run for as long as one of its clients exists.
#[derive(Debug, Clone)]
pub struct Network(Arc<Threads>);

impl Network {
    pub fn start() -> std::io::Result<Self> {
        let threads = std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MOST_THREADS));
        Threads::start("network", threads).map(Arc::new).map(Self)
    }
}

impl HttpConnector for Network {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let client = ReqwestConnector::default().connect(&options.clone().with_timeout_disabled())?;
        Ok(HttpClient::new(SpawnService::new(TimeLimits::new(client, self.clone()), self.0.handle.clone())))
    }
}

/// A connector whose clients are each wrapped in a service.
pub(super) struct Wrapped<Connector, Wrap>(pub Connector, pub Wrap);

impl<Connector, Wrap, Service> HttpConnector for Wrapped<Connector, Wrap>
where
    Connector: HttpConnector,
    Wrap: Fn(HttpClient) -> Service + Send + Sync + 'static,
    Service: HttpService,
{
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.1(self.0.connect(options)?)))
    }
}

impl<Connector: fmt::Debug, Wrap> fmt::Debug for Wrapped<Connector, Wrap> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
