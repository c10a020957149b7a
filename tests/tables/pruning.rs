//! A filter reads little of a table, and gives the rows that it gives without one.

use wakeline::datafusion::physical_plan::{ExecutionPlan, collect};
use wakeline::datafusion::prelude::SessionContext;

use super::Folder;
use crate::support::rows;

fn bytes_scanned(plan: &dyn ExecutionPlan) -> usize {
    let own = plan.metrics().and_then(|metrics| metrics.sum_by_name("bytes_scanned")).map_or(0, |sum| sum.as_usize());
    own + plan.children().into_iter().map(|child| bytes_scanned(child.as_ref())).sum::<usize>()
}

async fn bytes_read(ctx: &SessionContext, sql: &str) -> usize {
    let plan = wakeline::sql(ctx, sql).await.unwrap().create_physical_plan().await.unwrap();
    collect(plan.clone(), ctx.task_ctx()).await.unwrap();
    bytes_scanned(plan.as_ref())
}

/// Stores `given`, and checks each condition on `source`, in which `{}` is the table's path.
async fn check(given: &str, sources: &[&str], wanted: &str, conditions: &[&str]) {
    let (folder, ctx) = (Folder::new(), wakeline::session().unwrap());
    let table = format!("'{}'", folder.path("t").display());
    rows(&ctx, &format!("CREATE TABLE given AS {given}")).await;
    rows(&ctx, &format!("COPY given TO {table} STORED AS WAKELINE")).await;
    for source in sources.iter().map(|source| source.replace("{}", &table)) {
        let all = bytes_read(&ctx, &format!("SELECT {wanted} FROM {source}")).await;
        for condition in conditions {
            let query = |source: &str| format!("SELECT {wanted} FROM {source} WHERE {condition}");
            rows(&ctx, "SET wakeline.spatiotemporal = false").await;
            let expected = rows(&ctx, &query("given")).await;
            rows(&ctx, "SET wakeline.spatiotemporal = true").await;
            assert_ne!(expected[0][0], "0", "{condition}");
            assert_eq!(rows(&ctx, &query(&source)).await, expected, "{condition}");
            let read = bytes_read(&ctx, &query(&source)).await;
            assert!(read < all / 4, "{condition} read {read} of the {all} bytes of {source}");
        }
    }
}

/// Each row is far from the one before it, so only the table's own order can bring neighbours together.
#[tokio::test(flavor = "multi_thread")]
async fn positions_are_skipped_by_place_and_time() {
    let given = "SELECT value AS id, to_timestamp_seconds(1714780800 + value % 86400 + CASE WHEN value % 20 = 0 THEN 86400 ELSE 0 END) AS t,
                        value * 7919 % 10007 / 1000.0 AS lon, 50 + value * 104729 % 10009 / 1000.0 AS lat FROM range(250000)";
    let conditions = [
        "haversine(lat, lon, 53.7, 2.1) <= 5000",
        "ST_Contains(ST_MakeEnvelope(7.1, 57.1, 7.2, 57.2), ST_Point(lon, lat))",
        "t >= '2024-05-05 06:00:00'",
        "tstzspan '[2024-05-05 06:00:00, 2024-05-05 07:00:00)' @> t",
    ];
    check(given, &["{}", "read_positions({})"], "count(*), sum(id), min(lon), max(lat), count(t)", &conditions).await;
}

/// There is a trip a day. The last two cross the antimeridian, and bend to 67.8° north between ends at 60°.
#[tokio::test(flavor = "multi_thread")]
async fn trips_are_skipped_by_their_boxes() {
    let given = "SELECT id, tgeogpoint_agg(lon, lat, to_timestamp_seconds(1714780800 + 86400 * id + 3600 * n)) AS trip FROM (
            SELECT a.value AS id, b.value AS n, a.value + 0.5 * b.value AS lon, 10.0 + a.value AS lat FROM range(20) a, range(2) b
            UNION ALL VALUES (20, 0, 179.0, 0.0), (20, 1, -179.0, 0.0), (21, 0, 30.0, 60.0), (21, 1, 120.0, 60.0)
        ) GROUP BY id";
    let conditions = [
        "eIntersects(trip, ST_MakeEnvelope(3.1, 12.5, 3.2, 13.5))",
        "eDwithin(trip, ST_Point(5.25, 15.01), 2000) OR eDwithin(trip, ST_Point(7, 17), 1)",
        "eDwithin(trip, ST_Point(-179.9, 0.01), 2000)",
        "nearestApproachDistance(trip, ST_Point(75, 67.8)) < 5000",
        "trip && tstzspan '[2024-05-06 01:00:00, 2024-05-07]'",
        "trip && stbox(tgeogpoint '[POINT(4 14)@2024-05-01, POINT(4.1 14.1)@2024-06-01]')",
    ];
    check(given, &["{}"], "count(*), sum(id), sum(numInstants(trip))", &conditions).await;
}
