//! The bugs in how DataFusion and sqlparser read and rewrite a query.

use wakeline::datafusion::execution::FunctionRegistry;
use wakeline::datafusion::prelude::{SessionConfig, SessionContext};

use super::upstream_answer;
use crate::support::assert_mentions;

/// DataFusion's answer to the last statement of a script, or its error. It has the tables `a` (1, 2, 3) and `b` (1, NULL).
async fn answer(script: &str) -> String {
    let ctx = SessionContext::new_with_config(SessionConfig::new().with_target_partitions(1));
    let mut last = String::new();
    let tables = "CREATE TABLE a (x INT) AS VALUES (1), (2), (3); CREATE TABLE b (x INT) AS VALUES (1), (NULL)";
    for statement in tables.split("; ").chain(script.split("; ")) {
        last = upstream_answer(&ctx, statement).await.unwrap_or_else(|error| error.to_string());
    }
    last
}

#[tokio::test]
async fn empty_scalar_subquery() {
    assert_eq!(answer("SELECT (SELECT 1 FROM a WHERE x > 100) IS NULL").await, "false");
}

#[tokio::test]
async fn filters_over_totals() {
    assert_eq!(answer("SELECT count(*) FROM a HAVING count(*) >= 0 AND 1 < NULL").await, "0");
}

#[tokio::test]
async fn order_by_place() {
    assert!(answer("SELECT x, sum(x) + 1 FROM a GROUP BY x ORDER BY 2").await.contains("must appear in the GROUP BY"));
}

#[tokio::test]
async fn null_partitions() {
    let folder = tempfile::tempdir().unwrap();
    answer(&format!(
        "COPY (SELECT 1 AS id, x FROM b) TO '{}' STORED AS CSV PARTITIONED BY (x)",
        folder.path().display()
    ))
    .await;
    assert!(folder.path().join("x=0").exists());
}

#[tokio::test]
async fn except_all() {
    assert_eq!(answer("SELECT count(*) FROM (VALUES (1), (1), (1) EXCEPT ALL VALUES (1))").await, "0");
}

#[tokio::test]
async fn executor_time_zone() {
    let ctx = SessionContext::new();
    let by_name_alone = ctx.udf("to_timestamp").unwrap();
    ctx.sql("SET datafusion.execution.time_zone = 'America/New_York'").await.unwrap();
    assert_ne!(ctx.udf("to_timestamp").unwrap(), by_name_alone);
}

#[tokio::test]
async fn grouping_sets() {
    let folder = tempfile::tempdir().unwrap();
    let file = format!("'{}/a.parquet'", folder.path().display());
    let script = format!(
        "COPY (SELECT value % 2 AS k FROM generate_series(1, 100000)) TO {file}; \
         CREATE EXTERNAL TABLE t STORED AS PARQUET LOCATION {file}; \
         SELECT k, count(*) FROM (SELECT k FROM t UNION ALL SELECT k FROM t) WHERE k = 0 GROUP BY ROLLUP (k)"
    );
    assert!(answer(&script).await.split(", ").count() > 2);
}

#[tokio::test]
async fn ignored_clauses() {
    assert_eq!(answer("SELECT count(*) FROM (SELECT x FROM a GROUP BY x WITH ROLLUP)").await, "3");
    assert_eq!(answer("SELECT count(*) FROM a PREWHERE false").await, "3");
}

#[tokio::test]
async fn is_distinct_from() {
    assert_eq!(answer("SELECT true IS DISTINCT FROM false AND false").await, "true");
}

#[tokio::test]
async fn name_clashes() {
    assert_mentions(&answer("SELECT x, x::TEXT FROM a").await, &["unique expression names"]);
}

#[tokio::test]
async fn named_windows() {
    assert_eq!(answer("SELECT sum(x) OVER (w ORDER BY x) FROM a WINDOW w AS (PARTITION BY x)").await, "1, 3, 6");
}

#[tokio::test]
async fn nullable_unique() {
    let script = "CREATE TABLE t (code INT UNIQUE) AS VALUES (NULL), (NULL); SELECT DISTINCT code FROM t";
    assert_eq!(answer(script).await, "NULL, NULL");
}

#[tokio::test]
async fn prepared() {
    let counts = "SELECT (SELECT max(value) FROM range(2)) AS a, (SELECT max(value) FROM range(5)) AS b";
    let plan = SessionContext::new();
    plan.sql(&format!("PREPARE p AS {counts}")).await.unwrap();
    let stored = plan.sql("EXECUTE p").await.unwrap().logical_plan().to_string();
    // Only the optimizer gives a scan a projection.
    assert_mentions(&stored, &["projection=[value]"]);
}

#[tokio::test]
async fn row_in_subquery() {
    assert_mentions(&answer("SELECT x FROM a WHERE (x, x) IN (SELECT x, x + 0 FROM b)").await, &["Too many columns"]);
}

#[tokio::test]
async fn scan_identity() {
    let sql = "SELECT (SELECT max(value) FROM range(2)) AS a, (SELECT max(value) FROM range(5)) AS b";
    assert_eq!(answer(sql).await, "1 1");
}

#[tokio::test]
async fn sliding_booleans() {
    assert_mentions(
        &answer("SELECT bool_and(x > 1) OVER (ORDER BY x ROWS 1 PRECEDING) FROM a").await,
        &["retract_batch"],
    );
}

#[tokio::test]
async fn sliding_sums() {
    let means = "SELECT avg(x) OVER (ORDER BY i ROWS 1 PRECEDING) AS m FROM (VALUES (1, 0.1), (2, 0.2), (3, 0.0), (4, 0.0)) t(i, x)";
    assert_eq!(answer(&format!("SELECT min(m) = 0 FROM ({means})")).await, "false");
}

#[tokio::test]
async fn stale_views() {
    let script =
        "CREATE VIEW v AS SELECT x FROM a; CREATE OR REPLACE TABLE a (x INT) AS VALUES (9); SELECT max(x) FROM v";
    assert_eq!(answer(script).await, "3");
}

#[tokio::test]
async fn subqueries() {
    assert_eq!(answer("SELECT count(*) FROM a WHERE x NOT IN (SELECT x FROM b) OR x > 5").await, "2");
    assert_eq!(answer("SELECT count(*) FROM a WHERE EXISTS (SELECT max(b.x) FROM b WHERE b.x = a.x)").await, "1");
}

#[tokio::test]
async fn subquery_order() {
    assert_eq!(answer("SELECT array_agg(x) FROM (SELECT x FROM a ORDER BY x DESC)").await, "[1, 2, 3]");
}

#[tokio::test]
async fn union_order() {
    let sides = "SELECT x AS t, NULL AS u, -x AS k, NULL AS j FROM a UNION ALL SELECT x, x AS u, NULL, x + 1 FROM b";
    assert_mentions(&answer(&format!("{sides} ORDER BY t, k, u, j")).await, &["does not satisfy order requirements"]);
}

#[tokio::test]
async fn volatile_cte() {
    let sql = "WITH s AS (SELECT random() AS r) SELECT count(*) FROM (SELECT r FROM s EXCEPT SELECT r FROM s)";
    assert_eq!(answer(sql).await, "1");
}

#[tokio::test]
async fn volatile_filters() {
    let sql =
        "SELECT max(n) < 1000 FROM (SELECT count(*) AS n FROM range(100000) GROUP BY value % 100) WHERE random() < 0.5";
    assert_eq!(answer(sql).await, "true");
}
