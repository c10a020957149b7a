//! A store across the network: it never hangs, and serves ranges even where the server does not.

use std::ops::Range;
use std::sync::Arc;

use async_trait::async_trait;
use chrono::TimeDelta;
use futures::stream::{self, BoxStream};
use futures::{FutureExt, StreamExt, TryFutureExt, TryStreamExt};
use object_store::path::Path;
use object_store::{
    CopyOptions, Error, GetOptions, GetRange, GetResult, GetResultPayload, ListResult, MultipartUpload, ObjectMeta,
    ObjectStore, PutMultipartOptions, PutOptions, PutPayload, PutResult, Result, UploadPart,
};

use super::error_messages::{ErrorMessages, generic};
use super::growing_parts::GrowingParts;
use super::rangeless;

const FIRST_WINDOW: u64 = 512 << 10;
const LARGEST_WINDOW: u64 = 8 << 20;
const WINDOWS_IN_FLIGHT: usize = 3;

pub struct Remote {
    pub messages: Arc<ErrorMessages>,
    pub store: Arc<dyn ObjectStore>,
    /// For a web server: a client that takes as long over a response as its reader does.
    pub whole_files: Option<Arc<dyn ObjectStore>>,
    /// DataFusion's caches know a file by its path, size and time, and links that differ only in their query may
    /// agree in all three. So each link adds its own fraction of a second to its file's time.
    pub time_offset: TimeDelta,
}

impl Remote {
    /// Rewords the errors of an operation on `path`.
    fn at(&self, path: Option<&Path>) -> impl Fn(Error) -> Error + Send + use<> {
        let (messages, path) = (Arc::clone(&self.messages), path.cloned().unwrap_or_default());
        move |error| messages.explain(&path, error)
    }

    async fn download(&self, path: &Path, options: GetOptions) -> Result<GetResult> {
        let is_small = match &options.range {
            Some(GetRange::Bounded(range)) => range.end.saturating_sub(range.start) <= LARGEST_WINDOW,
            Some(GetRange::Suffix(_)) => true,
            Some(GetRange::Offset(_)) | None => options.head,
        };
        let result = match is_small {
            true => self.store.get_opts(path, options.clone()).await,
            false => self.in_windows(path, options.clone()).await,
        };
        let mut result = match (result, &self.whole_files) {
            (Err(Error::NotSupported { .. }), Some(store)) => rangeless::get(Arc::clone(store), path, options).await?,
            (result, _) => result?,
        };
        result.meta.last_modified += self.time_offset;
        if let GetResultPayload::Stream(chunks) = result.payload {
            result.payload = GetResultPayload::Stream(chunks.map_err(self.at(Some(path))).boxed());
        }
        Ok(result)
    }

    /// Reads a long range as a series of requests. The network threads take in a response however slowly it is read,
    /// so this bounds the memory; and each request has its own time limit and retries.
    async fn in_windows(&self, path: &Path, options: GetOptions) -> Result<GetResult> {
        let head = self.store.get_opts(path, GetOptions { head: true, range: None, ..options.clone() }).await?;
        let range = resolve(options.range, head.meta.size)?;
        // A file that is replaced meanwhile must fail, and not be read as a mix of two.
        let if_match = head.meta.e_tag.clone().filter(|tag| !tag.starts_with("W/"));
        let same_file = GetOptions { if_match, version: options.version, ..GetOptions::default() };
        let (store, path) = (Arc::clone(&self.store), path.clone());
        let fetch = move |window: Range<u64>| {
            let (store, path, options) = (Arc::clone(&store), path.clone(), same_file.clone().with_range(Some(window)));
            async move { store.get_opts(&path, options).await.map(GetResult::into_stream) }
        };
        let mut responses = stream::iter(windows(range.clone())).map(fetch).buffered(WINDOWS_IN_FLIGHT).fuse();
        let first = responses.try_next().await?;
        let chunks = stream::iter(first.map(Ok)).chain(responses).try_flatten().boxed();
        Ok(GetResult { payload: GetResultPayload::Stream(chunks), range, ..head })
    }
}

pub(super) fn resolve(range: Option<GetRange>, size: u64) -> Result<Range<u64>> {
    range.map_or(Ok(0..size), |range| range.as_range(size).map_err(|error| generic(error.to_string())))
}

/// Windows start small, since many readers want only the first lines.
fn windows(mut rest: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let sizes = std::iter::successors(Some(FIRST_WINDOW), |size| Some((size * 2).min(LARGEST_WINDOW)));
    sizes.map_while(move |size| {
        let window = rest.start..rest.end.min(rest.start + size);
        rest.start = window.end;
        (!window.is_empty()).then_some(window)
    })
}

wakeline_udfs::shown_as!(Display, Remote, |remote| "{}", remote.messages.url);

// A derived `Debug` would print the credentials of the clients.
wakeline_udfs::shown_as!(Debug, Remote, |remote| "Remote({remote})");

#[async_trait]
impl ObjectStore for Remote {
    async fn get_opts(&self, path: &Path, options: GetOptions) -> Result<GetResult> {
        self.download(path, options).await.map_err(self.at(Some(path)))
    }

    async fn put_opts(&self, path: &Path, payload: PutPayload, options: PutOptions) -> Result<PutResult> {
        self.store.put_opts(path, payload, options).await.map_err(self.at(Some(path)))
    }

    async fn put_multipart_opts(&self, path: &Path, options: PutMultipartOptions) -> Result<Box<dyn MultipartUpload>> {
        if self.whole_files.is_some() {
            let url = &self.messages.url;
            return Err(generic(format!(
                "{url}/{path}: a web URL takes its file in one request, and this one is too large for that. \
                 Write it to a bucket, or raise datafusion.execution.objectstore_writer_buffer_size"
            )));
        }
        let upload = self.store.put_multipart_opts(path, options).await.map_err(self.at(Some(path)))?;
        Ok(Box::new(Upload {
            upload: GrowingParts::new(upload),
            messages: Arc::clone(&self.messages),
            path: path.clone(),
        }))
    }

    fn delete_stream(&self, paths: BoxStream<'static, Result<Path>>) -> BoxStream<'static, Result<Path>> {
        self.store.delete_stream(paths).map_err(self.at(None)).boxed()
    }

    fn list(&self, prefix: Option<&Path>) -> BoxStream<'static, Result<ObjectMeta>> {
        self.store.list(prefix).map_err(self.at(prefix)).boxed()
    }

    async fn list_with_delimiter(&self, prefix: Option<&Path>) -> Result<ListResult> {
        self.store.list_with_delimiter(prefix).await.map_err(self.at(prefix))
    }

    async fn copy_opts(&self, from: &Path, to: &Path, options: CopyOptions) -> Result<()> {
        self.store.copy_opts(from, to, options).await.map_err(self.at(Some(from)))
    }
}

struct Upload {
    upload: GrowingParts,
    messages: Arc<ErrorMessages>,
    path: Path,
}

wakeline_udfs::shown_as!(Debug, Upload, |upload| "Upload({}/{})", upload.messages.url, upload.path);

#[async_trait]
impl MultipartUpload for Upload {
    fn put_part(&mut self, part: PutPayload) -> UploadPart {
        let (messages, path) = (Arc::clone(&self.messages), self.path.clone());
        self.upload.put_part(part).map_err(move |error| messages.explain(&path, error)).boxed()
    }

    async fn complete(&mut self) -> Result<PutResult> {
        self.upload.complete().await.map_err(|error| self.messages.explain(&self.path, error))
    }

    async fn abort(&mut self) -> Result<()> {
        self.upload.abort().await.map_err(|error| self.messages.explain(&self.path, error))
    }
}
