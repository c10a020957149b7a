//! A view of a store in which files are written but do not appear until they are published.

use std::fmt;
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use futures::stream::BoxStream;
use futures::{FutureExt, StreamExt, TryStreamExt, stream};
use object_store::path::Path;
use object_store::{
    CopyOptions, GetOptions, GetResult, ListResult, MultipartUpload, ObjectMeta, ObjectStore, PutMultipartOptions,
    PutOptions, PutPayload, PutResult, Result, UploadPart,
};

use crate::io::lock;

const CONCURRENT_FILES: usize = 8;
const NOT_YET: PutResult = PutResult { e_tag: None, version: None };

/// The files that one statement has written.
#[derive(Debug, Default)]
pub struct Staging(Mutex<Vec<Option<File>>>);

#[derive(Debug)]
enum File {
    /// Small enough for one request, and so held in memory.
    Small { store: Arc<dyn ObjectStore>, path: Path, payload: PutPayload, options: PutOptions },
    /// Sent in parts, and lacking only the request that joins them.
    Large(Box<dyn MultipartUpload>),
}

impl File {
    async fn publish(self) -> Result<()> {
        match self {
            Self::Small { store, path, payload, options } => store.put_opts(&path, payload, options).await.map(drop),
            Self::Large(mut upload) => {
                let completed = upload.complete().await.map(drop);
                if completed.is_err() {
                    Self::Large(upload).discard().await;
                }
                completed
            }
        }
    }

    async fn discard(self) {
        if let Self::Large(mut upload) = self
            && let Err(error) = upload.abort().await
        {
            log::debug!("cannot remove the parts of an unfinished file: {error}");
        }
    }
}

impl Staging {
    /// `store`, with its writes held here.
    pub fn over(self: &Arc<Self>, store: Arc<dyn ObjectStore>) -> Arc<dyn ObjectStore> {
        Arc::new(Staged { store, staging: Arc::clone(self) })
    }

    /// Makes the files appear. After a failure, those that were not reached are still held.
    pub async fn publish(&self) -> Result<()> {
        let count = lock(&self.0).len();
        let files = stream::iter(0..count).filter_map(|index| std::future::ready(lock(&self.0)[index].take()));
        files.map(Ok).try_for_each_concurrent(CONCURRENT_FILES, File::publish).await
    }

    /// Removes what is still held.
    pub fn discard(&self) -> impl Future<Output = ()> + use<> {
        let files: Vec<File> = lock(&self.0).iter_mut().filter_map(Option::take).collect();
        stream::iter(files).for_each_concurrent(CONCURRENT_FILES, File::discard)
    }

    fn hold(&self, file: File) -> usize {
        let mut files = lock(&self.0);
        files.push(Some(file));
        files.len() - 1
    }
}

/// A cancelled statement is dropped without a chance to discard its files.
impl Drop for Staging {
    fn drop(&mut self) {
        if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            runtime.spawn(self.discard());
        }
    }
}

#[derive(Debug)]
struct Staged {
    store: Arc<dyn ObjectStore>,
    staging: Arc<Staging>,
}

impl fmt::Display for Staged {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.store, formatter)
    }
}

#[async_trait]
impl ObjectStore for Staged {
    async fn put_opts(&self, path: &Path, payload: PutPayload, options: PutOptions) -> Result<PutResult> {
        self.staging.hold(File::Small { store: Arc::clone(&self.store), path: path.clone(), payload, options });
        Ok(NOT_YET)
    }

    async fn put_multipart_opts(&self, path: &Path, options: PutMultipartOptions) -> Result<Box<dyn MultipartUpload>> {
        let index = self.staging.hold(File::Large(self.store.put_multipart_opts(path, options).await?));
        Ok(Box::new(StagedUpload { staging: Arc::clone(&self.staging), index }))
    }

    async fn get_opts(&self, path: &Path, options: GetOptions) -> Result<GetResult> {
        self.store.get_opts(path, options).await
    }

    fn delete_stream(&self, paths: BoxStream<'static, Result<Path>>) -> BoxStream<'static, Result<Path>> {
        self.store.delete_stream(paths)
    }

    fn list(&self, prefix: Option<&Path>) -> BoxStream<'static, Result<ObjectMeta>> {
        self.store.list(prefix)
    }

    async fn list_with_delimiter(&self, prefix: Option<&Path>) -> Result<ListResult> {
        self.store.list_with_delimiter(prefix).await
    }

    async fn copy_opts(&self, from: &Path, to: &Path, options: CopyOptions) -> Result<()> {
        self.store.copy_opts(from, to, options).await
    }
}

#[derive(Debug)]
struct StagedUpload {
    staging: Arc<Staging>,
    index: usize,
}

#[async_trait]
impl MultipartUpload for StagedUpload {
    fn put_part(&mut self, part: PutPayload) -> UploadPart {
        match &mut lock(&self.staging.0)[self.index] {
            Some(File::Large(upload)) => upload.put_part(part),
            // The statement has failed, and a writer has not noticed yet.
            _ => std::future::ready(Ok(())).boxed(),
        }
    }

    async fn complete(&mut self) -> Result<PutResult> {
        Ok(NOT_YET)
    }

    async fn abort(&mut self) -> Result<()> {
        let file = lock(&self.staging.0)[self.index].take();
        if let Some(file) = file {
            file.discard().await;
        }
        Ok(())
    }
}
