//! Runs each `tests/sql/<topic>/*.slt` file embedded and on a cluster, in a session of its own.
//!
//! - `WAKELINE_SLT=text` runs only the files whose path holds `text`.
//! - `${ROOT}` is the repository, `${SCRATCH}` an empty folder, and `${SHARED}` the folder named by `WAKELINE_SHARED`.
//! - A null prints as `NULL`, and an empty string as `(empty)`.
//! - `EXPLAIN` gives a row for each line of the plan.
//! - `onlyif embedded` or `onlyif cluster` limits the next record to one of the two.

use std::path::{Path, PathBuf};

use async_trait::async_trait;
use sqllogictest::{AsyncDB, DBOutput, DefaultColumnType, Record, Runner};
use wakeline::datafusion::error::DataFusionError;
use wakeline::datafusion::prelude::SessionContext;

use crate::cluster::Cluster;
use crate::support;

#[tokio::test(flavor = "multi_thread")]
async fn embedded() {
    run_files("embedded", async || wakeline::session().unwrap()).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn cluster() {
    let cluster = Cluster::start(2);
    run_files("cluster", async || cluster.connect().await).await;
}

async fn run_files(label: &str, new_session: impl AsyncFn() -> SessionContext) {
    let mut failures = Vec::new();
    for file in files() {
        failures.extend(run_file(&file, label, new_session().await).await);
    }
    assert!(failures.is_empty(), "{}\n{} records failed ({label})", failures.join("\n"), failures.len());
}

fn files() -> Vec<PathBuf> {
    let wanted = std::env::var("WAKELINE_SLT").unwrap_or_default();
    let folder = support::root().join("tests/sql");
    let entries =
        |folder: &Path| std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect::<Vec<_>>();
    let mut files: Vec<PathBuf> =
        entries(&folder).iter().filter(|topic| topic.is_dir()).flat_map(|topic| entries(topic)).collect();
    files.retain(|file| {
        file.extension().is_some_and(|extension| extension == "slt")
            && file.strip_prefix(&folder).unwrap().to_string_lossy().contains(&wanted)
    });
    assert!(!files.is_empty(), "no .slt file matches WAKELINE_SLT={wanted}");
    files.sort();
    files
}

/// Runs every record of a file, and describes those that failed.
async fn run_file(file: &Path, label: &str, ctx: SessionContext) -> Vec<String> {
    let name = file.strip_prefix(support::root()).unwrap().to_string_lossy();
    let scratch = tempfile::tempdir().unwrap();
    let mut script = std::fs::read_to_string(file)
        .unwrap()
        .replace("${ROOT}", &support::root().to_string_lossy())
        .replace("${SCRATCH}", &scratch.path().to_string_lossy());
    if script.contains("${SHARED}") {
        let Some(shared) = std::env::var("WAKELINE_SHARED").ok().filter(|folder| !folder.is_empty()) else {
            support::skipped(&format!("{name} needs WAKELINE_SHARED"));
            return Vec::new();
        };
        script = script.replace("${SHARED}", &shared);
    }
    let records = sqllogictest::parse_with_name(&script, name.as_ref()).unwrap_or_else(|error| panic!("{error}"));

    let mut runner = Runner::new(|| std::future::ready(Ok(Session(ctx.clone()))));
    runner.add_label(label);
    let mut failures = Vec::new();
    for record in records.into_iter().take_while(|record| !matches!(record, Record::Halt { .. })) {
        if let Err(failure) = runner.run_async(record).await {
            failures.push(failure.display(false).to_string());
        }
    }
    failures
}

struct Session(SessionContext);

#[async_trait]
impl AsyncDB for Session {
    type Error = DataFusionError;
    type ColumnType = DefaultColumnType;

    async fn run(&mut self, sql: &str) -> Result<DBOutput<DefaultColumnType>, DataFusionError> {
        let mut rows = support::try_rows(&self.0, sql).await.map_err(|error| {
            // The files expect errors as the command words them.
            wakeline::internal::in_plain_words(&error).map_or(error, DataFusionError::Plan)
        })?;
        if sql.starts_with("EXPLAIN") {
            let plans = rows.iter().filter_map(|row| row.last());
            rows = plans.flat_map(|plan| plan.lines()).map(|line| vec![line.to_string()]).collect();
        }
        for cell in rows.iter_mut().flatten().filter(|cell| cell.is_empty()) {
            cell.push_str("(empty)");
        }
        Ok(DBOutput::Rows { types: vec![DefaultColumnType::Any; rows.first().map_or(0, Vec::len)], rows })
    }

    async fn shutdown(&mut self) {}
}
