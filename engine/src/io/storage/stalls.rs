//! Time limits on requests. A read fails as soon as it stalls, so that `object_store` still has time to try it again.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use async_trait::async_trait;
use futures::TryStreamExt;
use http::StatusCode;
use http::header::RANGE;
use object_store::client::{HttpClient, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService};

use super::network::Network;

/// How long a read may be silent. The limit rises after a stall, since the server may just be slow.
pub(super) const SILENCES: [Duration; 3] = [Duration::from_secs(15), Duration::from_secs(30), Duration::from_secs(120)];
/// A write has this long for each `WRITTEN_BYTES`, or part of them.
const WRITE_TIME: Duration = Duration::from_secs(120);
const WRITTEN_BYTES: usize = 10 << 20;

#[derive(Debug, Clone)]
pub(super) struct TimeLimits {
    client: HttpClient,
    /// Which of the silences is the limit now.
    level: Arc<AtomicUsize>,
    /// Keeps running the threads that the client uses.
    _network: Network,
}

impl TimeLimits {
    pub fn new(client: HttpClient, _network: Network) -> Self {
        Self { client, level: Arc::default(), _network }
    }

    /// Takes in the whole answer before handing it on, since only a request that has failed is always tried again.
    /// Long files are read in windows, so an answer is small.
    async fn read(&self, request: HttpRequest, silence: Duration) -> Result<HttpResponse, HttpError> {
        let wants_range = request.headers().contains_key(RANGE);
        let answer = within(silence, self.client.execute(request)).await?;
        // A server that ignores ranges sends the whole file, which the caller does not read.
        if wants_range && answer.status() == StatusCode::OK {
            return Ok(answer);
        }
        let (head, body) = answer.into_parts();
        let (mut chunks, mut received) = (body.bytes_stream(), Vec::new());
        while let Some(chunk) = within(silence, chunks.try_next()).await.map_err(as_interruption)? {
            received.push(chunk);
        }
        Ok(HttpResponse::from_parts(head, received.concat().into()))
    }
}

#[async_trait]
impl HttpService for TimeLimits {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        if !request.method().is_safe() {
            let limit = WRITE_TIME * request.body().content_length().div_ceil(WRITTEN_BYTES).max(1) as u32;
            return within(limit, async {
                let (head, body) = self.client.execute(request).await?.into_parts();
                Ok(HttpResponse::from_parts(head, body.bytes().await?.into()))
            })
            .await;
        }
        let (level, start) = (self.level.load(Ordering::Relaxed), Instant::now());
        let outcome = self.read(request, SILENCES[level]).await;
        match &outcome {
            Err(error) if error.kind() == HttpErrorKind::Timeout && start.elapsed() >= SILENCES[level] => {
                self.level.fetch_max((level + 1).min(SILENCES.len() - 1), Ordering::Relaxed);
            }
            Ok(_) if start.elapsed() < SILENCES[0] => self.level.store(0, Ordering::Relaxed),
            _ => {}
        }
        outcome
    }
}

async fn within<T>(limit: Duration, work: impl Future<Output = Result<T, HttpError>>) -> Result<T, HttpError> {
    let silent = |_| io::Error::other(format!("the server sent nothing for {} s", limit.as_secs()));
    tokio::time::timeout(limit, work)
        .await
        .map_err(silent)
        .map_err(|cause| HttpError::new(HttpErrorKind::Timeout, cause))?
}

/// An answer that breaks off is reported as one that cannot be decoded, which would not be asked for again.
fn as_interruption(error: HttpError) -> HttpError {
    if error.kind() == HttpErrorKind::Timeout { error } else { HttpError::new(HttpErrorKind::Interrupted, error) }
}
