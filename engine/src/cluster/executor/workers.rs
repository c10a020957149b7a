//! The threads on which an executor's tasks do their work.
//!
//! Ballista notices that a task is cancelled on the threads that it runs tasks on, so it never would while slow functions
//! held all of them. The work is therefore done here, and Ballista's threads only wait for it.

use std::sync::OnceLock;

use datafusion::common::runtime::JoinSet;
use datafusion::common::{Result, exec_datafusion_err, exec_err};

use crate::io::Threads;

#[derive(Debug)]
pub struct Workers {
    threads: usize,
    /// Started from one of Ballista's threads, so as to inherit the low priority that lets heartbeats through.
    runtime: OnceLock<std::io::Result<Threads>>,
}

impl Workers {
    pub fn new(threads: usize) -> Self {
        Self { threads, runtime: OnceLock::new() }
    }

    /// The result of `work`, which is aborted if this future is dropped.
    pub async fn run<T: Send + 'static>(&self, work: impl Future<Output = Result<T>> + Send + 'static) -> Result<T> {
        let runtime = self.runtime.get_or_init(|| Threads::start("worker", self.threads)).as_ref();
        let runtime = runtime.map_err(|error| exec_datafusion_err!("cannot start the executor's threads: {error}"))?;
        let mut task = JoinSet::new();
        task.spawn_on(work, &runtime.handle);
        match task.join_next().await {
            Some(Ok(result)) => result,
            Some(Err(error)) if error.is_panic() => std::panic::resume_unwind(error.into_panic()),
            _ => exec_err!("the executor is stopping"),
        }
    }
}
