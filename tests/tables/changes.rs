//! The files that a change or a failed write leaves, and the versions before it.

use std::fs;

use super::{Folder, backdate_removals, marks, write};
use crate::cluster::Cluster;
use crate::cluster::process::eventually;
use crate::support::{assert_mentions, rows};

#[test]
fn a_change_rewrites_only_the_files_that_hold_a_match() {
    let folder = Folder::new();
    folder.sql(&write("t", "", 1, 4000));
    let actions = |version| {
        let entry = fs::read_to_string(folder.commit(version)).unwrap();
        [r#"{"remove":"#, r#"{"add":"#].map(|action| entry.matches(action).count())
    };
    // No statistics can tell which of the three days has this row.
    assert_eq!(folder.sql("DELETE FROM 't' WHERE id % 3000 = 2000"), ["1"]);
    assert_eq!(folder.sql("UPDATE 't' SET mark = 2 WHERE id % 3000 = 2001"), ["1"]);
    assert_eq!(folder.sql("DELETE FROM 't' WHERE t < '2024-05-05'"), ["1440"]);
    assert_eq!([1, 2, 3].map(actions), [[1, 1], [1, 1], [1, 0]]);
    assert_eq!(folder.sql(&marks("t")), ["1,2558,2558", "2,1,1"]);
}

#[test]
fn a_write_that_fails_midway_leaves_no_file() {
    let folder = Folder::new();
    folder.sql(&write("t", "", 1, 10));
    // A file stands where the folder of the last of 14 days belongs.
    fs::write(folder.path("t/_wl_date=2024-05-17"), "").unwrap();
    let before = folder.data_files();
    let error = folder.run(&["--threads", "4", "-c", &write("t", "", 2, 20_000)]).unwrap_err();
    assert_mentions(&error, &["cannot write a file of the table", "unchanged"]);
    assert_eq!(folder.data_files(), before);

    let cluster = Cluster::start(2);
    let error = cluster.run(&write(folder.path("t").to_str().unwrap(), "", 2, 20_000)).unwrap_err();
    assert_mentions(&error, &["cannot write a file of the table"]);
    eventually(|| (folder.data_files() == before).then_some(()), || format!("{:?}", folder.data_files()));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_change_that_datafusion_plans_reaches_only_its_rows() {
    let (folder, ctx) = (Folder::new(), wakeline::session().unwrap());
    folder.sql(&write("t", "a", 1, 5));
    rows(&ctx, &format!("CREATE EXTERNAL TABLE t STORED AS WAKELINE LOCATION '{}'", folder.path("t").display())).await;
    let run = async |sql: &str| ctx.sql(sql).await?.collect().await;
    run("DELETE FROM t WHERE id IN (SELECT value FROM range(2))").await.unwrap();
    run("DELETE FROM t WHERE false").await.unwrap();
    run("UPDATE t AS a SET mark = a.id * 2 WHERE EXISTS (SELECT 1 FROM t WHERE t.id = a.id + 1)").await.unwrap();
    assert_mentions(&run("DELETE FROM t LIMIT 1").await.unwrap_err().to_string(), &["this form of change"]);
    assert_eq!(folder.sql("SELECT id, mark FROM 't' ORDER BY id"), ["2,4", "3,6", "4,1"]);
    run("TRUNCATE t").await.unwrap();
    assert_eq!(folder.sql("SELECT count(*) FROM 't'"), ["0"]);
}

#[test]
fn a_time_stands_for_the_last_version_committed_by_then() {
    let folder = Folder::new();
    folder.sql(&(0..5).map(|mark| write("t", "a", mark, 1) + ";").collect::<String>());
    for version in 0..5 {
        let entry = fs::read_to_string(folder.commit(version)).unwrap();
        let (notes, rest) = entry.split_once('\n').unwrap();
        let mut notes: serde_json::Value = serde_json::from_str(notes).unwrap();
        // One a day from 1 January 2025.
        notes["commitInfo"]["timestamp"] = (1_735_689_600_000 + version * 86_400_000).into();
        fs::write(folder.commit(version), format!("{notes}\n{rest}")).unwrap();
    }
    let at = |time: &str| format!("SELECT mark FROM read_table('t', at => '{time}')");
    let times = ["2025-01-01", "2025-01-03 23:59:59.999", "2025-01-04", "2025-01-04T01:00:00+02:00", "2030-01-01"];
    assert_eq!(times.map(|time| folder.sql(&at(time)).concat()), ["0", "2", "3", "2", "4"]);

    backdate_removals(&folder.commit(1));
    folder.run(&["table", "vacuum", "t"]).unwrap();
    assert_mentions(&folder.error(&at("2025-01-01")), &["is missing. A vacuum deletes"]);
}
