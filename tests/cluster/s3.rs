//! Reading from and writing to a real S3 server.

use super::seaweed::{KEY, SECRET, Seaweed};
use super::{Cluster, FAILS_LATE, embedded, last_line, outcome, routes};
use crate::support::{self, assert_mentions};

#[test]
fn the_longest_routes_go_from_s3_through_two_executors_back_to_s3() {
    let Some(s3) = Seaweed::start() else { return };
    let variables = s3.variables(SECRET);
    let cluster = Cluster::with_variables(2, variables.clone());
    let week = support::new_york_week();
    let upload = format!(
        "COPY (FROM read_positions('{week}')) TO 's3://ais/2020/week.parquet' OPTIONS (max_row_group_size 20000)"
    );
    embedded(&variables, &upload).unwrap();

    let split = "SET datafusion.optimizer.repartition_file_min_size = 1";
    let query = format!("{} ORDER BY m DESC LIMIT 10", routes("'s3://ais/2020/*.parquet'"));
    assert_mentions(&cluster.run(&format!("{split}; EXPLAIN ANALYZE {query}")).unwrap(), &["stage 1, partitions=2"]);
    cluster.run(&format!("{split}; COPY ({query}) TO 's3://ais/routes.parquet'")).unwrap();

    let written = embedded(&variables, "FROM 's3://ais/routes.parquet' ORDER BY m DESC").unwrap();
    assert_eq!(written.lines().count(), 11);
    assert_eq!(written, embedded(&variables, &query).unwrap());
    let local = format!("{} ORDER BY m DESC LIMIT 10", routes(&format!("'{week}'")));
    assert_eq!(written, embedded(&Vec::new(), &local).unwrap());
}

#[test]
fn a_copy_to_s3_is_whole_or_nothing() {
    let Some(s3) = Seaweed::start() else { return };
    let cluster = Cluster::with_variables(2, s3.variables(SECRET));
    type Runner<'a> = &'a dyn Fn(&str) -> Result<String, String>;
    let runners: [Runner; 2] = [&|sql| embedded(&cluster.variables, sql), &|sql| cluster.run(sql)];
    cluster.run("COPY (SELECT 7 AS n) TO 's3://ais/old.csv'").unwrap();
    // With the small buffer, files are uploaded in parts.
    let in_parts = "SET datafusion.execution.objectstore_writer_buffer_size = 1000;";
    for run in runners {
        for (setting, target) in [
            ("", "'s3://ais/old.csv'"),
            (in_parts, "'s3://ais/old.csv'"),
            (in_parts, "'s3://ais/new.parquet'"),
            ("", "'s3://ais/parts/' STORED AS PARQUET PARTITIONED BY (part)"),
        ] {
            let failure = run(&format!("{setting} COPY ({FAILS_LATE}) TO {target}")).unwrap_err();
            assert_mentions(&failure, &["Divide by zero"]);
        }
    }
    let mut names = s3.names_in("");
    names.retain(|name| name != ".uploads");
    assert_eq!(names, ["old.csv"]);
    assert_eq!(s3.names_in(".uploads/"), [""; 0]);
    assert_eq!(last_line(cluster.run("FROM 's3://ais/old.csv'")), "7");

    // 12 MB is three parts of an upload, and each executor reads one half of it back.
    let large = "SELECT value AS n, repeat('x', 300) AS filler FROM generate_series(1, 40000)";
    let in_large_parts = "SET datafusion.execution.objectstore_writer_buffer_size = 5242880;";
    cluster.run(&format!("{in_large_parts} COPY ({large}) TO 's3://ais/old.csv'")).unwrap();
    assert_eq!(last_line(cluster.run("SELECT count(*), sum(n) FROM 's3://ais/old.csv'")), "40000,800020000");
}

#[test]
fn a_missing_bucket_and_wrong_credentials_are_named() {
    let Some(s3) = Seaweed::start() else { return };
    let (right, wrong) = (s3.variables(SECRET), s3.variables("a-mistaken-secret"));
    embedded(&right, "COPY (SELECT 1 AS id, now() AS t, 0.5 AS lon, 0.5 AS lat) TO 's3://ais/one.parquet'").unwrap();
    let (read, write) = ("FROM read_positions('s3://ais/one.parquet')", "COPY (SELECT 1) TO 's3://ais/two.csv'");

    let cluster = Cluster::with_variables(1, right.clone());
    for sql in [read, write, "FROM read_positions('s3://ais/*.parquet')", "FROM 's3://ais/one.parquet'"] {
        // This server takes a write to a missing bucket for a request to make it.
        let cause = if sql == write { "AccessDenied" } else { "bucket does not exist" };
        let sql = sql.replace("//ais", "//absent");
        assert_mentions(&embedded(&right, &sql).unwrap_err(), &["s3://absent", cause]);
        assert_mentions(&cluster.run(&sql).unwrap_err(), &["s3://absent", cause]);
    }
    assert_mentions(&cluster.run("FROM read_positions('s3://ais/none/')").unwrap_err(), &["no data file"]);

    // The client's credentials do not travel, so executors with wrong ones fail even for a client with right ones.
    let mistaken = Cluster::with_variables(1, wrong.clone());
    let by_executor = outcome(mistaken.client(read).envs(right)).unwrap_err();
    assert_mentions(&by_executor, &["executor at 127.0.0.1:"]);
    let logs = mistaken.scheduler.stderr() + &mistaken.executors[0].stderr();
    for refusal in [embedded(&wrong, read).unwrap_err(), mistaken.run(write).unwrap_err(), by_executor] {
        assert_mentions(&refusal, &["s3://ais/", "refused the credentials", "AWS_SECRET_ACCESS_KEY"]);
        for secret in [KEY, SECRET, "a-mistaken-secret"] {
            assert!(!refusal.contains(secret) && !logs.contains(secret), "{refusal}\n{logs}");
        }
    }
    assert_eq!(s3.names_in(""), ["one.parquet"]);
}
