//! `COPY … TO`, read back as other tools would.

mod browser;
mod files;
mod map;
mod other_tools;

use std::path::PathBuf;
use std::process::Output;

use tempfile::TempDir;

use crate::support::wakeline;

/// A name that is markup, a formula, and awkward in CSV and JSON.
const AWKWARD: &str = "=1+1 </script><b>\"x\",\n<!--<script>";

/// A folder that the command writes into.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    /// Runs `sql`, in which `$name` is [`AWKWARD`] and `$out` is `file` here.
    fn run(&self, sql: &str, file: &str) -> Output {
        let values = [format!("--set=name={AWKWARD}"), format!("--set=out={}", self.path(file).display())];
        wakeline().args(values).args(["-c", sql]).output().unwrap()
    }

    /// Writes a file, and gives the warnings.
    #[track_caller]
    fn write(&self, sql: &str, file: &str) -> String {
        let output = self.run(sql, file);
        let warnings = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{warnings}");
        warnings
    }

    fn text(&self, file: &str) -> String {
        std::fs::read_to_string(self.path(file)).unwrap()
    }
}
