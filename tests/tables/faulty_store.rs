//! A folder as an object store, of which one request fails in a chosen way.

use std::fmt;
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use futures::future::BoxFuture;
use futures::stream::BoxStream;
use futures::{FutureExt, StreamExt, TryStreamExt, stream};
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{
    CopyOptions, Error, GetOptions, GetResult, ListResult, MultipartUpload, ObjectMeta, ObjectStore, ObjectStoreExt,
    PutMultipartOptions, PutOptions, PutPayload, PutResult, Result,
};

/// Those that last do so for a given number of further requests.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fault {
    /// An error, and the request has no effect.
    Before,
    /// The request takes effect, and its answer is lost.
    After,
    /// The request is on its way while the fault lasts, and other puts of its file conflict. Then it takes effect.
    TimeOut,
    /// S3's 409, which the client reports as "already exists" though nothing was stored.
    Conflict,
    /// The answer is lost, and the store then answers 503 while the fault lasts.
    Throttle,
}

enum Trigger {
    Never,
    Request(usize),
    PutOf(&'static str),
}

struct State {
    trigger: Trigger,
    fault: Fault,
    length: usize,
    /// Once the fault has struck, for how many more requests it lasts.
    left: Option<usize>,
    on_its_way: Option<(String, BoxFuture<'static, ()>)>,
    requests: Vec<String>,
}

#[derive(Clone)]
pub struct FaultyStore {
    files: Arc<LocalFileSystem>,
    state: Arc<Mutex<State>>,
}

impl FaultyStore {
    /// The fault, if any, strikes the request of this number and lasts for so many more.
    pub fn new(folder: &std::path::Path, fault: Option<(Fault, usize, usize)>) -> Arc<Self> {
        match fault {
            Some((fault, request, length)) => Self::with(folder, Trigger::Request(request), fault, length),
            None => Self::with(folder, Trigger::Never, Fault::Before, 0),
        }
    }

    /// The fault strikes the first put of a file with this in its name.
    pub fn from_put_of(folder: &std::path::Path, name: &'static str, fault: Fault, length: usize) -> Arc<Self> {
        Self::with(folder, Trigger::PutOf(name), fault, length)
    }

    fn with(folder: &std::path::Path, trigger: Trigger, fault: Fault, length: usize) -> Arc<Self> {
        std::fs::create_dir_all(folder).unwrap();
        let state = State { trigger, fault, length, left: None, on_its_way: None, requests: Vec::new() };
        let files = Arc::new(LocalFileSystem::new_with_prefix(folder).unwrap());
        Arc::new(Self { files, state: Arc::new(Mutex::new(state)) })
    }

    pub fn requests(&self) -> usize {
        self.state.lock().unwrap().requests.len()
    }

    pub fn requests_made(&self) -> String {
        self.state.lock().unwrap().requests.join("\n")
    }

    pub fn has_failed(&self) -> bool {
        self.state.lock().unwrap().left.is_some()
    }

    /// Lets a request that is on its way take effect.
    pub async fn settle(&self) {
        let late = self.state.lock().unwrap().on_its_way.take();
        if let Some((_, request)) = late {
            request.await;
        }
    }

    async fn serve<T: 'static>(
        self,
        name: String,
        request: impl Future<Output = Result<T>> + Send + 'static,
    ) -> Result<T> {
        let error = |what: &str| Error::Generic { store: "faulty", source: format!("injected {what}").into() };
        let conflict = || match name.starts_with("PUT") {
            true => Error::AlreadyExists { path: name.clone(), source: "injected 409".into() },
            false => error("409"),
        };
        let (fault, left, strikes, is_blocked) = {
            let mut state = self.state.lock().unwrap();
            let is_due = match state.trigger {
                Trigger::Never => false,
                Trigger::Request(number) => number == state.requests.len(),
                Trigger::PutOf(file) => name.starts_with("PUT") && name.contains(file),
            };
            let left = state.left;
            state.left = left.map(|left| left.saturating_sub(1)).or(is_due.then_some(state.length));
            state.requests.push(name.clone());
            let is_blocked =
                state.on_its_way.as_ref().is_some_and(|(late, _)| *late == name && name.starts_with("PUT"));
            (state.fault, left, is_due && left.is_none(), is_blocked)
        };
        match fault {
            Fault::Before if strikes => return Err(error("500")),
            Fault::Conflict if strikes => return Err(conflict()),
            Fault::After | Fault::Throttle if strikes => {
                let _ = request.await;
                return Err(error("500"));
            }
            Fault::TimeOut if strikes => {
                self.state.lock().unwrap().on_its_way = Some((name.clone(), request.map(drop).boxed()));
                return Err(error("time-out"));
            }
            Fault::Throttle if left > Some(0) => return Err(error("503")),
            Fault::TimeOut if left == Some(0) => self.settle().await,
            Fault::TimeOut if is_blocked => return Err(conflict()),
            _ => {}
        }
        request.await
    }
}

impl fmt::Display for FaultyStore {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("FaultyStore")
    }
}

impl fmt::Debug for FaultyStore {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

#[async_trait]
impl ObjectStore for FaultyStore {
    async fn put_opts(&self, path: &Path, payload: PutPayload, options: PutOptions) -> Result<PutResult> {
        let (files, own) = (Arc::clone(&self.files), path.clone());
        self.clone().serve(format!("PUT {path}"), async move { files.put_opts(&own, payload, options).await }).await
    }

    async fn put_multipart_opts(&self, path: &Path, options: PutMultipartOptions) -> Result<Box<dyn MultipartUpload>> {
        let (files, own) = (Arc::clone(&self.files), path.clone());
        self.clone().serve(format!("POST {path}"), async move { files.put_multipart_opts(&own, options).await }).await
    }

    async fn get_opts(&self, path: &Path, options: GetOptions) -> Result<GetResult> {
        let (files, own) = (Arc::clone(&self.files), path.clone());
        self.clone().serve(format!("GET {path}"), async move { files.get_opts(&own, options).await }).await
    }

    fn delete_stream(&self, paths: BoxStream<'static, Result<Path>>) -> BoxStream<'static, Result<Path>> {
        let this = self.clone();
        let delete = move |path: Path| {
            let files = Arc::clone(&this.files);
            this.clone().serve(format!("DELETE {path}"), async move { files.delete(&path).await.map(|()| path) })
        };
        paths.and_then(delete).boxed()
    }

    fn list(&self, prefix: Option<&Path>) -> BoxStream<'static, Result<ObjectMeta>> {
        let listing = self.files.list(prefix).try_collect::<Vec<_>>();
        let files = self.clone().serve(format!("LIST {prefix:?}"), listing);
        stream::once(files).map_ok(|files| stream::iter(files).map(Ok)).try_flatten().boxed()
    }

    async fn list_with_delimiter(&self, prefix: Option<&Path>) -> Result<ListResult> {
        let (files, own) = (Arc::clone(&self.files), prefix.cloned());
        self.clone()
            .serve(format!("LIST {prefix:?}"), async move { files.list_with_delimiter(own.as_ref()).await })
            .await
    }

    async fn copy_opts(&self, from: &Path, _: &Path, _: CopyOptions) -> Result<()> {
        panic!("a table never copies, but asked to copy {from}")
    }
}
