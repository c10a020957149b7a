//! Processes that die, freeze or leave while a query runs.

use super::process::{Process, eventually};
use super::web::{self, Site, Web};
use super::{Cluster, files_in, last_line};
use crate::support::assert_mentions;

/// 1,000 times the sum of `early`, plus the sum of `late`.
const ANSWER: &str = "501000500";

/// A query held in its second stage: both executors have written a part of the first, and are reading `late`.
fn held_query(cluster: &Cluster) -> (Web, Process) {
    let web = Web::serve(Site { hold: Some("/late"), ..web::numbers() });
    let sql = format!(
        "{} {} SELECT sum(n + total) FROM (SELECT sum(n) AS total FROM early) CROSS JOIN late",
        web::numbers_table("early", &web.url),
        web::numbers_table("late", &web.url)
    );
    let client = Process::start(&mut cluster.client(&sql));
    web.wait_until_holding(2);
    (web, client)
}

#[test]
fn a_query_survives_a_killed_executor() {
    let cluster = Cluster::start(2);
    let (web, mut client) = held_query(&cluster);
    cluster.executors[0].signal("KILL");
    cluster.scheduler.wait_for("is gone");
    web.site().hold = None;
    assert_eq!(last_line(client.finish()), ANSWER);
}

#[test]
fn only_the_lost_part_of_a_scan_is_read_again() {
    let cluster = Cluster::start(2);
    let web = Web::serve(Site { hold: Some("/numbers"), ..web::numbers() });
    let sql = format!("{} SELECT count(*), sum(n) FROM numbers", web::numbers_table("numbers", &web.url));
    let mut client = Process::start(&mut cluster.client(&sql));
    web.wait_until_holding(2);
    cluster.executors[0].signal("KILL");
    web.site().hold = None;
    assert_eq!(last_line(client.finish()), "1000,500500");
    assert_eq!(cluster.scheduler.stderr().matches("started").count(), 1, "the job resumes, and does not start again");
}

/// The other executor finishes its part of the second stage first, and that part must not count twice.
#[test]
fn a_query_survives_an_executor_that_is_killed_and_not_yet_missed() {
    let cluster = Cluster::start(2);
    let (web, mut client) = held_query(&cluster);
    cluster.executors[1].signal("KILL");
    web.site().hold = None;
    assert_eq!(last_line(client.finish()), ANSWER);
}

#[test]
fn a_query_survives_a_frozen_executor_which_then_rejoins() {
    let cluster = Cluster::start(2);
    let (web, mut client) = held_query(&cluster);
    cluster.executors[0].signal("STOP");
    web.site().hold = None;
    assert_eq!(last_line(client.finish()), ANSWER);

    cluster.executors[0].signal("CONT");
    let log = || cluster.scheduler.stderr();
    eventually(|| (log().matches("joined").count() == 3).then_some(()), log);
}

#[test]
fn a_stopped_executor_hands_back_its_work_and_removes_its_files() {
    let mut cluster = Cluster::start(2);
    let (web, mut client) = held_query(&cluster);
    cluster.executors[0].signal("TERM");
    cluster.executors[0].finish().unwrap();
    assert_eq!(std::fs::read_dir(cluster.work_dir.path()).unwrap().count(), 1);
    web.site().hold = None;
    assert_eq!(last_line(client.finish()), ANSWER);
}

#[test]
fn a_client_says_so_when_the_scheduler_is_killed() {
    let cluster = Cluster::start(2);
    let (web, mut client) = held_query(&cluster);
    cluster.scheduler.signal("KILL");
    assert_mentions(&client.finish().unwrap_err(), &["lost the scheduler", &cluster.address]);
    web.wait_until_holding(0);
}

#[test]
fn a_client_says_so_when_the_scheduler_freezes() {
    let cluster = Cluster::start(2);
    let (_web, mut client) = held_query(&cluster);
    cluster.scheduler.signal("STOP");
    assert_mentions(&cluster.run("SELECT 1").unwrap_err(), &["cannot reach a scheduler", "does not answer"]);
    assert_mentions(&client.finish().unwrap_err(), &["lost the scheduler"]);
}

#[test]
fn a_client_says_so_when_every_executor_leaves() {
    let cluster = Cluster::start(2);
    let (_web, mut client) = held_query(&cluster);
    cluster.executors.iter().for_each(|executor| executor.signal("TERM"));
    assert_mentions(&client.finish().unwrap_err(), &["no executors"]);
}

#[test]
fn the_tasks_and_files_of_a_query_go_with_its_client() {
    let cluster = Cluster::start(2);
    for signal in ["INT", "KILL"] {
        let (web, client) = held_query(&cluster);
        assert!(!files_in(cluster.work_dir.path()).is_empty());
        client.signal(signal);
        web.wait_until_holding(0);
        let files = || files_in(cluster.work_dir.path());
        eventually(|| files().is_empty().then_some(()), || format!("the removal of {:?}", files()));
    }
    assert_eq!(last_line(cluster.run("SELECT sum(value) FROM generate_series(1, 4)")), "10");
}
