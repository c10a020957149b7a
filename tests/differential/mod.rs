//! Generated queries must give DuckDB's answer however they are run.
//!
//! `WAKELINE_QUERIES=5000` runs that many, and `WAKELINE_SEED=7` starts from another seed. Each seed has its own tables.

use std::num::NonZeroUsize;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::process::Command;

use futures::FutureExt;
use serde_json::Value;
use wakeline::Limits;
use wakeline::datafusion::prelude::SessionContext;

use crate::cluster::Cluster;
use crate::support;

const QUERIES_A_SEED: u64 = 250;
const SMALL_MEMORY_BYTES: usize = 3 << 20;

type Rows = Vec<Vec<String>>;

#[tokio::test(flavor = "multi_thread")]
async fn every_way_of_running_agrees_with_duckdb() {
    if !support::has_program("python3", &["-c", "import duckdb"]) {
        return;
    }
    let number = |name, default: u64| std::env::var(name).map_or(default, |text| text.parse().expect(name));
    let (first_seed, count) = (number("WAKELINE_SEED", 1), number("WAKELINE_QUERIES", 60));
    let cluster = Cluster::start(2);
    let mut failures = 0;
    for round in 0..count.div_ceil(QUERIES_A_SEED) {
        failures += run_seed(first_seed + round, QUERIES_A_SEED.min(count - round * QUERIES_A_SEED), &cluster).await;
    }
    assert_eq!(failures, 0, "of {count} queries, some did not give DuckDB's answer");
}

/// Prints each query that goes wrong, and counts them.
async fn run_seed(seed: u64, count: u64, cluster: &Cluster) -> usize {
    let folder = tempfile::tempdir().unwrap();
    let generated = generate(folder.path(), seed, count);
    let sessions = sessions(folder.path(), &generated, cluster).await;
    let mut failures = 0;
    for case in generated["cases"].as_array().unwrap() {
        let (sql, expected) = (case["sql"].as_str().unwrap(), serde_json::from_value(case["rows"].clone()).unwrap());
        let expected = comparable(expected);
        let mut differences = Vec::new();
        for (way, ctx) in &sessions {
            match AssertUnwindSafe(support::try_rows(ctx, sql)).catch_unwind().await {
                Ok(Ok(rows)) if comparable(rows.clone()) == expected => {}
                Ok(Ok(rows)) => differences.push(format!("  {way}: {}", difference(comparable(rows), &expected))),
                Ok(Err(error)) => differences.push(format!("  {way}: {:.400}", error.to_string().replace('\n', " "))),
                Err(_) => differences.push(format!("  {way}: panicked")),
            }
        }
        if !differences.is_empty() {
            println!("seed {seed}: {sql}\n{}", differences.join("\n"));
            failures += 1;
        }
    }
    println!("seed {seed}: {failures} of {count} queries differ");
    failures
}

fn generate(folder: &Path, seed: u64, count: u64) -> Value {
    let mut command = Command::new("python3");
    command.arg("-B").arg(support::root().join("tests/differential/generate.py")).arg(folder);
    let output = command.args([seed.to_string(), count.to_string()]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

async fn sessions(folder: &Path, generated: &Value, cluster: &Cluster) -> Vec<(&'static str, SessionContext)> {
    let threads = |count| Limits::default().threads(NonZeroUsize::new(count).unwrap());
    let embedded = |limits: Limits| wakeline::session_with(&limits).unwrap();
    let sessions = vec![
        ("one thread", embedded(threads(1))),
        ("eight threads", embedded(threads(8))),
        ("small memory", embedded(threads(2).memory_bytes(SMALL_MEMORY_BYTES))),
        ("stored table", embedded(threads(2))),
        ("cluster", cluster.connect().await),
    ];
    for (way, ctx) in &sessions {
        let mut statements = Vec::new();
        if *way == "eight threads" {
            // Tables this small would otherwise be neither cut into batches nor shuffled for a join.
            statements.extend(
                [
                    "execution.batch_size = 16",
                    "optimizer.hash_join_single_partition_threshold = 0",
                    "optimizer.hash_join_single_partition_threshold_rows = 0",
                ]
                .map(|setting| format!("SET datafusion.{setting}")),
            );
        }
        for name in generated["tables"].as_array().unwrap().iter().map(|name| name.as_str().unwrap()) {
            let (path, mut format) = (format!("{}/{name}", folder.display()), ("/", "PARQUET"));
            if *way == "stored table" {
                statements.push(format!("COPY (FROM '{path}/') TO '{path}_stored' STORED AS WAKELINE"));
                format = ("_stored", "WAKELINE");
            }
            statements
                .push(format!("CREATE EXTERNAL TABLE {name} STORED AS {} LOCATION '{path}{}'", format.1, format.0));
        }
        for (name, query) in generated["views"].as_object().unwrap() {
            statements.push(format!("CREATE VIEW {name} AS {}", query.as_str().unwrap()));
        }
        for statement in statements {
            support::rows(ctx, &statement).await;
        }
    }
    sessions
}

/// Sorted rows, in which a number has one spelling and a time no zone. Every time here is UTC.
fn comparable(mut rows: Rows) -> Rows {
    for cell in rows.iter_mut().flatten() {
        *cell = cell
            .parse::<f64>()
            .map_or_else(|_| cell.trim_end_matches('Z').to_string(), |number| (number + 0.0).to_string());
    }
    rows.sort();
    rows
}

/// The first few rows that only one side has.
fn difference(mut extra: Rows, expected: &Rows) -> String {
    let mut missing = Vec::new();
    for row in expected {
        match extra.iter().position(|found| found == row) {
            Some(place) => drop(extra.remove(place)),
            None => missing.push(row.clone()),
        }
    }
    let some = |rows: &Rows| rows.iter().take(3).map(|row| row.join(" ")).collect::<Vec<_>>().join("; ");
    format!("{} rows too many ({}), {} missing ({})", extra.len(), some(&extra), missing.len(), some(&missing))
}
