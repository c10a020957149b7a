//! Reads from a web server that ignores ranges, and so sends every file from its start.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use object_store::path::Path;
use object_store::{GetOptions, GetResult, GetResultPayload, ObjectMeta, ObjectStore, Result};

use super::error_messages::generic;
use super::remote::resolve;
use super::stalls::SILENCES;

/// The range that `options` asks for. A download that stalls or breaks off is started again.
pub(super) async fn get(store: Arc<dyn ObjectStore>, path: &Path, mut options: GetOptions) -> Result<GetResult> {
    let wanted = options.range.take();
    let request = Request { store, path: path.clone(), options };
    let mut failures = 0;
    let whole = request.send(&mut failures).await?;
    let (meta, attributes) = (whole.meta.clone(), whole.attributes.clone());
    let range = resolve(wanted, meta.size)?;
    let download = Download {
        request,
        meta: meta.clone(),
        chunks: whole.into_stream(),
        offset: 0,
        unread: range.clone(),
        failures,
    };
    let chunks = stream::try_unfold(download, |mut download| async move {
        Ok(download.next().await?.map(|chunk| (chunk, download)))
    });
    Ok(GetResult { payload: GetResultPayload::Stream(chunks.boxed()), meta, range, attributes })
}

struct Request {
    store: Arc<dyn ObjectStore>,
    path: Path,
    options: GetOptions,
}

impl Request {
    async fn send(&self, failures: &mut usize) -> Result<GetResult> {
        loop {
            let answer = self.store.get_opts(&self.path, self.options.clone());
            match tokio::time::timeout(SILENCES[*failures], answer).await {
                Ok(answer) => return answer,
                Err(_) if *failures + 1 < SILENCES.len() => *failures += 1,
                Err(_) => return Err(silent(SILENCES[*failures])),
            }
        }
    }
}

struct Download {
    request: Request,
    meta: ObjectMeta,
    chunks: BoxStream<'static, Result<Bytes>>,
    /// Where in the file the next chunk starts.
    offset: u64,
    unread: Range<u64>,
    /// How often it has failed since it last gave new bytes.
    failures: usize,
}

impl Download {
    async fn next(&mut self) -> Result<Option<Bytes>> {
        while !self.unread.is_empty() {
            let limit = SILENCES[self.failures];
            let chunk = match tokio::time::timeout(limit, self.chunks.try_next())
                .await
                .unwrap_or_else(|_| Err(silent(limit)))
            {
                Ok(Some(chunk)) => chunk,
                Ok(None) => break,
                Err(_) if self.failures + 1 < SILENCES.len() => {
                    self.restart().await?;
                    continue;
                }
                Err(error) => return Err(error),
            };
            let start = self.offset;
            self.offset += chunk.len() as u64;
            if self.offset > self.unread.start {
                let wanted = self.unread.start..self.unread.end.min(self.offset);
                (self.unread.start, self.failures) = (wanted.end, 0);
                return Ok(Some(chunk.slice((wanted.start - start) as usize..(wanted.end - start) as usize)));
            }
        }
        Ok(None)
    }

    async fn restart(&mut self) -> Result<()> {
        // A server that takes one connection at a time answers again only once this one is closed.
        (self.chunks, self.failures) = (stream::empty().boxed(), self.failures + 1);
        let again = self.request.send(&mut self.failures).await?;
        if again.meta != self.meta {
            return Err(generic("the file changed while it was read. Run the query again".into()));
        }
        (self.chunks, self.offset) = (again.into_stream(), 0);
        Ok(())
    }
}

fn silent(limit: Duration) -> object_store::Error {
    generic(format!("the server sent nothing for {} s", limit.as_secs()))
}
