//! What the tests share: data, the binary, and queries as rows of text.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use wakeline::datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use wakeline::datafusion::error::Result;
use wakeline::datafusion::prelude::SessionContext;

/// The repository's root.
pub fn root() -> PathBuf {
    let package = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_else(|| env!("CARGO_MANIFEST_DIR").into());
    Path::new(&package).parent().unwrap().to_path_buf()
}

/// The bundled New York week.
pub fn new_york_week() -> String {
    format!("{}/examples/data/noaa_new_york_week.csv.zst", root().display())
}

/// A file of `tests/data`, such as `expected/shapes.csv`.
pub fn data(file: &str) -> String {
    format!("{}/tests/data/{file}", root().display())
}

/// Says that the running test was skipped. It writes past the test runner, which hides a passing test's output.
pub fn skipped(why: &str) {
    let thread = std::thread::current();
    let line = format!("skipped {}: {why}\n", thread.name().unwrap_or("a test"));
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// A file under `WAKELINE_SHARED`, such as `data/hike.gpx`. Without that folder, says that the test was skipped.
pub fn shared(file: &str) -> Option<String> {
    let folder = std::env::var("WAKELINE_SHARED").ok().filter(|folder| !folder.is_empty());
    if folder.is_none() {
        skipped("WAKELINE_SHARED is not set");
    }
    folder.map(|folder| format!("{folder}/{file}"))
}

/// Whether a tool is there. If not, says `why` the test was skipped, or fails where `WAKELINE_REQUIRE_SERVERS` is set.
pub fn has(is_there: bool, why: &str) -> bool {
    if !is_there {
        assert!(std::env::var_os("WAKELINE_REQUIRE_SERVERS").is_none(), "{why}");
        skipped(why);
    }
    is_there
}

/// Whether a program runs.
pub fn has_program(program: &str, arguments: &[&str]) -> bool {
    let runs = Command::new(program).args(arguments).output().is_ok_and(|output| output.status.success());
    has(runs, &format!("`{program} {}` does not run", arguments.join(" ")))
}

/// What a Python script prints when it runs in `folder`.
#[track_caller]
pub fn python(folder: &Path, script: &str) -> String {
    let output = Command::new("python3").args(["-c", script]).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The binary under test: `WAKELINE_BIN`, else the one that cargo built.
pub fn binary() -> PathBuf {
    std::env::var_os("WAKELINE_BIN").map_or_else(|| env!("CARGO_BIN_EXE_wakeline").into(), PathBuf::from)
}

/// The `wakeline` command, run from the repository's root.
pub fn wakeline() -> Command {
    let mut command = Command::new(binary());
    command.current_dir(root());
    command
}

/// A property test runner with a fixed seed.
pub fn seeded(cases: u32) -> TestRunner {
    let config = Config { cases, failure_persistence: None, ..Config::default() };
    TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha))
}

/// A query's rows as text, with `NULL` for a null.
pub async fn try_rows(ctx: &SessionContext, sql: &str) -> Result<Vec<Vec<String>>> {
    let options = FormatOptions::new().with_null("NULL");
    let mut rows = Vec::new();
    for batch in wakeline::sql(ctx, sql).await?.collect().await? {
        let columns = batch.schema_ref().fields().iter().zip(batch.columns());
        let columns =
            columns.map(|(field, column)| wakeline_udfs::to_text(field, column)).collect::<Result<Vec<_>>>()?;
        let cells: Vec<_> = columns.iter().map(|column| ArrayFormatter::try_new(column, &options).unwrap()).collect();
        rows.extend((0..batch.num_rows()).map(|row| cells.iter().map(|cell| cell.value(row).to_string()).collect()));
    }
    Ok(rows)
}

/// The rows of a query that must succeed.
pub async fn rows(ctx: &SessionContext, sql: &str) -> Vec<Vec<String>> {
    try_rows(ctx, sql).await.unwrap_or_else(|error| panic!("{sql}\n{error}"))
}

/// The message of a query that must fail.
pub async fn error(ctx: &SessionContext, sql: &str) -> String {
    match try_rows(ctx, sql).await {
        Ok(rows) => panic!("{sql}\nshould fail, but gave {rows:?}"),
        Err(error) => error.to_string(),
    }
}

/// Asserts that a message holds each of `parts`.
#[track_caller]
pub fn assert_mentions(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(message.contains(part), "{part:?} is missing from: {message}");
    }
}
