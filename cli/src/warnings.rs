//! Prints warnings.

use console::style;
use log::{Level, LevelFilter, Log, Metadata, Record};

use crate::failure::say;

struct Warnings;

/// Writes one warning to stderr.
pub fn print(warning: impl std::fmt::Display) {
    say(format_args!("{} {warning}", style("warning:").for_stderr().yellow().bold()));
}

/// Prints from now on the warnings that belong to no statement, such as those of `wakeline table`.
pub fn print_from_now() {
    if log::set_logger(&Warnings).is_ok() {
        log::set_max_level(LevelFilter::Warn);
    }
}

impl Log for Warnings {
    fn enabled(&self, event: &Metadata) -> bool {
        event.level() <= Level::Warn && event.target().starts_with("wakeline")
    }

    fn log(&self, event: &Record) {
        if self.enabled(event.metadata()) {
            print(event.args());
        }
    }

    fn flush(&self) {}
}
