//! Carries a query's stop signal to every task that works for it, so that cancelling reaches inside slow functions.

use std::any::Any;
use std::pin::pin;

use datafusion::common::runtime::{JoinSetTracer, set_join_set_tracer};
use futures::FutureExt;
use futures::future::{BoxFuture, poll_fn};
use wakeline_kernels::stop::Stop;

/// Stops the work of one query when it is dropped.
#[derive(Debug)]
pub struct StopOnDrop(Stop);

impl Default for StopOnDrop {
    fn default() -> Self {
        // A process has one tracer. If an embedder has set its own, only the query's first task hears the signal.
        let _ = set_join_set_tracer(&Inherit);
        Self(Stop::default())
    }
}

impl StopOnDrop {
    /// The signal. Tasks that DataFusion starts while it is entered inherit it.
    pub fn signal(&self) -> Stop {
        self.0.clone()
    }

    /// `work`, done under the signal.
    pub fn watch<F: Future>(&self, work: F) -> impl Future<Output = F::Output> + use<F> {
        under(self.signal(), work)
    }
}

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.raise();
    }
}

async fn under<F: Future>(stop: Stop, work: F) -> F::Output {
    let mut work = pin!(work);
    poll_fn(|context| stop.enter(|| work.as_mut().poll(context))).await
}

/// DataFusion hands each task to this before it starts it, on the thread of the task's parent.
struct Inherit;

type Output = Box<dyn Any + Send>;

impl JoinSetTracer for Inherit {
    fn trace_future(&self, task: BoxFuture<'static, Output>) -> BoxFuture<'static, Output> {
        match Stop::current() {
            Some(stop) => under(stop, task).boxed(),
            None => task,
        }
    }

    fn trace_block(&self, task: Box<dyn FnOnce() -> Output + Send>) -> Box<dyn FnOnce() -> Output + Send> {
        match Stop::current() {
            Some(stop) => Box::new(move || stop.enter(task)),
            None => task,
        }
    }
}
