//! Queries within a memory limit.

use std::num::NonZeroUsize;
use std::process::Command;

use futures::TryStreamExt;
use wakeline::Limits;

use crate::cluster::process::eventually;
use crate::support::{assert_mentions, binary, error, rows};

/// A thousand ships, each of which goes east along the equator for 999 thousandths of a degree: 111,084 m. One has no id.
const FLEET: &str =
    "(SELECT nullif(value % 1000, 7) AS id, to_timestamp(value / 1000) AS t, value / 1000 * 1e-3 AS lon, 0.0 AS lat
                      FROM range(1000000))";

fn within(threads: usize, bytes: usize) -> Limits {
    Limits::default().threads(NonZeroUsize::new(threads).unwrap()).memory_bytes(bytes)
}

#[tokio::test(flavor = "multi_thread")]
async fn trips_that_do_not_fit_spill_and_are_built_a_few_at_a_time() {
    let query = format!(
        "SELECT count(*), count(id), round(min(m)), round(max(m)), min(reports), max(reports), min(last) FROM (
           SELECT id, haversine_length(tgeogpoint_agg(lon, lat, t)) AS m, count(DISTINCT t) AS reports,
                  round(last_value(lon ORDER BY t), 3) AS last
           FROM {FLEET} GROUP BY id)"
    );
    for threads in [1, 2] {
        let ctx = wakeline::session_with(&within(threads, 24 << 20)).unwrap();
        assert_eq!(rows(&ctx, &query).await, [["1000", "999", "111084.0", "111084.0", "1000", "1000", "0.999"]]);
        assert_eq!(ctx.runtime_env().memory_pool.reserved(), 0);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn too_small_a_limit_is_an_error_that_leaves_no_files() {
    let spills = tempfile::tempdir().unwrap();
    let ctx = wakeline::session_with(&within(2, 8 << 20).temp_dir(spills.path())).unwrap();
    let query = format!("SELECT length(tgeogpoint_agg(lon, lat, t)) FROM {FLEET} GROUP BY lon > 2");
    assert_mentions(&error(&ctx, &query).await, &["one track of about", "--memory-limit"]);
    drop(ctx);
    eventually(|| std::fs::read_dir(spills.path()).unwrap().next().is_none().then_some(()), || "files remain".into());
}

#[test]
fn a_full_spill_disk_is_an_error_that_leaves_no_files() {
    let queries = [
        format!("SELECT length(tgeogpoint_agg(lon, lat, t)) FROM {FLEET} GROUP BY id"),
        format!("SELECT count(*) FROM courses({FLEET})"),
        format!("SELECT * FROM {FLEET} ORDER BY id, t"),
    ];
    for query in queries {
        let spills = tempfile::tempdir().unwrap();
        // A limit on the size of files fails a write as a full disk does, and needs no privileges.
        let mut command = Command::new("sh");
        command.args(["-c", r#"trap '' XFSZ; ulimit -f 100; exec "$@""#, "sh"]).arg(binary());
        command.args(["--threads=2", "--memory-limit=48M", "-c", &query, "--temp-dir"]).arg(spills.path());
        let output = command.output().unwrap();
        let place = format!("cannot spill to {}", spills.path().display());
        assert_mentions(&String::from_utf8_lossy(&output.stderr), &[&place, "File too large", "--temp-dir"]);
        assert_eq!(output.status.code(), Some(1));
        assert_eq!(std::fs::read_dir(spills.path()).unwrap().count(), 0);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_nested_loop_left_join_that_spills_keeps_each_row_once() {
    let ctx = wakeline::session_with(&within(2, 2 << 20)).unwrap();
    rows(&ctx, "SET datafusion.execution.batch_size = 100").await;
    rows(&ctx, "SET datafusion.optimizer.join_reordering = false").await;
    rows(&ctx, "CREATE TABLE a AS SELECT value, repeat('x', 1000) || value AS pad FROM range(3000)").await;
    let sql = "SELECT count(*), count(b.value)
               FROM a
               LEFT JOIN (SELECT value FROM range(20) UNION ALL SELECT value + 20 FROM range(20)) b
               ON a.value + b.value = 2 * b.value + length(pad) * 0";
    assert_eq!(rows(&ctx, sql).await, [["3000", "40"]]);
}

#[tokio::test(flavor = "multi_thread")]
async fn sorts_spill_with_many_threads() {
    // Multiplying by 7,919 shuffles the numbers below 100,000.
    let numbers =
        "(SELECT value * 7919 % 100000 AS n, 'the number ' || (value * 7919 % 100000) AS name FROM range(100000))";
    for (threads, bytes) in [(8, 8 << 20), (1, 100 << 10)] {
        let ctx = wakeline::session_with(&within(threads, bytes)).unwrap();
        let sorted = rows(&ctx, &format!("SELECT name FROM {numbers} ORDER BY n DESC")).await.concat();
        assert!(sorted.into_iter().eq((0..100_000).rev().map(|n| format!("the number {n}"))));
        let windows = format!(
            "SELECT count(*) FILTER (WHERE before = n - 100), min(peers), max(peers) FROM (
               SELECT n, lag(n) OVER (PARTITION BY n % 100 ORDER BY n) AS before, count(name) OVER (PARTITION BY n / 50) AS peers
               FROM {numbers})"
        );
        assert_eq!(rows(&ctx, &windows).await, [["99900", "50", "50"]]);
        let first = format!("SELECT count(name), max(n) FROM (FROM {numbers} ORDER BY n LIMIT 90000)");
        assert_eq!(rows(&ctx, &first).await, [["90000", "89999"]]);
        let groups = format!("SELECT count(*), sum(n) FROM (SELECT name, max(n) AS n FROM {numbers} GROUP BY name)");
        assert_eq!(rows(&ctx, &groups).await, [["100000", "4999950000"]]);
        assert_eq!(ctx.runtime_env().memory_pool.reserved(), 0);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_large_value_is_repeated_a_few_rows_at_a_time() {
    let ctx = wakeline::session_with(&within(2, 16 << 20)).unwrap();
    // Two lists of 80 kB, and 500 rows for each.
    rows(&ctx, "CREATE TABLE large AS SELECT value AS id, range(value, value + 10000) AS list FROM range(2)").await;
    rows(&ctx, "CREATE TABLE small AS SELECT value % 2 AS id, value AS n FROM range(1000)").await;
    rows(&ctx, "SET datafusion.optimizer.join_reordering = false").await;
    rows(&ctx, "SET datafusion.optimizer.hash_join_single_partition_threshold = 0").await;
    rows(&ctx, "SET datafusion.optimizer.hash_join_single_partition_threshold_rows = 0").await;
    for query in [
        "SELECT list FROM large JOIN small USING (id)",
        "SELECT list FROM small JOIN large USING (id)",
        "SELECT list FROM small LEFT JOIN large ON list[1] + n % 2 = 1",
        "SELECT list FROM large, small WHERE n < 500",
        "SELECT list FROM small, large WHERE n < 500",
        "SELECT list, unnest(range(500)) FROM large",
        "SELECT list FROM (SELECT list, unnest(range(1000)) AS n FROM large) WHERE n % 2 = 0",
        "SELECT list FROM large JOIN small USING (id) JOIN small other USING (n)",
        "SELECT list FROM large JOIN small USING (id) ORDER BY n % 7",
    ] {
        let (mut batches, mut count) = (ctx.sql(query).await.unwrap().execute_stream().await.unwrap(), 0);
        while let Some(batch) = batches.try_next().await.unwrap() {
            assert!(batch.num_rows() <= 25, "{} rows at once in {query}", batch.num_rows());
            count += batch.num_rows();
        }
        assert_eq!(count, 1000, "{query}");
    }
}

/// Each query would run for hours, and its runtime has one thread, so the test ends only if the work gives way.
#[tokio::test]
async fn busy_operators_give_way() {
    let ctx = wakeline::session_with(&within(1, 1 << 30)).unwrap();
    rows(&ctx, "CREATE TABLE t AS SELECT value AS n, value % 2 AS key FROM range(400000)").await;
    for query in [
        "SELECT sum(a.n * b.key) FROM t a, t b",
        "SELECT count(*) FROM t a JOIN t b ON a.n + b.n < 0",
        "SELECT count(*) FROM t a JOIN t b ON a.key = b.key AND a.n + b.n < 0",
        "SELECT count(*) FROM t a JOIN t b ON a.key = b.key",
        "WITH RECURSIVE r AS (SELECT 1 AS n UNION ALL SELECT n + 1 FROM r) SELECT count(*) FROM r",
    ] {
        let stopped = tokio::time::timeout(std::time::Duration::from_millis(700), rows(&ctx, query)).await;
        assert!(stopped.is_err(), "{query}");
    }
}
