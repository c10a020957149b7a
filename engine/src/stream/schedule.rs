//! When to checkpoint and when to report.

use std::io;
use std::time::{Duration, Instant};

use super::Options;

/// Says when something that recurs is due.
#[derive(Debug)]
pub(super) struct Schedule {
    every: Duration,
    last: Instant,
    rest: Duration,
}

impl Schedule {
    fn every(every: Duration) -> Self {
        Self { every, last: Instant::now(), rest: every }
    }

    pub fn of_reports() -> Self {
        Self::every(Duration::from_secs(10))
    }

    pub fn of_checkpoints(options: &Options) -> Self {
        Self::every(options.checkpoint_every.unwrap_or(Duration::from_secs(1)))
    }

    /// Does `work` if it is due. Slow work is done less often, so that it takes a fifth of the time at most.
    pub fn run(&mut self, work: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        if self.take_turn() {
            work()?;
            (self.rest, self.last) = (self.every.max(4 * self.last.elapsed()), Instant::now());
        }
        Ok(())
    }

    /// Whether it is due. If so, the next period starts.
    pub fn take_turn(&mut self) -> bool {
        let is_due = self.last.elapsed() >= self.rest;
        if is_due {
            self.last = Instant::now();
        }
        is_due
    }
}
