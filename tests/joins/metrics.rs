//! What `EXPLAIN ANALYZE` shows: the work that a join does, and the row groups that a filter skips.

use wakeline::Limits;
use wakeline::datafusion::prelude::SessionContext;

use crate::support::{assert_mentions, rows};

/// The line of one node in the analysed plan.
async fn analysed(ctx: &SessionContext, sql: &str, node: &str) -> String {
    let plan = rows(ctx, &format!("EXPLAIN ANALYZE {sql}")).await.concat().join("\n");
    plan.lines().find(|line| line.contains(node)).unwrap_or_else(|| panic!("no {node} in {plan}")).to_string()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_circle_a_polygon_a_box_and_a_period_skip_row_groups() {
    let (ctx, folder) = (wakeline::session().unwrap(), tempfile::tempdir().unwrap());
    let path = format!("{}/voyage.parquet", folder.path().display());
    // Row group n of the ten holds longitudes from n, latitudes from 50 + n, and the 100 minutes from 100 n.
    let copy = format!(
        "COPY (SELECT 1 AS id, to_timestamp_micros(1714780800000000 + value * 60000000) AS t, value / 100.0 AS lon,
            50 + value / 100.0 AS lat FROM range(1000) ORDER BY value) TO '{path}' OPTIONS (max_row_group_size 100)"
    );
    rows(&ctx, &copy).await;
    for source in [format!("'{path}'"), format!("read_positions('{path}')")] {
        // Neighbours are 1,294 m apart at 53.5° N.
        for (filter, count, groups) in [
            ("haversine(lat, lon, 53.5, 3.5) <= 3000", "5", 1),
            ("haversine(lat, lon, 53.5, 3.5) BETWEEN 1000 AND 3000", "4", 1),
            (
                "ST_Contains('POLYGON((1.505 51, 2.505 51, 2.505 53, 1.505 53, 1.505 51))', ST_Point(lon, lat))",
                "100",
                2,
            ),
            ("stbox 'STBOX X((6.995,0),(20,57.095))' && ST_Point(lon, lat)", "10", 1),
            ("t <@ tstzspan '[2024-05-04 01:00, 2024-05-04 04:00)'", "180", 3),
        ] {
            let sql = format!("SELECT count(*) FROM {source} WHERE {filter}");
            for (is_on, groups) in [(true, groups), (false, 10)] {
                rows(&ctx, &format!("SET wakeline.spatiotemporal = {is_on}")).await;
                assert_eq!(rows(&ctx, &sql).await, [[count]], "{sql}");
                let pruned = format!("row_groups_pruned_statistics=10 total → {groups} matched");
                assert_mentions(&analysed(&ctx, &sql, "DataSourceExec").await, &[&pruned]);
            }
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_join_tests_only_the_pairs_that_are_near() {
    let ctx = wakeline::session().unwrap();
    // On the equator, 0.004° is 445 m: each point is near itself and its two neighbours.
    rows(&ctx, "CREATE TABLE p AS SELECT value AS id, value * 0.004 AS lon, 0.0 AS lat FROM range(300)").await;
    let sql = "SELECT a.id FROM p a JOIN p b ON haversine(a.lat, a.lon, b.lat, b.lon) <= 500 AND a.id < b.id";
    assert_mentions(&analysed(&ctx, sql, "SpatiotemporalJoin").await, &["candidates=898", "matches=299"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_index_uses_a_time_bound_however_it_is_written() {
    let ctx = wakeline::session().unwrap();
    // A moored ship reports every 20 s: each report is within 30 s of itself and its two neighbours.
    let reports = "SELECT to_timestamp_micros(value * 20000000) AS t, 12.0 AS lon, 55.0 AS lat FROM range(300)";
    rows(&ctx, &format!("CREATE TABLE p AS {reports}")).await;
    for bound in [
        "b.t BETWEEN a.t - INTERVAL '30 seconds' AND a.t + INTERVAL '30 seconds'",
        "a.t - b.t BETWEEN INTERVAL '-30 seconds' AND INTERVAL '30 seconds'",
        "abs(date_part('epoch', a.t) - date_part('epoch', b.t)) <= 30",
        "abs(to_unixtime(a.t) - to_unixtime(b.t)) < 30",
        "abs(extract(epoch FROM a.t - b.t)) <= 30",
        "extract(epoch FROM a.t - b.t) BETWEEN -30 AND 30",
    ] {
        let sql = format!("SELECT 1 FROM p a JOIN p b ON haversine(a.lat, a.lon, b.lat, b.lon) <= 500 AND {bound}");
        assert_mentions(&analysed(&ctx, &sql, "SpatiotemporalJoin").await, &["candidates=898", "matches=898"]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_semi_join_in_a_crowd_stops_at_the_first_matches() {
    let ctx = wakeline::session().unwrap();
    rows(&ctx, "CREATE TABLE p AS SELECT value AS id, value * 1e-6 AS lon, 0.0 AS lat FROM range(400)").await;
    let sql = "SELECT id FROM p a WHERE EXISTS
        (SELECT 1 FROM p b WHERE haversine(a.lat, a.lon, b.lat, b.lon) <= 500 AND a.id <> b.id)";
    assert_mentions(&analysed(&ctx, sql, "SpatiotemporalJoin").await, &["output_rows=400", "candidates=800"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_side_that_outgrows_the_memory_limit_spills() {
    let ctx = wakeline::session_with(&Limits::default().memory_bytes(1 << 20)).unwrap();
    let points = "(SELECT value AS id, value * 0.004 AS lon, value * 0.0 AS lat FROM range(20000))";
    let sql = format!(
        "SELECT count(*), count(b.id) FROM {points} a
        LEFT JOIN {points} b ON haversine(a.lat, a.lon, b.lat, b.lon) <= 500 AND a.id < b.id"
    );
    for broadcast_rows in [0, 100_000] {
        rows(&ctx, &format!("SET wakeline.broadcast_rows = {broadcast_rows}")).await;
        assert_eq!(rows(&ctx, &sql).await, [["20000", "19999"]]);
        let join = analysed(&ctx, &sql, "SpatiotemporalJoin").await;
        assert!(join.contains("spill_count=") && !join.contains("spill_count=0"), "{join}");
    }
}
