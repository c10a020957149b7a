//! Prints what the library warns of while it plans a statement.

use console::style;
use log::{Level, LevelFilter, Log, Metadata, Record};

use crate::failure::say;

struct Warnings;

/// Sends the warnings to stderr from now on.
pub fn print_from_now() {
    if log::set_logger(&Warnings).is_ok() {
        log::set_max_level(LevelFilter::Warn);
    }
}

impl Log for Warnings {
    /// What a scan skipped is left out, because the runner reports that when the statement ends.
    fn enabled(&self, event: &Metadata) -> bool {
        event.level() <= Level::Warn && event.target().starts_with("wakeline") && event.target() != "wakeline::scan"
    }

    fn log(&self, event: &Record) {
        if self.enabled(event.metadata()) {
            say(format_args!("{} {}", style("warning:").for_stderr().yellow().bold(), event.args()));
        }
    }

    fn flush(&self) {}
}
