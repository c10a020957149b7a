//! What the plans of track functions leave out.

use wakeline::datafusion::physical_plan::displayable;
use wakeline::datafusion::prelude::SessionContext;

use super::threads;
use crate::support::{assert_mentions, rows};

/// A session with a Parquet file of positions as the table `p`.
pub async fn with_file(folder: &tempfile::TempDir) -> SessionContext {
    let (ctx, path) = (wakeline::session_with(&threads(4)).unwrap(), folder.path().join("p.parquet"));
    let positions = "SELECT value % 9 AS id, to_timestamp(value) AS t, 0.0 AS lon, 0.0 AS lat, 'a' AS name,
                     1.0 AS sog, 2.0 AS cog, 'b' AS port FROM range(100)";
    rows(&ctx, &format!("COPY ({positions}) TO '{}'", path.display())).await;
    rows(&ctx, &format!("CREATE EXTERNAL TABLE p STORED AS PARQUET LOCATION '{}'", path.display())).await;
    ctx
}

pub async fn plan(ctx: &SessionContext, sql: &str) -> String {
    let plan = wakeline::sql(ctx, sql).await.unwrap().create_physical_plan().await.unwrap();
    displayable(plan.as_ref()).indent(true).to_string()
}

#[tokio::test(flavor = "multi_thread")]
async fn chained_calls_shuffle_and_group_once() {
    let folder = tempfile::tempdir().unwrap();
    let ctx = with_file(&folder).await;
    let small = plan(&ctx, "SELECT * FROM courses(clean(p))").await;
    assert!(!small.contains("Hash(") && small.contains("input=grouped"), "{small}");
    // More rows than a batch are worth sharing out.
    rows(&ctx, "SET datafusion.execution.batch_size = 10").await;
    rows(&ctx, "CREATE VIEW cleaned AS SELECT * FROM clean(p)").await;
    for sql in [
        "SELECT * FROM courses(clean(p))",
        "SELECT * FROM stops(fill_static(split_tracks(cleaned), columns => 'name'))",
        "WITH c AS (SELECT * FROM cleaned WHERE sog < 30) SELECT * FROM motions(c)",
        "SELECT * FROM courses((SELECT lat, lon + 1 AS lon, t, id AS ship FROM cleaned WHERE port <> 'x'), id => 'ship')",
        "SELECT id, sum(distance_m) FROM fragments(cleaned) GROUP BY id",
        "SELECT * FROM fragments(fragments(p), t => 'center_time')",
    ] {
        let plan = plan(&ctx, sql).await;
        let counts = ["Hash(", "input=unordered", "SortExec"].map(|part| plan.matches(part).count());
        assert_eq!(counts, [1, 1, 0], "{sql}\n{plan}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn another_id_is_grouped_again() {
    let folder = tempfile::tempdir().unwrap();
    let ctx = with_file(&folder).await;
    for sql in [
        "SELECT count(*) FROM fragments(clean(p), id => 'port')",
        "SELECT count(*) FROM fragments((SELECT id / 100 AS id, t, lon, lat FROM clean(p)))",
    ] {
        assert_eq!(rows(&ctx, sql).await, [["99"]], "{sql}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn unused_columns_are_neither_read_nor_computed() {
    let folder = tempfile::tempdir().unwrap();
    let ctx = with_file(&folder).await;
    // The columns to the left of a used one are read too, since they decide which of two repeated reports is kept.
    for (sql, read, computed) in [
        ("SELECT count(*) FROM fragments(clean(p))", "[id, t, lon, lat]", "[]"),
        (
            "SELECT cog FROM fragments(p) WHERE port = 'b' ORDER BY duration_s",
            "[id, t, lon, lat, name, sog, cog, port]",
            "[duration_s, cog, port]",
        ),
        (
            "SELECT max(distance_m) FROM courses(fill_static(p, columns => 'name'), keep => 'name')",
            "[id, t, lon, lat, name, sog]",
            "[distance_m]",
        ),
        (
            "SELECT a.n_points FROM stops(p) AS a JOIN range(3) ON a.id = value",
            "[id, t, lon, lat, name, sog]",
            "[id, n_points]",
        ),
    ] {
        assert_mentions(&plan(&ctx, sql).await, &[&format!("projection={read}"), &format!("columns={computed}")]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_filter_on_the_id_reaches_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let plan = plan(&with_file(&folder).await, "SELECT * FROM courses(clean(p)) WHERE id = 3 AND lon > 1").await;
    let scan = plan.lines().last().unwrap();
    assert!(scan.contains("predicate=id@0 = 3") && !scan.contains("> 1"), "{plan}");
}
