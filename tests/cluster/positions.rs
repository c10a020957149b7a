//! Positions that executors read: files in parts, malformed rows, and long trajectories.

use super::process::Process;
use super::web::{Site, Web};
use super::{Cluster, embedded, last_line, routes};
use crate::support::{self, assert_mentions, rows};

const SPLIT: &str = "SET datafusion.optimizer.repartition_file_min_size = 1;";

/// A CSV file of seven ships, whose rows are numbered from 1 in `n`. The rows in `bad` have no readable latitude.
fn reports(count: usize, bad: &[usize]) -> String {
    let row = |n: usize| {
        let lat = if bad.contains(&n) { "north".to_string() } else { format!("{}", (n % 1000) as f64 / 1000.0) };
        format!("{},{},0.5,{lat},{n}\n", n % 7, 1_700_000_000 + n)
    };
    format!("id,t,lon,lat,n\n{}", (1..=count).map(row).collect::<String>())
}

#[test]
fn one_file_is_split_among_executors_with_each_row_once() {
    let (cluster, folder) = (Cluster::start(2), tempfile::tempdir().unwrap());
    let place = folder.path().display();
    std::fs::write(folder.path().join("day.csv"), reports(20_000, &[])).unwrap();
    let convert = format!("COPY (FROM '{place}/day.csv') TO '{place}/day.parquet' OPTIONS (max_row_group_size 1500)");
    embedded(&Vec::new(), &convert).unwrap();

    for (file, parts) in [("day.csv", 2), ("day.csv", 7), ("day.parquet", 2), ("day.parquet", 7)] {
        let settings = format!("{SPLIT} SET datafusion.execution.target_partitions = {parts};");
        let query = format!("SELECT count(*), count(DISTINCT n), sum(n) FROM read_positions('{place}/{file}')");
        assert_eq!(last_line(cluster.run(&format!("{settings} {query}"))), "20000,20000,200010000");
        let stages = cluster.run(&format!("{settings} EXPLAIN ANALYZE {query}")).unwrap();
        assert_mentions(&stages, &[&format!("stage 1, partitions={parts}")]);
    }
}

#[test]
fn a_malformed_row_that_an_executor_meets_is_placed_or_counted() {
    let (cluster, folder) = (Cluster::start(2), tempfile::tempdir().unwrap());
    let file = folder.path().join("day.csv").display().to_string();
    std::fs::write(&file, reports(40_000, &[39_000])).unwrap();
    let sql = format!("{SPLIT} SELECT id, lat FROM read_positions('{file}')");
    let mut client = Process::start(&mut cluster.client(&sql));
    let failure = client.finish().unwrap_err();
    assert_mentions(&failure, &[&format!("{file}, line 39001"), "'north'", "on_error => 'skip'"]);
    assert_eq!(failure, embedded(&Vec::new(), &sql).unwrap_err());
    assert_eq!(client.stdout(), "", "the rows before it are not printed");

    std::fs::write(&file, reports(40_000, &[15_000, 38_000, 39_000])).unwrap();
    let sql = format!("{SPLIT} SELECT count(*) FROM read_positions('{file}', on_error => 'skip')");
    let mut client = Process::start(&mut cluster.client(&sql));
    assert_eq!(last_line(client.finish()), "39997");
    assert_eq!(client.stderr().matches("skipped 3 malformed rows").count(), 1, "{}", client.stderr());
}

/// Starts a query with no executor yet, so that `path` is held for executors and not for the client that plans it.
fn start_held(cluster: &Cluster, web: &Web, path: &'static str, sql: &str) -> Process {
    let client = Process::start(&mut cluster.client(sql));
    cluster.scheduler.wait_for("started");
    web.site().hold = Some(path);
    client
}

#[test]
fn routes_are_the_same_after_an_executor_is_killed() {
    let cluster = Cluster::start(0);
    let web = Web::serve(Site { body: reports(5_000, &[]).into_bytes(), ..Site::default() });
    let sql = format!("{SPLIT} {} ORDER BY id", routes(&format!("'{}/day.csv'", web.url)));
    let expected = embedded(&Vec::new(), &sql).unwrap();
    assert_eq!(expected.lines().count(), 8);

    let mut client = start_held(&cluster, &web, "/day", &sql);
    let executors = [cluster.executor(), cluster.executor()];
    web.wait_until_holding(2);
    executors[0].signal("KILL");
    web.site().hold = None;
    assert_eq!(client.finish().unwrap(), expected);
}

/// The first executor finishes `early` and is lost within `late`, so the second reads both.
#[test]
fn finished_work_that_is_lost_counts_once() {
    for (columns, lines, last) in [("count(*)", 2, "198"), ("lon", 199, "0.5")] {
        let cluster = Cluster::start(0);
        let web = Web::serve(Site { body: reports(100, &[50]).into_bytes(), ..Site::default() });
        let files = format!("['{0}/early.csv', '{0}/late.csv']", web.url);
        let sql = format!("{SPLIT} SELECT {columns} FROM read_positions({files}, on_error => 'skip')");
        let mut client = start_held(&cluster, &web, "/late", &sql);
        let first = cluster.executor();
        web.wait_until_holding(1);
        let second = cluster.executor();
        second.wait_for("joined");
        first.signal("TERM");
        cluster.scheduler.wait_for("is gone");
        web.site().hold = None;

        let output = client.finish().unwrap();
        assert_eq!((output.lines().count(), output.lines().last()), (lines, Some(last)));
        assert_mentions(&client.stderr(), &["skipped 2 malformed rows"]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_trajectory_larger_than_a_grpc_message_crosses_the_cluster() {
    let cluster = Cluster::start(2);
    let ctx = cluster.connect().await;
    // 24 bytes a point make 19 MB. Steps of 0.00001° along the equator add up to 8°, or 889,559 m.
    let points = "SELECT value * 1e-5 AS lon, value % 2 * 1e-9 AS lat, to_timestamp(value) AS t FROM range(800001)";
    rows(&ctx, &format!("CREATE TABLE long AS SELECT tgeogpoint_agg(lon, lat, t) AS trip FROM ({points})")).await;
    let measures = rows(&ctx, "SELECT numInstants(trip), round(haversine_length(trip)) FROM long").await;
    assert_eq!(measures, [["800001", "889559.0"]]);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_track_operator_gives_the_embedded_answer_on_real_positions() {
    let cluster = Cluster::start(2);
    let sql = format!(
        "SELECT id, count(*), sum(round(distance_m)) FROM courses((FROM read_positions('{}') WHERE id % 8 = 0))
         GROUP BY id ORDER BY id",
        support::new_york_week()
    );
    let expected = rows(&wakeline::session().unwrap(), &sql).await;
    assert!(expected.len() > 5);
    assert_eq!(rows(&cluster.connect().await, &sql).await, expected);
}
