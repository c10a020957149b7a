//! Ends a long computation early, once nobody waits for its result.
//!
//! Dropping a query only takes effect between batches, and one call of a kernel can last for hours. So whoever runs a
//! query [`enter`](Stop::enter)s its [`Stop`] on each thread that works for it, and slow loops call [`checkpoint`].
//! A checkpoint leaves by unwinding to the nearest [`interruptible`], which spares every iterator and closure on the way
//! from returning a `Result`. That is no panic: nothing is printed.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::{Error, Result};

thread_local! {
    static CURRENT: RefCell<Option<Stop>> = const { RefCell::new(None) };
    static IS_INTERRUPTIBLE: Cell<bool> = const { Cell::new(false) };
}

/// The signal that stops one query. Its clones are the same signal.
#[derive(Debug, Clone, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    /// The signal of the query that this thread is working for.
    pub fn current() -> Option<Self> {
        CURRENT.with_borrow(Clone::clone)
    }

    /// Makes all work under this signal end at its next checkpoint.
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Does `work` under this signal.
    pub fn enter<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Restore(Option<Stop>);
        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.set(self.0.take());
            }
        }
        let _outer = Restore(CURRENT.replace(Some(self.clone())));
        work()
    }
}

/// What a checkpoint unwinds with.
struct Stopped;

#[inline]
fn is_raised() -> bool {
    CURRENT.with_borrow(|stop| stop.as_ref().is_some_and(|stop| stop.0.load(Ordering::Relaxed)))
}

/// Leaves the [`interruptible`] work around it, if there is any and its query was stopped. It takes about a nanosecond.
#[inline]
pub fn checkpoint() {
    if cfg!(panic = "unwind") && IS_INTERRUPTIBLE.get() && is_raised() {
        resume_unwind(Box::new(Stopped));
    }
}

/// Does `work`, unless its query is stopped before it or at a [`checkpoint`] in it.
///
/// What `work` changes may then be left half done, so the caller must pass the error on.
pub fn interruptible<T>(work: impl FnOnce() -> T) -> Result<T> {
    let cancelled = || Error("the query was cancelled".into());
    if is_raised() {
        return Err(cancelled());
    }
    let outer = IS_INTERRUPTIBLE.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(work));
    IS_INTERRUPTIBLE.set(outer);
    outcome.map_err(|cause| if cause.is::<Stopped>() { cancelled() } else { resume_unwind(cause) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_checkpoint_leaves_only_interruptible_work_of_the_stopped_query() {
        let (stop, mut steps) = (Stop::default(), 0);
        let outcome = stop.enter(|| {
            interruptible(|| {
                for step in 1..=10 {
                    checkpoint();
                    steps = step;
                    if step == 3 {
                        stop.raise();
                    }
                }
            })
        });
        assert_eq!((outcome, steps), (Err(Error("the query was cancelled".into())), 3));
        stop.enter(checkpoint);
        assert_eq!(interruptible(checkpoint), Ok(()));
        assert_eq!(Stop::default().enter(|| interruptible(checkpoint)), Ok(()));
    }
}
