//! Writers that are killed, and writers that race.

use std::time::Instant;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::{Folder, marks, write};
use crate::cluster::process::Process;

/// Eleven days, and so eleven files.
const ROWS: usize = 15_000;

fn whole(mark: usize) -> String {
    format!("{mark},{ROWS},{ROWS}")
}

#[test]
fn a_writer_killed_at_any_moment_leaves_its_batch_old_or_new() {
    let (folder, mut random) = (Folder::new(), StdRng::seed_from_u64(10));
    folder.sql(&write("t", "other", 0, ROWS));
    let started = Instant::now();
    folder.sql(&write("t", "day", 1, ROWS));
    let (usual, mut landed) = (started.elapsed(), 1);
    for mark in 2..22 {
        let writer = Process::start(&mut folder.command(&["-c", &write("t", "day", mark, ROWS)]));
        std::thread::sleep(usual.mul_f64(random.random_range(0.3..1.2)));
        drop(writer);
        let found = folder.sql(&marks("t"));
        if found.contains(&whole(mark)) {
            landed = mark;
        }
        assert_eq!(found, [whole(0), whole(landed)]);
    }
    folder.sql(&write("t", "day", 99, ROWS));
    assert_eq!(folder.sql(&marks("t")), [whole(0), whole(99)]);
}

fn at_once(folder: &Folder, scripts: impl Iterator<Item = String>) {
    let writers: Vec<Process> = scripts.map(|sql| Process::start(&mut folder.command(&["-c", &sql]))).collect();
    for mut writer in writers {
        writer.finish().unwrap();
    }
}

/// They also race to make the table, and pass a checkpoint of its log.
#[test]
fn four_writers_at_once_lose_nothing() {
    let folder = Folder::new();
    let script = |writer: usize| (0..6).map(|n| write("t", "", 6 * writer + n, 10) + ";").collect();
    at_once(&folder, (0..4).map(script));
    assert_eq!(folder.sql(&marks("t")), (0..24).map(|mark| format!("{mark},10,10")).collect::<Vec<_>>());
    assert!(folder.path("t/_delta_log/_last_checkpoint").exists());
}

#[test]
fn four_writers_of_one_batch_leave_it_once() {
    let folder = Folder::new();
    at_once(&folder, (0..4).map(|mark| write("t", "day", mark, ROWS)));
    let found = folder.sql(&marks("t"));
    assert!((0..4).any(|mark| found == [whole(mark)]), "{found:?}");
}

#[test]
fn writers_that_add_different_columns_keep_them_all() {
    let folder = Folder::new();
    let add = |n: usize| format!("COPY (SELECT {n} AS id, {n} AS c{n}) TO 't' STORED AS WAKELINE");
    at_once(&folder, (1..5).map(add));
    assert_eq!(folder.sql("SELECT c1, c2, c3, c4 FROM 't' ORDER BY id"), ["1,,,", ",2,,", ",,3,", ",,,4"]);
}

#[test]
fn a_time_finer_than_its_column_is_cut_with_a_warning() {
    let folder = Folder::new();
    let sql = "COPY (SELECT TIMESTAMP '2024-05-04 12:00:00.000001999' AS t) TO 't' STORED AS WAKELINE";
    let mut writer = Process::start(&mut folder.command(&["-c", sql]));
    writer.finish().unwrap();
    assert!(writer.stderr().contains("were cut to the precision of their column"), "{}", writer.stderr());
    assert_eq!(folder.sql("SELECT date_part('nanosecond', t) FROM 't'"), ["1000"]);
}
