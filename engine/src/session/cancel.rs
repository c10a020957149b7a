//! Carries a statement's stop signal and its report to every task that works for it, so that cancelling reaches inside
//! slow functions, and a warning reaches the right caller.

use std::any::Any;
use std::pin::pin;
use std::sync::Arc;

use datafusion::common::runtime::{JoinSetTracer, set_join_set_tracer};
use futures::FutureExt;
use futures::future::{BoxFuture, poll_fn};
use wakeline_kernels::stop::Stop;
use wakeline_planner::report::Report;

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

/// `work`, whose warnings and progress go to `report`.
pub(super) async fn reporting_to<F: Future>(report: Arc<Report>, work: F) -> F::Output {
    let mut work = pin!(work);
    poll_fn(|context| report.enter(|| work.as_mut().poll(context))).await
}

/// DataFusion hands each task to this before it starts it, on the thread of the task's parent.
struct Inherit;

type Output = Box<dyn Any + Send>;

impl JoinSetTracer for Inherit {
    fn trace_future(&self, task: BoxFuture<'static, Output>) -> BoxFuture<'static, Output> {
        let task = match Report::current() {
            Some(report) => reporting_to(report, task).boxed(),
            None => task,
        };
        match Stop::current() {
            Some(stop) => under(stop, task).boxed(),
            None => task,
        }
    }

    fn trace_block(&self, task: Box<dyn FnOnce() -> Output + Send>) -> Box<dyn FnOnce() -> Output + Send> {
        let task = match Report::current() {
            Some(report) => Box::new(move || report.enter(task)),
            None => task,
        };
        match Stop::current() {
            Some(stop) => Box::new(move || stop.enter(task)),
            None => task,
        }
    }
}
