//! Queries within a memory limit.

use std::num::NonZeroUsize;

use wakeline::Limits;

use crate::support::{assert_mentions, error, rows};

#[tokio::test(flavor = "multi_thread")]
async fn trips_that_do_not_fit_are_built_from_sorted_rows() {
    let folder = tempfile::tempdir().unwrap();
    let (file, spills) = (folder.path().join("a.parquet"), folder.path().join("spills"));
    // A thousand ships, each of which goes east along the equator for 999 thousandths of a degree: 111,084 m.
    let positions = "SELECT value % 1000 AS id, to_timestamp(value / 1000) AS t, value / 1000 * 1e-3 AS lon, 0.0 AS lat FROM range(1000000)";
    rows(&wakeline::session().unwrap(), &format!("COPY ({positions}) TO '{}'", file.display())).await;
    let query = format!(
        "SELECT count(*), round(min(m)), round(max(m)) FROM (
           SELECT haversine_length(tgeogpoint_agg(lon, lat, t)) AS m FROM read_positions('{}') GROUP BY id)",
        file.display()
    );
    let within = |bytes| {
        let limits = Limits::default().threads(NonZeroUsize::new(2).unwrap()).memory_bytes(bytes).temp_dir(&spills);
        wakeline::session_with(&limits).unwrap()
    };
    assert_eq!(rows(&within(64 << 20), &query).await, [["1000", "111084.0", "111084.0"]]);
    assert_mentions(&rows(&within(64 << 20), &format!("EXPLAIN {query}")).await[1][1], &["ordering_mode=Sorted"]);
    assert_mentions(&error(&within(1 << 20), &query).await, &["memory"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_nested_loop_left_join_that_spills_keeps_each_row_once() {
    let limits = Limits::default().threads(NonZeroUsize::new(2).unwrap()).memory_bytes(2 << 20);
    let ctx = wakeline::session_with(&limits).unwrap();
    rows(&ctx, "SET datafusion.execution.batch_size = 100").await;
    rows(&ctx, "SET datafusion.optimizer.join_reordering = false").await;
    rows(&ctx, "CREATE TABLE a AS SELECT value, repeat('x', 1000) || value AS pad FROM range(3000)").await;
    let sql = "SELECT count(*), count(b.value)
               FROM a
               LEFT JOIN (SELECT value FROM range(20) UNION ALL SELECT value + 20 FROM range(20)) b
               ON a.value + b.value = 2 * b.value + length(pad) * 0";
    assert_eq!(rows(&ctx, sql).await, [["3000", "40"]]);
}
