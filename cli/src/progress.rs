//! A line on the terminal that shows long work moving.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const STEPS: u64 = 1000;
/// Quick statements show nothing.
const DELAY: Duration = Duration::from_millis(400);

/// The progress of one statement. It draws only when stderr is a terminal.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new() -> Self {
        Self(ProgressBar::with_draw_target(Some(STEPS), ProgressDrawTarget::stderr()))
    }

    /// Redraws, given the share of the input that has been read.
    pub fn show(&self, share_read: Option<f64>) {
        if self.0.elapsed() < DELAY || self.0.is_finished() {
            return;
        }
        let share_read = share_read.filter(|share| *share < 1.0);
        let template = match share_read {
            Some(_) => "{spinner} {bar:30} {percent}% read, {elapsed}. Ctrl-C cancels",
            None => "{spinner} working, {elapsed}. Ctrl-C cancels",
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            self.0.set_style(style);
        }
        self.0.set_position((share_read.unwrap_or(0.0) * STEPS as f64) as u64);
        self.0.tick();
    }

    /// Removes the line for good.
    pub fn end(&self) {
        if !self.0.is_finished() {
            self.0.finish_and_clear();
        }
    }
}
