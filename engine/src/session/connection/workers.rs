//! The threads of a connection.

use std::sync::Arc;
use std::time::{Duration, Instant};

use datafusion::common::runtime::SpawnedTask;
use datafusion::common::{Result, exec_datafusion_err};
use tokio::runtime::{Builder, Handle, Runtime};
use wakeline_planner::blocking::unless_stopped;

use super::Error;
use crate::session::cancel::StopOnDrop;

/// Parsing and planning recurse once for each operator of an expression. Only the pages in use take memory.
pub const STACK_BYTES: usize = 64 << 20;
/// How long cancelled work gets to remove its temporary files when the connection closes.
const TIME_TO_TIDY: Duration = Duration::from_secs(2);

pub(super) struct Workers {
    pub handle: Handle,
    runtime: Option<Runtime>,
}

impl Workers {
    pub fn start(threads: usize) -> Result<Self> {
        let runtime =
            Builder::new_multi_thread().worker_threads(threads).thread_stack_size(STACK_BYTES).enable_all().build()?;
        Ok(Self { handle: runtime.handle().clone(), runtime: Some(runtime) })
    }

    /// Starts `work` now. The future gives its outcome, and cancels it when dropped.
    pub fn run<T, F>(self: &Arc<Self>, work: F) -> impl Future<Output = Result<T, Error>> + use<T, F>
    where
        T: Send + 'static,
        F: Future<Output = Result<T>> + Send + 'static,
    {
        let (running, _inside) = (StopOnDrop::default(), self.handle.enter());
        let (task, workers) = (SpawnedTask::spawn(running.watch(work)), Arc::clone(self));
        async move {
            let _kept_until_the_end = (running, workers);
            Ok(task.await.map_err(fault)??)
        }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        let Some(runtime) = self.runtime.take() else { return };
        // Tokio forbids waiting inside another runtime. The process goes on there, so the work can tidy up by itself.
        if Handle::try_current().is_ok() {
            return runtime.shutdown_background();
        }
        let start = Instant::now();
        while runtime.metrics().num_alive_tasks() > 0 && start.elapsed() < TIME_TO_TIDY / 10 {
            std::thread::sleep(Duration::from_millis(1));
        }
        runtime.shutdown_timeout(TIME_TO_TIDY);
    }
}

/// Does `planning` on a thread of its own. DataFusion's planner is not async, so it would otherwise hold one of the
/// workers while it waits for a file, and stall the other statements.
pub(super) async fn off_the_workers<T: Send + 'static>(
    planning: impl Future<Output = Result<T>> + Send + 'static,
) -> Result<T> {
    let workers = Handle::current();
    let planned = SpawnedTask::spawn_blocking(move || workers.block_on(unless_stopped(planning)));
    planned.await.map_err(fault)?
}

/// Does `work` with a stack that is deep enough for any statement that we accept.
pub(super) fn on_deep_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work)?;
        thread.join().map_err(|_| fault("the parser panicked"))?
    })
}

fn fault(panic: impl std::fmt::Display) -> datafusion::error::DataFusionError {
    exec_datafusion_err!("a fault in Wakeline: {panic}")
}
