//! The threads that drive a store's connections. A query's own may be busy, or blocked while it is planned.

use std::sync::Arc;

use async_trait::async_trait;
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpRequest, HttpResponse, HttpService, SpawnedReqwestConnector,
};
use tokio::runtime::{Builder, Handle, Runtime};

const MOST_THREADS: usize = 4;

/// Connects through threads that run for as long as one of its clients exists.
#[derive(Debug)]
pub struct Network(Arc<Threads>);

#[derive(Debug)]
struct Threads {
    handle: Handle,
    runtime: Option<Runtime>,
}

impl Network {
    pub fn start() -> std::io::Result<Self> {
        let threads = std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MOST_THREADS));
        let runtime =
            Builder::new_multi_thread().worker_threads(threads).thread_name("network").enable_all().build()?;
        Ok(Self(Arc::new(Threads { handle: runtime.handle().clone(), runtime: Some(runtime) })))
    }
}

/// A plain drop would block, which is not allowed within another runtime.
impl Drop for Threads {
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

impl HttpConnector for Network {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let client = SpawnedReqwestConnector::new(self.0.handle.clone()).connect(options)?;
        Ok(HttpClient::new(Client { client, _threads: Arc::clone(&self.0) }))
    }
}

#[derive(Debug)]
struct Client {
    client: HttpClient,
    _threads: Arc<Threads>,
}

#[async_trait]
impl HttpService for Client {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        self.client.execute(request).await
    }
}
