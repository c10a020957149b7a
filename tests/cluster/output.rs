//! `COPY … TO` makes whole files or none, embedded and from a cluster.

use std::path::Path;

use wakeline::datafusion::prelude::SessionContext;

use super::{Cluster, FAILS_LATE, files_in};
use crate::support::{assert_mentions, error, rows};

async fn check_whole_or_nothing(ctx: &SessionContext, folder: &Path) {
    let place = folder.display();
    std::fs::write(folder.join("old.csv"), "kept").unwrap();
    // With the small buffer, files are uploaded in parts.
    for buffer in [10 << 20, 1000] {
        rows(ctx, &format!("SET datafusion.execution.objectstore_writer_buffer_size = {buffer}")).await;
        let files =
            ["old.csv", "new.csv", "new.json", "new.parquet", "new.arrow"].map(|name| format!("'{place}/{name}'"));
        for target in files.into_iter().chain([format!("'{place}/parts/' STORED AS PARQUET PARTITIONED BY (part)")]) {
            assert_mentions(&error(ctx, &format!("COPY ({FAILS_LATE}) TO {target}")).await, &["Divide by zero"]);
            assert_eq!(files_in(folder), ["old.csv"], "after a failed COPY to {target}");
        }
    }
    assert_eq!(std::fs::read_to_string(folder.join("old.csv")).unwrap(), "kept");

    let groups = "SELECT value % 500 AS n, count(*) AS times FROM generate_series(1, 1500) GROUP BY n";
    assert_eq!(rows(ctx, &format!("COPY ({groups} ORDER BY n) TO '{place}/old.csv'")).await, [["500"]]);
    assert_eq!(rows(ctx, &format!("COPY ({groups}) TO '{place}/new.parquet'")).await, [["500"]]);
    assert_eq!(rows(ctx, &format!("COPY ({groups} LIMIT 0) TO '{place}/none.csv'")).await, [["0"]]);
    assert_eq!(files_in(folder), ["new.parquet", "none.csv", "old.csv"]);
    let lines: String = (0..500).map(|n| format!("{n},3\n")).collect();
    assert_eq!(std::fs::read_to_string(folder.join("old.csv")).unwrap(), format!("n,times\n{lines}"));
    assert_eq!(std::fs::read_to_string(folder.join("none.csv")).unwrap(), "n,times\n");
    rows(ctx, &format!("CREATE EXTERNAL TABLE written STORED AS PARQUET LOCATION '{place}/new.parquet'")).await;
    assert_eq!(rows(ctx, "SELECT count(DISTINCT n), sum(times) FROM written").await, [["500", "1500"]]);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_embedded_copy_is_whole_or_nothing() {
    check_whole_or_nothing(&wakeline::session().unwrap(), tempfile::tempdir().unwrap().path()).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_copy_from_a_cluster_is_whole_or_nothing() {
    let cluster = Cluster::start(2);
    check_whole_or_nothing(&cluster.connect().await, tempfile::tempdir().unwrap().path()).await;
}

#[tokio::test]
async fn a_failed_insert_adds_no_file() {
    let (ctx, folder) = (wakeline::session().unwrap(), tempfile::tempdir().unwrap());
    let place = folder.path().display();
    rows(&ctx, &format!("CREATE EXTERNAL TABLE log (a BIGINT, b BIGINT, c BIGINT) STORED AS CSV LOCATION '{place}/'"))
        .await;
    assert_mentions(&error(&ctx, &format!("INSERT INTO log {FAILS_LATE}")).await, &["Divide by zero"]);
    assert!(files_in(folder.path()).is_empty());
}
