//! Stored tables, through the command. Their SQL is in `tests/sql/tables`, and their clusters in `tests/cluster`.

mod changes;
mod conflicts;
mod daily;
mod damage;
mod faults;
mod faulty_store;
mod fixtures;
mod foreign;
mod other_tools;
mod pruning;
mod upkeep;
mod writers;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::cluster::files_in;
use crate::cluster::process::Process;
use crate::support;

/// `rows` reports, one a minute from 4 May 2024, that all have this `mark`.
pub fn reports(mark: usize, rows: usize) -> String {
    format!(
        "SELECT value AS id, to_timestamp_seconds(1714780800 + 60 * value) AS t, 10 + value % 97 / 97.0 AS lon,
                55 + value % 89 / 89.0 AS lat, {mark} AS mark FROM range({rows})"
    )
}

/// The statement that writes [`reports`] to `table`, as the batch of this name if it has one.
pub fn write(table: &str, batch: &str, mark: usize, rows: usize) -> String {
    let options = if batch.is_empty() { String::new() } else { format!("OPTIONS (batch '{batch}')") };
    format!("COPY ({}) TO '{table}' STORED AS WAKELINE {options}", reports(mark, rows))
}

/// The query of each mark in `table`, with its number of rows and of distinct ids.
pub fn marks(table: &str) -> String {
    format!("SELECT mark, count(*) AS rows, count(DISTINCT id) AS ids FROM '{table}' GROUP BY mark ORDER BY mark")
}

/// The lines of a result, without its header.
pub fn body(output: &str) -> Vec<String> {
    output.lines().skip(1).map(String::from).collect()
}

fn copy_folder(from: &Path, to: &Path) {
    for file in files_in(from) {
        fs::create_dir_all(to.join(&file).parent().unwrap()).unwrap();
        fs::copy(from.join(&file), to.join(&file)).unwrap();
    }
}

/// Makes a commit say that it removed its files eight days ago.
fn backdate_removals(commit: &Path) {
    let backdated = |line: &str| {
        let mut action: serde_json::Value = serde_json::from_str(line).unwrap();
        if let Some(remove) = action.get_mut("remove") {
            remove["deletionTimestamp"] = (chrono::Utc::now() - chrono::TimeDelta::days(8)).timestamp_millis().into();
        }
        format!("{action}\n")
    };
    fs::write(commit, fs::read_to_string(commit).unwrap().lines().map(backdated).collect::<String>()).unwrap();
}

/// An empty folder in which the command runs.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = support::wakeline();
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    fn run(&self, arguments: &[&str]) -> Result<String, String> {
        Process::start(&mut self.command(arguments)).finish()
    }

    #[track_caller]
    fn sql(&self, sql: &str) -> Vec<String> {
        body(&self.run(&["-c", sql]).unwrap_or_else(|error| panic!("{sql}\n{error}")))
    }

    #[track_caller]
    fn error(&self, sql: &str) -> String {
        self.run(&["-c", sql]).unwrap_err()
    }

    /// The data files under the table `t`, whether or not its log names them.
    fn data_files(&self) -> Vec<PathBuf> {
        let files = files_in(&self.path("t")).into_iter().filter(|file| file.starts_with("_wl_date="));
        files.map(|file| self.path("t").join(file)).collect()
    }

    fn commit(&self, version: u64) -> PathBuf {
        self.path(&format!("t/_delta_log/{version:020}.json"))
    }
}
