//! The shell, on a pseudo-terminal.
#![cfg(unix)]

use std::path::Path;

use rexpect::session::{PtySession, spawn_command};

use crate::support::{binary, root};

const PROMPT: &str = "wakeline> ";

fn open(history: &Path) -> PtySession {
    let mut command = std::process::Command::new("sh");
    command.args(["-c", "stty cols 80 rows 24; exec \"$0\""]).arg(binary()).current_dir(root());
    command.env("TERM", "xterm").env("WAKELINE_HISTORY", history.join("history"));
    let mut shell = spawn_command(command, Some(120_000)).unwrap();
    shell.exp_string(PROMPT).unwrap();
    shell
}

/// Types `keys`, waits for `wanted` and then the prompt, and gives all that came between the keys and the prompt.
fn type_and_see(shell: &mut PtySession, keys: &str, wanted: &str) -> String {
    shell.send(keys).unwrap();
    shell.flush().unwrap();
    let before = shell.exp_string(wanted).unwrap();
    // The terminal passes bytes on as if each were a character.
    let seen = before + wanted + &shell.exp_string(PROMPT).unwrap();
    String::from_utf8_lossy(&seen.chars().map(|byte| byte as u8).collect::<Vec<_>>()).into_owned()
}

#[test]
fn it_edits_completes_explains_and_remembers() {
    let folder = tempfile::tempdir().unwrap();
    let mut shell = open(folder.path());
    type_and_see(&mut shell, "SELECT 6000 +\r 1234 AS total;\r", "7234");
    let keys =
        "CREATE VIEW harbour AS SELECT id AS vessel FROM read_pos\t('examples/dat\tnoaa_new_york_w\t') LIMIT 1;\r";
    type_and_see(&mut shell, keys, " s\u{1b}");
    type_and_see(&mut shell, "SELECT vess\t FROM harb\t;\r", "367466930");
    type_and_see(&mut shell, "\\d\r", "VIEW");
    type_and_see(&mut shell, "\\d harbour\r", "Int64");
    type_and_see(&mut shell, "\\h haversine_length\r", "Example:");
    type_and_see(&mut shell, "\\h corses\r", "Did you mean courses?");
    type_and_see(&mut shell, "\\?\r", "Ctrl-R");
    type_and_see(&mut shell, "SELECT 111 * 5;\r", "555");
    shell.send_line("\\q").unwrap();
    shell.exp_eof().unwrap();

    type_and_see(&mut open(folder.path()), "\u{1b}[A\r", "555");
}

#[test]
fn a_table_fits_the_terminal() {
    let folder = tempfile::tempdir().unwrap();
    let keys = "SELECT value, repeat('x', 500) AS long FROM range(1000);\r";
    let seen = type_and_see(&mut open(folder.path()), keys, "1000 rows, the first 40 shown");
    let rows: Vec<&str> = seen.lines().filter(|line| line.contains("x…")).collect();
    assert_eq!(rows.len(), 40);
    assert!(rows.iter().all(|row| row.trim_end().chars().count() <= 80));
}

#[test]
fn it_answers_to_other_shells_commands_and_switches_formats() {
    let folder = tempfile::tempdir().unwrap();
    let script = folder.path().join("ships.sql");
    std::fs::write(&script, "CREATE TABLE ships AS SELECT 7 * 6 AS answer;").unwrap();
    let mut shell = open(folder.path());
    type_and_see(&mut shell, "help\r", "Ctrl-R");
    type_and_see(&mut shell, &format!("\\i {}\r", script.display()), " s\u{1b}");
    type_and_see(&mut shell, ".tables\r", "BASE TABLE");
    type_and_see(&mut shell, "\\x\r", "now expanded");
    assert!(type_and_see(&mut shell, "FROM ships;\r", "1 row").contains("answer │ 42"));
    type_and_see(&mut shell, ".mode ndjson\r", "now ndjson");
    type_and_see(&mut shell, "FROM ships;\r", r#"{"answer":42}"#);
    shell.send_line(".exit").unwrap();
    shell.exp_eof().unwrap();
}

#[test]
fn a_table_has_types_plain_headings_and_its_key_columns() {
    let folder = tempfile::tempdir().unwrap();
    let mut shell = open(folder.path());
    let keys = "SELECT max(value) * 2, TIMESTAMP '2020-12-03 05:30:00' - TIMESTAMP '2020-12-01' AS d FROM range(3);\r";
    let seen = type_and_see(&mut shell, keys, "1 row");
    crate::support::assert_mentions(
        &seen,
        &["│ max(value) * 2 │", "bigint", "interval", "2 days 05:30:00", "\u{1b}[32mSELECT"],
    );
    let keys = "SELECT 1 AS id, repeat('a', 30) AS a, repeat('b', 30) AS b, repeat('c', 30) AS c, 10.25 AS lon, 55.75 AS lat;\r";
    crate::support::assert_mentions(
        &type_and_see(&mut shell, keys, "1 row"),
        &["10.25 │", "55.75 │", "No room for: c"],
    );
}

#[test]
fn ctrl_c_cancels_the_query_and_keeps_the_shell() {
    let folder = tempfile::tempdir().unwrap();
    let mut shell = open(folder.path());
    shell.send_line("SELECT sum(value % 7) FROM range(100000000000000);").unwrap();
    shell.exp_string("Ctrl-C cancels").unwrap();
    type_and_see(&mut shell, "\u{3}", "cancelled");
    type_and_see(&mut shell, "SELECT 6000 + 1234;\r", "7234");
}
