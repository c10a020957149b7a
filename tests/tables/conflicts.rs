//! Another writer commits between the planning of a write and its commit.

use wakeline::datafusion::physical_plan::collect;

use super::Folder;
use crate::support::{assert_mentions, error, rows};

const APPEND: &str = "INSERT INTO t VALUES (9, '2024-05-09')";

/// The ids after `slow` was overtaken by `quick`, in a table of 1 and 2 on one day and 3 on the next. They are an error
/// if `slow` was refused.
async fn race(slow: &str, quick: &str) -> Result<String, String> {
    let (folder, ctx) = (Folder::new(), wakeline::session().unwrap());
    let path = folder.path("t").display().to_string();
    rows(&ctx, &format!("CREATE EXTERNAL TABLE t (id BIGINT, t DATE) STORED AS WAKELINE LOCATION '{path}'")).await;
    rows(&ctx, "INSERT INTO t VALUES (1, '2024-05-01'), (2, '2024-05-01'), (3, '2024-05-02')").await;
    let plan = wakeline::sql(&ctx, &slow.replace("{}", &path)).await.unwrap().create_physical_plan().await.unwrap();
    rows(&ctx, quick).await;
    let files = folder.data_files();
    let outcome = collect(plan, ctx.task_ctx()).await;
    let ids = rows(&ctx, "SELECT id FROM t ORDER BY id").await.concat().join(" ");
    let Err(error) = outcome else { return Ok(ids) };
    assert_mentions(&error.to_string(), &["another writer changed", "Run it again"]);
    assert_eq!(folder.data_files(), files);
    Err(ids)
}

#[tokio::test(flavor = "multi_thread")]
async fn a_write_is_refused_if_it_would_have_read_other_rows() {
    for slow in [
        "INSERT OVERWRITE t FROM t WHERE id = 1",
        "COPY (FROM '{}/../t') TO '{}' STORED AS WAKELINE OPTIONS (mode 'replace')",
        "INSERT INTO t SELECT (SELECT max(id) + 1 FROM t), DATE '2024-05-01'",
        "DELETE FROM t WHERE id > 2",
        "UPDATE t SET id = (SELECT count(*) FROM t) WHERE id = 1",
    ] {
        assert_eq!(race(slow, APPEND).await, Err("1 2 3 9".into()), "{slow}");
    }
    assert_eq!(race("UPDATE t SET id = 7 WHERE id = 1", "DELETE FROM t WHERE id = 2").await, Err("1 3".into()));
    assert_eq!(race("INSERT INTO t FROM t WHERE id = 3", "DELETE FROM t WHERE id = 3").await, Err("1 2".into()));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_write_goes_through_if_the_other_writer_touched_nothing_that_it_read() {
    for (slow, quick, ids) in [
        ("DELETE FROM t WHERE t < '2024-05-02'", APPEND, "3 9"),
        ("UPDATE t SET id = 7 WHERE id = 1", "DELETE FROM t WHERE id = 3", "2 7"),
        ("INSERT INTO t FROM t WHERE id = 3", APPEND, "1 2 3 3 9"),
        ("INSERT OVERWRITE t VALUES (5, NULL)", APPEND, "5"),
    ] {
        assert_eq!(race(slow, quick).await, Ok(ids.into()), "{slow}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_data_frame_that_writes_may_run_twice() {
    let (folder, ctx) = (Folder::new(), wakeline::session().unwrap());
    let table = format!("'{}'", folder.path("t").display());
    rows(&ctx, &format!("COPY (SELECT 1 AS id) TO {table} STORED AS WAKELINE")).await;
    let double = wakeline::sql(&ctx, &format!("UPDATE {table} SET id = 2 * id")).await.unwrap();
    double.clone().collect().await.unwrap();
    double.collect().await.unwrap();
    assert_eq!(rows(&ctx, &format!("FROM {table}")).await, [["4"]]);
    assert_mentions(&error(&ctx, &format!("FROM read_table({table}, version => 3)")).await, &["holds 0 to 2"]);
}
