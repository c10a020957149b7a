//! Queries whose data, errors or warnings must cross between processes.

use std::sync::Arc;

use wakeline::datafusion::arrow::array::{Array, AsArray};
use wakeline::datafusion::arrow::datatypes::{DataType, Int64Type};
use wakeline::datafusion::logical_expr::{Volatility, create_udf};

use super::Cluster;
use crate::support::{assert_mentions, error, rows};

#[tokio::test(flavor = "multi_thread")]
async fn a_row_larger_than_a_grpc_message_arrives() {
    let cluster = Cluster::start(2);
    let ctx = cluster.connect().await;
    // 20 MB, which goes back to the cluster within the second plan.
    rows(&ctx, "CREATE TABLE big AS SELECT range(value, value + 2500000) AS list FROM generate_series(1, 1)").await;
    let batches = ctx.sql("SELECT list FROM big").await.unwrap().collect().await.unwrap();
    let list = batches[0].column(0).as_list::<i32>().value(0);
    assert_eq!(list.len(), 2_500_000);
    assert!(list.as_primitive::<Int64Type>().values().iter().copied().eq(1..=2_500_000));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_client_explains_keeps_schemas_and_names_what_cannot_run() {
    let cluster = Cluster::start(2);
    let ctx = cluster.connect().await;
    let query = "SELECT value % 3 AS rest, count(*) AS n FROM generate_series(1, 30) GROUP BY rest";
    assert_mentions(
        &rows(&ctx, &format!("EXPLAIN {query}")).await.concat().concat(),
        &["ClusterExec", "AggregateExec"],
    );
    let analyzed = rows(&ctx, &format!("EXPLAIN ANALYZE {query}")).await.concat().concat();
    assert_mentions(&analyzed, &["stage 1", "AggregateExec", "output_rows=30"]);

    for nothing in ["LIMIT 0", "HAVING n > 99"] {
        let result = ctx.sql(&format!("{query} {nothing}")).await.unwrap().execute_stream().await.unwrap();
        assert_eq!(result.schema().fields().iter().map(|field| field.name()).collect::<Vec<_>>(), ["rest", "n"]);
        assert!(rows(&ctx, &format!("{query} {nothing}")).await.is_empty());
    }

    let same = Arc::new(|arguments: &[_]| Ok(Clone::clone(&arguments[0])));
    ctx.register_udf(create_udf("only_here", vec![DataType::Int64], DataType::Int64, Volatility::Volatile, same));
    let refusal = error(&ctx, "SELECT only_here(value) FROM generate_series(1, 3)").await;
    assert_mentions(&refusal, &["only_here", "Wakeline's functions and no others"]);
}

/// `/proc/self/cwd` is another folder in each process, as a local path is on each machine.
#[cfg(target_os = "linux")]
#[test]
fn a_relative_path_is_the_clients_and_one_that_executors_lack_is_named() {
    use super::{last_line, outcome};
    let (cluster, folder) = (Cluster::start(1), tempfile::tempdir().unwrap());
    std::fs::write(folder.path().join("here.csv"), "n\n7\n").unwrap();
    let read = |path| {
        let sql = format!("CREATE EXTERNAL TABLE t STORED AS CSV LOCATION '{path}'; SELECT n FROM t");
        outcome(cluster.client(&sql).current_dir(folder.path()))
    };
    assert_eq!(last_line(read("here.csv")), "7");
    assert_mentions(&read("file:///proc/self/cwd/here.csv").unwrap_err(), &["here.csv", "cannot see this path"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn joins_spill_on_executors() {
    let mut cluster = Cluster::start(0);
    cluster.executors = (0..2).map(|_| cluster.executor_with(&["--memory-limit", "200K"])).collect();
    cluster.executors.iter().for_each(|executor| drop(executor.wait_for("joined")));
    let ctx = cluster.connect().await;
    crate::joins::ordinary::compare_with_datafusion(&ctx, false, 2..5).await;
    let analyzed = rows(&ctx, "EXPLAIN ANALYZE SELECT a.text, b.text FROM a JOIN b ON a.key > b.key + 80").await;
    let analyzed = analyzed.concat().concat();
    let join = analyzed.lines().find(|line| line.contains("NestedLoopJoinExec")).unwrap();
    assert!(join.contains("spill_count=") && !join.contains("spill_count=0"), "{join}");
}

#[tokio::test(flavor = "multi_thread")]
async fn large_rows_cross_a_shuffle_a_few_at_a_time() {
    let cluster = Cluster::start(2);
    let ctx = cluster.connect().await;
    // The first join gives 1,000 rows of 80 kB, and the second shuffles them.
    let query =
        "SELECT count(*), sum(list[n + 1]) FROM (SELECT value AS id, range(value, value + 10000) AS list FROM range(2)) a
                 JOIN (SELECT value % 2 AS id, value AS n FROM range(1000)) b USING (id)
                 JOIN (SELECT value AS n FROM range(1000)) c USING (n)";
    assert_eq!(rows(&ctx, query).await, [["1000", "500000"]]);
    // Ballista's own reader would give all the rows of a partition in one batch.
    let analyzed = rows(&ctx, &format!("EXPLAIN ANALYZE {query}")).await.concat().concat();
    let batches = |line: &str| line.split("output_batches=").nth(1)?.split([',', ']']).next()?.parse::<usize>().ok();
    let most = analyzed.lines().filter(|line| line.contains("ShuffleReaderExec")).filter_map(batches).max();
    assert!(most > Some(4), "{analyzed}");
}
