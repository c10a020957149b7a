//! Clusters, object stores and their faults. Every server here is a process or thread of the test, on loopback.

mod azure;
mod faults;
mod links;
mod membership;
mod output;
mod positions;
pub mod process;
mod queries;
mod requests;
mod s3;
pub mod seaweed;
mod stores;
mod tables;
pub mod web;

use std::path::Path;
use std::process::{Command, Stdio};

use process::Process;
use tempfile::TempDir;
use wakeline::datafusion::prelude::SessionContext;

use crate::support;

/// Environment variables, by name.
type Variables = Vec<(&'static str, String)>;

/// Fails in its fifth batch, when a writer has had four.
const FAILS_LATE: &str = "SELECT value, value % 2 AS part, 1 / (value - 40000) AS bad FROM generate_series(1, 50000)";

/// The length of each ship's route in these files, to the millimetre.
fn routes(files: &str) -> String {
    format!(
        "SELECT id, round(haversine_length(tgeogpoint_agg(lon, lat, t)), 3) AS m FROM read_positions({files}) GROUP BY id"
    )
}

/// The command with no environment but `variables`, so that it finds none of this machine's credentials or proxies.
fn wakeline(variables: &Variables) -> Command {
    let mut command = support::wakeline();
    command.env_clear().envs(variables.iter().cloned()).stdin(Stdio::null());
    command
}

/// What a command printed: its stdout when it succeeded, else its stderr.
fn outcome(command: &mut Command) -> Result<String, String> {
    Process::start(command).finish()
}

/// Runs SQL in an embedded `wakeline`.
fn embedded(variables: &Variables, sql: &str) -> Result<String, String> {
    outcome(wakeline(variables).args(["-c", sql]))
}

/// The last line of a query's output.
#[track_caller]
fn last_line(outcome: Result<String, String>) -> String {
    outcome.unwrap_or_else(|error| panic!("{error}")).lines().last().unwrap_or_default().to_string()
}

/// The files under a folder, relative to it.
pub fn files_in(folder: &Path) -> Vec<String> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name().into_string().unwrap();
        match entry.path().is_dir() {
            true => files.extend(files_in(&entry.path()).iter().map(|file| format!("{name}/{file}"))),
            false => files.push(name),
        }
    }
    files.sort();
    files
}

/// A scheduler and one-core executors, which stop when it is dropped.
pub struct Cluster {
    address: String,
    scheduler: Process,
    executors: Vec<Process>,
    variables: Variables,
    work_dir: TempDir,
}

impl Cluster {
    pub fn start(executors: usize) -> Self {
        Self::with_variables(executors, Vec::new())
    }

    /// A cluster whose executors and clients have these variables. The scheduler needs none.
    fn with_variables(executors: usize, variables: Variables) -> Self {
        let scheduler = Self::scheduler_on("0");
        let address = scheduler.wait_for("listening on ").rsplit(' ').next().unwrap().to_string();
        let work_dir = tempfile::tempdir().unwrap();
        let mut cluster = Self { address, scheduler, executors: Vec::new(), variables, work_dir };
        cluster.executors = (0..executors).map(|_| cluster.executor()).collect();
        for executor in &cluster.executors {
            executor.wait_for("joined");
        }
        cluster
    }

    fn scheduler_on(port: &str) -> Process {
        Process::start(wakeline(&Vec::new()).args(["scheduler", "--port", port]))
    }

    fn port(&self) -> &str {
        self.address.rsplit(':').next().unwrap()
    }

    /// Starts an executor, in another folder than the clients'.
    fn executor(&self) -> Process {
        self.executor_with(&[])
    }

    fn executor_with(&self, flags: &[&str]) -> Process {
        let mut command = wakeline(&self.variables);
        command.args(["executor", "--threads", "1", "--scheduler", &self.address, "--work-dir"]);
        Process::start(command.arg(self.work_dir.path()).args(flags).current_dir(self.work_dir.path()))
    }

    pub async fn connect(&self) -> SessionContext {
        wakeline::connect(&self.address).await.unwrap()
    }

    fn client(&self, sql: &str) -> Command {
        let mut command = wakeline(&self.variables);
        command.args(["--cluster", &self.address, "-c", sql]);
        command
    }

    pub fn run(&self, sql: &str) -> Result<String, String> {
        outcome(&mut self.client(sql))
    }
}
