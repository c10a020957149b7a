//! Waiting for I/O from DataFusion's SQL planner, which is not async.

use std::future::poll_fn;
use std::task::Poll;

use datafusion::common::{Result, internal_err};
use tokio::runtime::{Builder, Handle, RuntimeFlavor};

/// Runs `work` to its end, inside any Tokio runtime or outside one.
pub fn block_on<T: Send>(work: impl Future<Output = Result<T>> + Send) -> Result<T> {
    match Handle::try_current() {
        Ok(runtime) if runtime.runtime_flavor() == RuntimeFlavor::MultiThread => {
            tokio::task::block_in_place(|| runtime.block_on(then_wake_thread(work)))
        }
        // The caller may hold its runtime's only thread, so the work gets a runtime of its own.
        _ => std::thread::scope(|scope| {
            let worker = scope.spawn(|| Builder::new_current_thread().enable_all().build()?.block_on(work));
            worker.join().unwrap_or_else(|_| internal_err!("a planning thread panicked"))
        }),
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
