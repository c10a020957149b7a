//! Waiting for I/O from DataFusion's SQL planner, which is not async.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::Poll;
use std::time::Duration;

use datafusion::common::{Result, exec_datafusion_err, internal_err};
use tokio::runtime::{Builder, Handle, RuntimeFlavor};
use wakeline_kernels::stop::{Stop, interruptible};

const CHECK_FOR_CANCELLING_EVERY: Duration = Duration::from_millis(50);

/// Runs `work` until it ends or its statement is cancelled, inside any Tokio runtime or outside one.
///
/// A connection plans on a thread that may wait. With `ctx.sql` we may be on one of the caller's workers, which then
/// hands its other tasks over.
pub fn block_on<T: Send>(work: impl Future<Output = Result<T>> + Send) -> Result<T> {
    match Handle::try_current() {
        Ok(runtime) if runtime.runtime_flavor() == RuntimeFlavor::MultiThread => {
            tokio::task::block_in_place(|| runtime.block_on(then_wake_thread(unless_stopped(work))))
        }
        // The caller may hold its runtime's only thread, so the work gets a runtime of its own.
        _ => std::thread::scope(|scope| {
            let worker = scope.spawn(|| Builder::new_current_thread().enable_all().build()?.block_on(work));
            worker.join().unwrap_or_else(|_| internal_err!("a planning thread panicked"))
        }),
    }
}

/// `work`, or an error soon after its statement is cancelled, even if the server that it waits for never answers.
pub async fn unless_stopped<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    if Stop::current().is_none() {
        return work.await;
    }
    let mut work = pin!(work);
    loop {
        interruptible(|| ()).map_err(|cancelled| exec_datafusion_err!("{cancelled}"))?;
        if let Ok(outcome) = tokio::time::timeout(CHECK_FOR_CANCELLING_EVERY, &mut work).await {
            return outcome;
        }
    }
}

/// A caller that is itself inside `block_on` sleeps on the same signal as we do, so we may have used up a wake-up that was
/// meant for it. It would then wait for ever. Waking it once too often does no harm.
async fn then_wake_thread<T>(work: impl Future<Output = T>) -> T {
    let outcome = work.await;
    poll_fn(|context| {
        context.waker().wake_by_ref();
        Poll::Ready(())
    })
    .await;
    outcome
}

/// Locks what several tasks share. One that panicked has failed its statement already, so the others go on.
pub fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
