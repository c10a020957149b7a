//! The files that a query names, on a local disk or in an object store.

mod folder;
mod listing;
mod local;
mod piped;
pub(crate) mod plan;
mod reader;
pub(crate) mod report;
pub(crate) mod storage;
pub(crate) mod text;
mod unpack;

use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::common::runtime::SpawnedTask;
use datafusion::common::{DataFusionError, Result, plan_err};
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::execution::{SessionState, SessionStateBuilder};
use tokio::runtime::{Builder, Handle, Runtime};
pub(crate) use wakeline_planner::blocking::lock;

use crate::io::storage::without_query;
pub(crate) use folder::{Folder, TABLE_LOG};

pub(crate) use listing::{File, Found, is_data_file, unlistable, unreadable, url_of};
pub(crate) use unpack::{Document, Member, Packing, Stream};

/// Finds and reads files through a session's object stores.
#[derive(Debug, Clone)]
pub(crate) struct Files {
    runtime: Arc<RuntimeEnv>,
    pipes: Arc<piped::Pipes>,
}

impl Files {
    pub fn new(runtime: Arc<RuntimeEnv>) -> Self {
        Self { runtime, pipes: Arc::default() }
    }

    /// What a file name, folder, glob or URL stands for. Finding nothing is an error.
    pub async fn find(&self, path: &str) -> Result<Found> {
        match self.pipes.saved(&self.runtime, path).await? {
            Some(copy) => Ok(Found::Files(vec![copy])),
            None => listing::find(&self.runtime, path).await,
        }
    }

    /// The files and the stored tables that several paths stand for.
    pub async fn find_all(&self, paths: &[String]) -> Result<(Vec<File>, Vec<Folder>)> {
        let (mut files, mut tables) = (Vec::new(), Vec::new());
        for path in paths {
            match self.find(path).await? {
                Found::Files(found) => files.extend(found),
                Found::Table(folder) => tables.push(folder),
            }
        }
        Ok((files, tables))
    }

    /// Like [`Self::find`], where only files will do.
    pub async fn list(&self, path: &str) -> Result<Vec<File>> {
        match self.find(path).await? {
            Found::Files(files) => Ok(files),
            Found::Table(_) => {
                let path = without_query(path);
                plan_err!("'{path}' is a stored table, and text is needed here. COPY its rows to a file")
            }
        }
    }

    /// A bare session over our object stores, for DataFusion's readers to infer schemas in.
    pub fn planning_state(&self, options: &ConfigOptions) -> SessionState {
        let builder = SessionStateBuilder::new().with_runtime_env(Arc::clone(&self.runtime));
        builder.with_config(options.clone().into()).build()
    }

    /// The text of the one small file that `path` names.
    pub async fn read_text(&self, path: &str) -> Result<String> {
        const MOST_MIB: u64 = 16;
        match self.list(path).await?.as_slice() {
            [file] => text::read_whole(file.read(0..(MOST_MIB << 20) + 1).await?.as_ref(), MOST_MIB)
                .map_err(|error| file.unreadable(error)),
            several => plan_err!("'{}' stands for {} files. Name one file", without_query(path), several.len()),
        }
    }
}

/// Runs work that waits for a disk or a store off the async threads.
pub(crate) async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    SpawnedTask::spawn_blocking(work).await.map_err(|error| DataFusionError::ExecutionJoin(Box::new(error)))?
}

/// Threads that can be dropped within an async task. Dropping a plain runtime waits for them, which such a task must not.
#[derive(Debug)]
pub(crate) struct Threads {
    pub handle: Handle,
    runtime: Option<Runtime>,
}

impl Threads {
    pub fn start(name: &str, count: usize) -> std::io::Result<Self> {
        let runtime = Builder::new_multi_thread().worker_threads(count).thread_name(name).enable_all().build()?;
        Ok(Self { handle: runtime.handle().clone(), runtime: Some(runtime) })
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}
