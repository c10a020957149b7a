//! Finding, joining and being refused by a scheduler.

use std::process::Command;

use super::process::eventually;
use super::{Cluster, last_line, outcome, wakeline};
use crate::support::{self, assert_mentions};

#[test]
fn a_client_says_when_there_is_no_executor() {
    assert_mentions(
        &Cluster::start(0).run("SELECT 1").unwrap_err(),
        &["no executors", "wakeline executor --scheduler"],
    );
}

#[test]
fn executors_wait_for_a_scheduler_and_rejoin_one_that_restarts() {
    let mut cluster = Cluster::start(1);
    cluster.scheduler.signal("TERM");
    cluster.scheduler.finish().unwrap();
    assert_mentions(&cluster.run("SELECT 1").unwrap_err(), &["cannot reach a scheduler", &cluster.address]);

    let latecomer = cluster.executor();
    latecomer.wait_for("waiting for a scheduler");
    cluster.scheduler = Cluster::scheduler_on(cluster.port());
    let log = || cluster.scheduler.stderr();
    eventually(|| (log().matches("joined").count() == 2).then_some(()), log);
    assert_eq!(last_line(cluster.run("SELECT sum(value) FROM generate_series(1, 4)")), "10");
}

#[test]
fn another_version_is_refused_with_both_named() {
    let cluster = Cluster::start(0);
    let ours = env!("CARGO_PKG_VERSION");
    let other = ours.replace(|character: char| character.is_ascii_digit(), "9");
    // The binary, with only the version that it announces changed.
    let folder = tempfile::tempdir().unwrap();
    let binary = folder.path().join("wakeline");
    let script = format!(r#"LC_ALL=C sed 's|wakeline/{ours}|wakeline/{other}|g' "$0" > "$1" && chmod +x "$1""#);
    assert!(Command::new("sh").args(["-c", &script]).arg(support::binary()).arg(&binary).status().unwrap().success());

    let client = ["--cluster", &cluster.address, "-c", "SELECT 1"];
    let executor = ["executor", "--threads", "1", "--scheduler", &cluster.address];
    for arguments in [&client[..], &executor[..]] {
        let refusal = outcome(Command::new(&binary).args(arguments)).unwrap_err();
        assert_mentions(&refusal, &[&format!("it runs wakeline {ours}"), &format!("this is wakeline {other}")]);
    }
}

#[test]
fn everything_listens_on_loopback_without_a_warning() {
    let cluster = Cluster::start(1);
    assert!(cluster.address.starts_with("127.0.0.1:"));
    assert_mentions(&cluster.executors[0].wait_for("joined"), &["executor on 127.0.0.1:"]);
    assert!(!(cluster.scheduler.stderr() + &cluster.executors[0].stderr()).contains("warning"));
}

#[test]
fn binding_another_address_warns() {
    // Each fails just after its warning, so that nothing comes to listen beyond loopback.
    let cluster = Cluster::start(0);
    let scheduler = ["scheduler", "--port", cluster.port()];
    let executor = ["executor", "--threads", "1", "--scheduler", &cluster.address, "--work-dir", "/dev/null/work"];
    for (role, failure) in
        [(&scheduler[..], "cannot listen on 0.0.0.0"), (&executor[..], "cannot write to /dev/null/work")]
    {
        let log = outcome(wakeline(&Vec::new()).args(role).args(["--bind", "0.0.0.0"])).unwrap_err();
        assert_mentions(&log, &["warning", "no authentication", failure]);
    }
}

#[tokio::test]
async fn a_malformed_address_is_refused() {
    for address in ["", "localhost:port", "localhost:99999", "localhost:1/path"] {
        let error = wakeline::connect(address).await.err().unwrap().to_string();
        assert_mentions(&error, &["HOST:PORT"]);
    }
}
