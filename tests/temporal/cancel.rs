//! Cancelling reaches inside functions. Each query here would last for many minutes in one call.

use std::time::Duration;

use tokio::time::{sleep, timeout};
use wakeline::datafusion::prelude::SessionContext;
use wakeline::internal::StopOnDrop;

use crate::cluster::Cluster;
use crate::support::{rows, try_rows};

/// Long enough for a query to be planned and started.
const START: Duration = Duration::from_millis(400);
const PATIENCE: Duration = Duration::from_secs(30);

/// A track that zigzags ever less widely, which is the worst case for simplifying it.
const POINTS: &str = "SELECT n, n / 1e4 AS x, (n % 2 * 2 - 1) * (1 - n / 1e5) AS y, to_timestamp(n) AS t \
                      FROM generate_series(1, 60000) AS g(n)";

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn slow_functions_stop() {
    let ctx: SessionContext = wakeline::session().unwrap();
    rows(&ctx, &format!("CREATE TABLE points AS {POINTS}")).await;
    let trips = "tgeompoint_agg(x, y, t) AS a, tgeompoint_agg(x, y + 5, t) AS b";
    rows(&ctx, &format!("CREATE TABLE trips AS SELECT {trips} FROM points")).await;
    rows(&ctx, "CREATE TABLE lines AS SELECT trajectory(a) AS a, trajectory(b) AS b FROM trips").await;
    let two_reports = "SELECT 1 AS id, t, x AS lon, y AS lat FROM points WHERE n IN (1, 3000)";
    for sql in [
        "SELECT frechetDistance(a, b) FROM trips",
        // The work is in a task that the query has started.
        "SELECT dynTimeWarpDistance(a, b) FROM trips UNION ALL SELECT frechetDistance(b, a) FROM trips",
        "SELECT douglasPeuckerSimplify(a, 1e-9) FROM trips",
        "SELECT ST_DistanceSphere(a, b) FROM lines",
        "SELECT hampel_outlier(y, 60000, 3) OVER () FROM points",
        &format!("SELECT max(lon) FROM resample(({two_reports}), step => '1 microsecond')"),
    ] {
        let (running, ctx, text) = (StopOnDrop::default(), ctx.clone(), sql.to_string());
        let query = tokio::spawn(running.watch(async move { try_rows(&ctx, &text).await }));
        sleep(START).await;
        drop(running);
        let message = timeout(PATIENCE, query).await.expect(sql).unwrap().expect_err(sql).to_string();
        assert!(message.contains("the query was cancelled"), "{sql}: {message}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_dropped_query_frees_an_executor_that_is_inside_a_function() {
    let cluster = Cluster::start(1);
    let ctx = cluster.connect().await;
    // There are enough trips for every thread of the executor to be inside the function.
    let trips = "SELECT tfloat_agg(value % 7, to_timestamp(value)) AS trip FROM range(240000) GROUP BY value % 12";
    let slow = format!("SELECT frechetDistance(trip, trip) FROM ({trips})");
    assert!(timeout(12 * START, try_rows(&ctx, &slow)).await.is_err());
    let small = rows(&ctx, "SELECT count(DISTINCT value % 5) FROM generate_series(1, 100)");
    assert_eq!(timeout(PATIENCE, small).await.unwrap(), [["5"]]);
}
