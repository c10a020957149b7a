//! Stored tables on a cluster and on S3.

use super::process::{Process, eventually};
use super::seaweed::{SECRET, Seaweed};
use super::{Cluster, embedded, files_in, last_line, outcome, wakeline};
use crate::support::{self, assert_mentions};
use crate::tables::{body, marks, write};

#[test]
fn positions_and_trips_come_back_from_s3_unchanged() {
    let Some(s3) = Seaweed::start() else { return };
    let cluster = Cluster::with_variables(2, s3.variables(SECRET));
    type Runner<'a> = &'a dyn Fn(&str) -> Result<String, String>;
    let runners: [Runner; 2] = [&|sql| embedded(&cluster.variables, sql), &|sql| cluster.run(sql)];
    let positions = format!("(FROM read_positions('{}') WHERE id % 16 = 0)", support::new_york_week());
    let every_type = format!("(FROM '{}/tests/tables/fixtures/version_1.parquet')", support::root().display());
    let trips = format!("(SELECT id, tgeogpoint_agg(lon, lat, t) AS trip FROM {positions} GROUP BY id)");
    for (name, given, order) in
        [("p", &positions, "id, t, lon, lat"), ("e", &every_type, "id"), ("a trip", &trips, "id")]
    {
        let expected = embedded(&Vec::new(), &format!("FROM {given} ORDER BY {order}")).unwrap();
        for (writer, reader) in [(0, 1), (1, 0)] {
            runners[writer](&format!("COPY {given} TO 's3://ais/{name}' STORED AS WAKELINE OPTIONS (batch 'b')"))
                .unwrap();
            assert!(
                runners[reader](&format!("FROM 's3://ais/{name}' ORDER BY {order}")).unwrap() == expected,
                "{name}"
            );
        }
    }
    assert_mentions(&cluster.run("FROM 's3://ais/'").unwrap_err(), &["reaches into the stored table"]);
    let plan = cluster.run(&format!("EXPLAIN {}", write("s3://ais/t", "", 1, 1))).unwrap();
    assert_mentions(plan.split_once("ClusterExec").unwrap().1, &["WriteFilesExec"]);
}

#[test]
fn four_writers_at_once_on_s3_lose_and_double_nothing() {
    let Some(s3) = Seaweed::start() else { return };
    let variables = s3.variables(SECRET);
    let script = |mark| format!("{}; {}", write("s3://ais/t", "", mark, 2000), write("s3://ais/t", "shared", 9, 2000));
    let writers = [0, 1, 2, 3].map(|mark| Process::start(wakeline(&variables).args(["-c", &script(mark)])));
    for mut writer in writers {
        writer.finish().unwrap();
    }
    let table = |command| outcome(wakeline(&variables).args(["table", command, "s3://ais/t"])).unwrap();
    assert_eq!(table("compact"), "joined 10 files into 2\n");
    assert_eq!(table("vacuum"), "deleted 0 files\n");
    assert_mentions(&table("info"), &["version   8\n", "rows      10000\n"]);
    let found = body(&embedded(&variables, &marks("s3://ais/t")).unwrap());
    assert_eq!(found, [0, 1, 2, 3, 9].map(|mark| format!("{mark},2000,2000")));
}

/// The rows span 209 days, so the executor dies with some of its files written and most not.
#[test]
fn the_files_of_an_executor_that_is_killed_during_a_write_never_show() {
    let (cluster, folder) = (Cluster::start(2), tempfile::tempdir().unwrap());
    let table = folder.path().to_str().unwrap();
    let mut client = Process::start(&mut cluster.client(&write(table, "b", 1, 300_000)));
    eventually(|| (files_in(folder.path()).len() >= 20).then_some(()), || client.stderr());
    cluster.executors[0].signal("KILL");
    assert_eq!(last_line(client.finish()), "300000");
    assert_eq!(body(&cluster.run(&marks(table)).unwrap()), ["1,300000,300000"]);
}
