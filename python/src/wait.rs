//! Waiting for the engine without the GIL, in slices between which Python hears of Ctrl-C.

use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use pyo3::prelude::*;

const SLICE: Duration = Duration::from_millis(50);

/// The Python object that shows one statement's progress and raises its warnings.
#[derive(FromPyObject)]
pub struct Report(Py<PyAny>);

impl Report {
    /// Calls `step` with a deadline until it gives a value. With none, it gives the share of the input read so far.
    pub fn repeat<T: Send>(&self, py: Python<'_>, mut step: impl FnMut(Instant) -> Step<T> + Send) -> PyResult<T> {
        let mut in_slices = || loop {
            let outcome = py.detach(|| step(Instant::now() + SLICE));
            match outcome {
                Step::Done(value) => return Ok(value),
                Step::Unfinished(share_read) => {
                    py.check_signals()?;
                    self.0.call_method1(py, "show", (share_read,))?;
                }
            }
        };
        let outcome: PyResult<T> = in_slices();
        self.0.call_method0(py, "hide")?;
        outcome
    }

    /// Waits for `work`. If a signal's handler raises, as that of Ctrl-C does, the work is dropped.
    pub fn wait_for<T: Send>(&self, py: Python<'_>, work: impl Future<Output = T> + Send) -> PyResult<T> {
        let mut work = pin!(work);
        self.repeat(py, |deadline| until(deadline, work.as_mut()).map_or(Step::Unfinished(None), Step::Done))
    }

    pub fn warn(&self, py: Python<'_>, warnings: impl IntoIterator<Item = String>) -> PyResult<()> {
        warnings.into_iter().try_for_each(|warning| self.0.call_method1(py, "warn", (warning,)).map(drop))
    }
}

/// What one slice of waiting came to.
pub enum Step<T> {
    Done(T),
    Unfinished(Option<f64>),
}

/// Polls `work` on this thread until it ends or the deadline passes.
pub fn until<T>(deadline: Instant, mut work: Pin<&mut impl Future<Output = T>>) -> Option<T> {
    let waker = Waker::from(Arc::new(Unpark(thread::current())));
    loop {
        let time_left = deadline.checked_duration_since(Instant::now())?;
        if let Poll::Ready(value) = work.as_mut().poll(&mut Context::from_waker(&waker)) {
            return Some(value);
        }
        thread::park_timeout(time_left);
    }
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}
