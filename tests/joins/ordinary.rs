//! Hash, nested-loop and cross joins give DataFusion's answer whichever way they run.

use std::sync::Arc;

use wakeline::Limits;
use wakeline::datafusion::physical_plan::{ExecutionPlan, collect};
use wakeline::datafusion::prelude::SessionContext;

use crate::support::rows;

/// Inner, left, right, full, semi, anti and mark joins. `wide` stands for a column that has to be carried along.
const JOINS: [&str; 7] = [
    "SELECT a.id, b.id, length(a.wide), length(b.wide) FROM a, b WHERE ?",
    "SELECT a.id, b.id, length(a.wide), length(b.wide) FROM a LEFT JOIN b ON ?",
    "SELECT a.id, b.id, length(a.wide), length(b.wide) FROM a RIGHT JOIN b ON ?",
    "SELECT a.id, b.id, length(a.wide), length(b.wide) FROM a FULL JOIN b ON ?",
    "SELECT a.id, length(a.wide) FROM a WHERE EXISTS (SELECT 1 FROM b WHERE ?)",
    "SELECT a.id, length(a.wide) FROM a WHERE NOT EXISTS (SELECT 1 FROM b WHERE ?)",
    "SELECT a.id, length(a.wide) FROM a WHERE a.id < 3 OR EXISTS (SELECT 1 FROM b WHERE ?)",
];
const CONDITIONS: [&str; 5] = [
    "a.key = b.key",
    "a.name = b.name AND a.zero = b.zero",
    "a.crowd = b.crowd AND (a.id + b.id) % 97 = 0",
    "(a.key IS NOT DISTINCT FROM b.key) AND length(a.wide) <> length(b.wide)",
    "a.key > b.key + 80 AND length(a.wide) + length(b.wide) > 0",
];
const OTHERS: [&str; 5] = [
    "SELECT count(*), sum(length(a.wide) * b.id), sum(length(b.wide) * a.id) FROM a, b",
    "SELECT id, length(wide) FROM a WHERE key NOT IN (SELECT key FROM b)",
    "SELECT id, length(wide) FROM a WHERE key NOT IN (SELECT key FROM b WHERE key > 40)",
    "SELECT id, length(wide) FROM a WHERE key NOT IN (SELECT key FROM b WHERE key > 999)",
    "SELECT count(*) FROM (SELECT a.wide, b.wide AS other FROM a JOIN b ON a.key = b.key LIMIT 7)",
];

/// Makes two tables of over 100 kB, with NULL keys, repeated keys, both zeros, and one key that most rows share.
async fn fill(ctx: &SessionContext) {
    for (name, count, step) in [("a", 150, 7), ("b", 130, 11)] {
        let sql = format!(
            "CREATE TABLE {name} AS
             SELECT value AS id, CASE WHEN value % 13 > 0 THEN value * {step} % 101 END AS key,
                    'a rather long name ' || (value * {step} % 173) AS name, CASE WHEN value % 2 = 0 THEN 0.0 ELSE -0.0 END AS zero,
                    CASE WHEN value % 9 > 0 THEN 0 ELSE value END AS crowd, repeat('x', 900 + CAST(value % 5 AS INT)) AS text
             FROM range({count})"
        );
        ctx.sql(&sql).await.unwrap().collect().await.unwrap();
    }
}

/// Runs the queries on `ctx`, and on DataFusion alone. With `as_list`, the wide column is one that could hold a trip.
pub async fn compare_with_datafusion(ctx: &SessionContext, as_list: bool, conditions: std::ops::Range<usize>) {
    let plain = SessionContext::new();
    fill(&plain).await;
    fill(ctx).await;
    let joins = JOINS.iter().flat_map(|join| CONDITIONS[conditions.clone()].iter().map(|on| join.replace('?', on)));
    for sql in joins.chain(OTHERS.map(String::from)) {
        let sql = match as_list {
            true => format!(
                "WITH a AS (SELECT *, range(length(text)) AS wide FROM public.a),
                      b AS (SELECT *, range(length(text)) AS wide FROM public.b) {}",
                sql.replace("length(", "cardinality(")
            ),
            false => sql.replace(".wide", ".text").replace("(wide)", "(text)"),
        };
        let (mut found, mut expected) = (rows(ctx, &sql).await, rows(&plain, &sql).await);
        found.sort();
        expected.sort();
        assert_eq!(found, expected, "{sql}");
    }
}

async fn session(limits: Limits, settings: &[&str]) -> SessionContext {
    let ctx = wakeline::session_with(&limits.threads(3.try_into().unwrap())).unwrap();
    for setting in settings {
        rows(&ctx, &format!("SET datafusion.{setting}")).await;
    }
    ctx
}

const SMALL_BATCHES: &str = "execution.batch_size = 16";
const AS_WRITTEN: &str = "optimizer.join_reordering = false";
const PARTITIONED: [&str; 2] =
    ["optimizer.hash_join_single_partition_threshold = 0", "optimizer.hash_join_single_partition_threshold_rows = 0"];

#[tokio::test(flavor = "multi_thread")]
async fn joins_of_large_values_agree() {
    compare_with_datafusion(&session(Limits::default(), &[SMALL_BATCHES]).await, true, 0..5).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn joins_that_spill_a_shared_side_agree() {
    for settings in [&[SMALL_BATCHES, AS_WRITTEN][..], &[SMALL_BATCHES]] {
        let ctx = session(Limits::default().memory_bytes(200 << 10), settings).await;
        compare_with_datafusion(&ctx, false, 0..5).await;
        assert!(spills(&ctx, "SELECT a.text, b.text FROM a JOIN b ON a.key = b.key").await > 0);
        assert!(spills(&ctx, "SELECT a.text, b.text FROM a FULL JOIN b ON a.key > b.key + 80").await > 0);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn joins_that_spill_some_partitions_agree() {
    let ctx =
        session(Limits::default().memory_bytes(300 << 10), &[SMALL_BATCHES, PARTITIONED[0], PARTITIONED[1]]).await;
    compare_with_datafusion(&ctx, false, 0..4).await;
    assert!(spills(&ctx, "SELECT a.text, b.text FROM a JOIN b ON a.crowd = b.crowd AND a.id > b.id + 120").await > 0);
}

/// How many files the joins of a query spill to.
async fn spills(ctx: &SessionContext, sql: &str) -> usize {
    fn count(plan: &Arc<dyn ExecutionPlan>) -> usize {
        let own = plan.metrics().filter(|_| plan.name().contains("Join")).and_then(|metrics| metrics.spill_count());
        own.unwrap_or(0) + plan.children().into_iter().map(count).sum::<usize>()
    }
    let plan = ctx.sql(sql).await.unwrap().create_physical_plan().await.unwrap();
    collect(Arc::clone(&plan), ctx.task_ctx()).await.unwrap();
    count(&plan)
}

/// The optimizer drops a sort that a hash join's right side has done already.
#[tokio::test(flavor = "multi_thread")]
async fn a_join_keeps_the_order_that_it_promised() {
    for bytes in [1 << 30, 200 << 10] {
        let ctx =
            wakeline::session_with(&Limits::default().threads(1.try_into().unwrap()).memory_bytes(bytes)).unwrap();
        rows(&ctx, &format!("SET datafusion.{AS_WRITTEN}")).await;
        rows(&ctx, "SET datafusion.execution.batch_size = 500").await;
        let sql = "SELECT b.value, a.key, cardinality(b.list)
                   FROM (SELECT value * 3 % 9000 AS key FROM range(3000)) a
                   RIGHT JOIN (SELECT value, [value] AS list FROM range(5000)) b ON a.key = b.value ORDER BY b.value";
        assert!(!rows(&ctx, &format!("EXPLAIN {sql}")).await.concat().concat().contains("SortExec"));
        let row =
            |at: usize| [at.to_string(), if at.is_multiple_of(3) { at.to_string() } else { "NULL".into() }, "1".into()];
        assert_eq!(rows(&ctx, sql).await, (0..5000).map(row).collect::<Vec<_>>());
    }
}

/// The partitions that fit make a filter for the scan, which must let through the rows of the one that spills.
#[tokio::test(flavor = "multi_thread")]
async fn a_scan_is_not_filtered_by_only_some_partitions() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("b.parquet").display().to_string();
    let copy = format!("COPY (SELECT value FROM range(3000)) TO '{file}' OPTIONS (max_row_group_size 100)");
    rows(&wakeline::session().unwrap(), &copy).await;
    let ctx = session(Limits::default().memory_bytes(1 << 20), &[AS_WRITTEN, PARTITIONED[0], PARTITIONED[1]]).await;
    let sql = format!(
        "SELECT count(*), sum(b.value)
         FROM (SELECT CASE WHEN value < 20 THEN value ELSE 2500 END AS key FROM range(50020)) a
         JOIN '{file}' b ON a.key = b.value"
    );
    assert!(rows(&ctx, &format!("EXPLAIN {sql}")).await.concat().concat().contains("DynamicFilter"));
    assert_eq!(rows(&ctx, &sql).await, [["50020".to_string(), (190 + 50_000 * 2500).to_string()]]);
    assert_eq!(spills(&ctx, &sql).await, 2);
}
