//! Queries within a memory limit.

use std::num::NonZeroUsize;
use std::process::Command;

use wakeline::Limits;

use crate::cluster::process::eventually;
use crate::support::{assert_mentions, binary, error, rows};

/// A thousand ships, each of which goes east along the equator for 999 thousandths of a degree: 111,084 m. One has no id.
const FLEET: &str =
    "(SELECT nullif(value % 1000, 7) AS id, to_timestamp(value / 1000) AS t, value / 1000 * 1e-3 AS lon, 0.0 AS lat
                      FROM range(1000000))";

fn within(threads: usize, bytes: usize) -> Limits {
    Limits::default().threads(NonZeroUsize::new(threads).unwrap()).memory_bytes(bytes)
}

#[tokio::test(flavor = "multi_thread")]
async fn trips_that_do_not_fit_spill_and_are_built_a_few_at_a_time() {
    let query = format!(
        "SELECT count(*), count(id), round(min(m)), round(max(m)), min(reports), max(reports), min(last) FROM (
           SELECT id, haversine_length(tgeogpoint_agg(lon, lat, t)) AS m, count(DISTINCT t) AS reports,
                  round(last_value(lon ORDER BY t), 3) AS last
           FROM {FLEET} GROUP BY id)"
    );
    for threads in [1, 2] {
        let ctx = wakeline::session_with(&within(threads, 24 << 20)).unwrap();
        assert_eq!(rows(&ctx, &query).await, [["1000", "999", "111084.0", "111084.0", "1000", "1000", "0.999"]]);
        assert_eq!(ctx.runtime_env().memory_pool.reserved(), 0);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn too_small_a_limit_is_an_error_that_leaves_no_files() {
    let spills = tempfile::tempdir().unwrap();
    let ctx = wakeline::session_with(&within(2, 8 << 20).temp_dir(spills.path())).unwrap();
    let query = format!("SELECT length(tgeogpoint_agg(lon, lat, t)) FROM {FLEET} GROUP BY lon > 2");
    assert_mentions(&error(&ctx, &query).await, &["one track of about", "--memory-limit"]);
    drop(ctx);
    eventually(|| std::fs::read_dir(spills.path()).unwrap().next().is_none().then_some(()), || "files remain".into());
}

#[test]
fn a_full_spill_disk_is_an_error_that_leaves_no_files() {
    let queries = [
        format!("SELECT length(tgeogpoint_agg(lon, lat, t)) FROM {FLEET} GROUP BY id"),
        format!("SELECT count(*) FROM courses({FLEET})"),
        format!("SELECT * FROM {FLEET} ORDER BY id, t"),
    ];
    for query in queries {
        let spills = tempfile::tempdir().unwrap();
        // A limit on the size of files fails a write as a full disk does, and needs no privileges.
        let mut command = Command::new("sh");
        command.args(["-c", r#"trap '' XFSZ; ulimit -f 100; exec "$@""#, "sh"]).arg(binary());
        command.args(["--threads=2", "--memory-limit=48M", "-c", &query, "--temp-dir"]).arg(spills.path());
        let output = command.output().unwrap();
        let place = format!("cannot spill to {}", spills.path().display());
        assert_mentions(&String::from_utf8_lossy(&output.stderr), &[&place, "File too large", "--temp-dir"]);
        assert_eq!(output.status.code(), Some(1));
        assert_eq!(std::fs::read_dir(spills.path()).unwrap().count(), 0);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_nested_loop_left_join_that_spills_keeps_each_row_once() {
    let ctx = wakeline::session_with(&within(2, 2 << 20)).unwrap();
    rows(&ctx, "SET datafusion.execution.batch_size = 100").await;
    rows(&ctx, "SET datafusion.optimizer.join_reordering = false").await;
    rows(&ctx, "CREATE TABLE a AS SELECT value, repeat('x', 1000) || value AS pad FROM range(3000)").await;
    let sql = "SELECT count(*), count(b.value)
               FROM a
               LEFT JOIN (SELECT value FROM range(20) UNION ALL SELECT value + 20 FROM range(20)) b
               ON a.value + b.value = 2 * b.value + length(pad) * 0";
    assert_eq!(rows(&ctx, sql).await, [["3000", "40"]]);
}
