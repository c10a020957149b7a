//! The operator under a memory limit, and the size of what it gives.

use std::sync::Arc;

use wakeline::datafusion::physical_plan::{ExecutionPlan, collect};
use wakeline::datafusion::prelude::SessionContext;

use super::{numbers, threads};
use crate::support::{assert_mentions, error, rows};

/// Ships that report in turn, every second, with time running backwards. `id` is an expression of `ship`.
async fn fleet(ctx: &SessionContext, ships: usize, reports: usize, id: &str) {
    let view = format!(
        "CREATE OR REPLACE VIEW p AS
         SELECT {id} AS id, to_timestamp(-step) AS t, step * 5e-5 AS lon, ship % 80 AS lat,
                arrow_cast('a name too long to inline ' || step, 'Utf8View') AS name
         FROM (SELECT value % {ships} AS ship, value / {ships} AS step FROM range({ships} * {reports}))"
    );
    rows(ctx, &view).await;
}

fn spilled_rows(plan: &Arc<dyn ExecutionPlan>) -> usize {
    let own = plan.metrics().filter(|_| plan.name() == "TrackExec").and_then(|metrics| metrics.spilled_rows());
    own.unwrap_or(0) + plan.children().into_iter().map(spilled_rows).sum::<usize>()
}

#[tokio::test(flavor = "multi_thread")]
async fn spilling_changes_nothing_for_any_type_of_id() {
    let ctx = wakeline::session_with(&threads(2).memory_bytes(16 << 20)).unwrap();
    let sql = "SELECT id FROM fragments(clean(p))
               WHERE duration_s = 1 AND name = 'a name too long to inline ' || -to_unixtime(end_time)";
    let ids = [
        "ship",
        "'ship number ' || ship",
        "struct(ship / 7, ship % 7)",
        "arrow_cast('#' || ship, 'Dictionary(Int32, Utf8)')",
    ];
    for id in ids {
        fleet(&ctx, 500, 200, id).await;
        let plan = wakeline::sql(&ctx, sql).await.unwrap().create_physical_plan().await.unwrap();
        let batches = collect(plan.clone(), ctx.task_ctx()).await.unwrap();
        assert_eq!(batches.iter().map(|batch| batch.num_rows()).sum::<usize>(), 500 * 199, "{id}");
        assert!(spilled_rows(&plan) > 0, "{id}");
        assert_eq!(ctx.runtime_env().memory_pool.reserved(), 0);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bucket_that_does_not_fit_is_divided() {
    // There is room for one track at a time, and of 40 ids in 256 buckets some share one.
    let ctx = wakeline::session_with(&threads(1).memory_bytes(6 << 20)).unwrap();
    fleet(&ctx, 40, 300, "ship").await;
    let sql = "SELECT count(*), sum(length(pad)) FROM clean((SELECT *, rpad(name, 5000) AS pad FROM p))";
    assert_eq!(numbers(&ctx, sql).await, [[12_000.0, 60_000_000.0]]);
}

#[tokio::test(flavor = "multi_thread")]
async fn one_track_that_does_not_fit_is_refused() {
    let ctx = wakeline::session_with(&threads(1).memory_bytes(8 << 20)).unwrap();
    fleet(&ctx, 1, 100_000, "ship").await;
    assert_mentions(
        &error(&ctx, "SELECT count(*) FROM courses(p)").await,
        &["one track of about", "MB does not fit", "--memory-limit"],
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn tiny_tracks_share_batches_and_wide_rows_are_cut_by_bytes() {
    let ctx = wakeline::session_with(&threads(1)).unwrap();
    fleet(&ctx, 50_000, 2, "ship").await;
    let tiny = wakeline::sql(&ctx, "SELECT id FROM fragments(p)").await.unwrap().collect().await.unwrap();
    assert_eq!(tiny.iter().map(|batch| batch.num_rows()).sum::<usize>(), 50_000);
    assert!(tiny.len() < 50, "{} batches", tiny.len());

    fleet(&ctx, 1, 2000, "ship").await;
    let sql = "SELECT pad FROM clean((SELECT *, arrow_cast(rpad(name, 10000), 'Utf8') AS pad FROM p))";
    let wide = wakeline::sql(&ctx, sql).await.unwrap().collect().await.unwrap();
    assert_eq!(wide.iter().map(|batch| batch.num_rows()).sum::<usize>(), 2000);
    assert!(wide.iter().all(|batch| batch.get_array_memory_size() < 5 << 20));
}
