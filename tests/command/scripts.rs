use std::io::{Read, Write};
use std::process::{Output, Stdio};

use crate::support::{assert_mentions, wakeline};

fn run(arguments: &[&str]) -> Output {
    wakeline().args(arguments).stdin(Stdio::null()).output().unwrap()
}

#[track_caller]
fn stdout(arguments: &[&str]) -> String {
    let output = run(arguments);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn failure(code: i32, arguments: &[&str]) -> String {
    let output = run(arguments);
    assert_eq!((output.status.code(), output.stdout.as_slice()), (Some(code), &b""[..]));
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn each_format_prints_full_precision_and_iso_times() {
    let sql = "SELECT 0.1 + 0.2 AS x, 'a,\"b' AS s, NULL::BIGINT AS n, '2024-05-04T10:00:00.25Z'::TIMESTAMP AT TIME ZONE 'UTC' AS t";
    let row = r#"{"x":0.30000000000000004,"s":"a,\"b","n":null,"t":"2024-05-04T10:00:00.250Z"}"#;
    assert_eq!(stdout(&["-c", sql]), "x,s,n,t\n0.30000000000000004,\"a,\"\"b\",,2024-05-04T10:00:00.250Z\n");
    assert_eq!(stdout(&["--format", "ndjson", "-c", sql]), format!("{row}\n"));
    assert_eq!(stdout(&["--format", "json", "-c", sql]), format!("[\n{row}\n]\n"));
    assert_eq!(
        stdout(&["--format", "table", "-c", "SELECT 7 AS id, 'a\u{1b}b' AS s"]),
        "┌────────┬──────────┐\n│     id │ s        │\n│ bigint │ text     │\n├────────┼──────────┤\n\
         │      7 │ a\\u{1b}b │\n└────────┴──────────┘\n1 row\n"
    );
}

#[test]
fn a_result_without_rows_keeps_its_header_and_a_definition_prints_nothing() {
    let sql = "CREATE VIEW v AS SELECT 1 AS a; FROM v WHERE a = 2";
    assert_eq!(stdout(&["-c", sql]), "a\n");
    assert_eq!(stdout(&["--format", "json", "-c", sql]), "[]\n");
}

#[test]
fn json_is_one_document_across_batches() {
    let text = stdout(&["--format", "json", "-c", "SELECT value FROM range(20000)"]);
    assert_eq!(serde_json::from_str::<Vec<serde_json::Value>>(&text).unwrap().len(), 20_000);
}

#[test]
fn a_set_value_is_never_sql() {
    let arguments = ["--set", "a=x'; SELECT 2 --", "--set", "n=-3", "-c", "SELECT $a AS a, 1 -$n AS n, '$a' AS text"];
    assert_eq!(stdout(&arguments), "a,n,text\nx'; SELECT 2 --,4,$a\n");
    assert_mentions(&failure(1, &["--set", "day=1", "-c", "SELECT $dya"]), &["$dya", "--set"]);
}

#[test]
fn a_script_from_windows_runs_from_stdin() {
    let script = "\u{feff}-- a note; not a statement\r\nSELECT 'æ' AS a;\r\nSELECT 2 AS b \r\n";
    let mut child = wakeline().stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let utf16: Vec<u8> = script.encode_utf16().flat_map(u16::to_le_bytes).collect();
    child.stdin.take().unwrap().write_all(&utf16).unwrap();
    assert_eq!(String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap(), "a\næ\nb\n2\n");
}

#[test]
fn a_failed_query_exits_with_1_and_names_its_place() {
    let folder = tempfile::tempdir().unwrap();
    let script = folder.path().join("job.sql");
    std::fs::write(&script, "CREATE VIEW ships AS SELECT 1 AS a;\n\nFROM shps;").unwrap();
    assert_mentions(&failure(1, &["-f", script.to_str().unwrap()]), &["job.sql", "line 3", "Did you mean ships?"]);
    assert_mentions(&failure(1, &["-c", "SELECT 1;\nSELECT (2 + FROM"]), &["in the SQL"]);
    assert_mentions(&failure(1, &["-c", "SELECT haversin(1, 2, 3, 4)"]), &["haversine"]);
    assert_mentions(&failure(1, &["-c", "SELECT haversine_length(1)"]), &["haversine_length(", "tgeogpoint"]);
}

#[test]
fn bad_usage_exits_with_2() {
    assert_mentions(&failure(2, &["--memory-limit", "lots", "-c", "SELECT 1"]), &["--memory-limit", "2G"]);
    assert_mentions(&failure(2, &["--threads", "0", "-c", "SELECT 1"]), &["--threads"]);
    assert_mentions(&failure(2, &["--set", "day", "-c", "SELECT 1"]), &["NAME=VALUE"]);
    assert_mentions(&failure(2, &["-f", "no-such.sql"]), &["no-such.sql"]);
}

#[test]
fn an_endless_file_is_refused_by_its_limit_whatever_reads_it() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(1 << 30).unwrap();
    let path = file.path().to_str().unwrap();
    assert_mentions(&failure(2, &["-f", path]), &["size limit of 16 MiB"]);
    for (call, limit) in [("read_positions('~')", "1 MiB"), ("'~'", "1 MiB"), ("read_areas('~')", "256 MiB")] {
        assert_mentions(&failure(1, &["-c", &format!("FROM {}", call.replace('~', path))]), &["limit of", limit]);
    }
}

#[test]
fn standard_input_can_be_read_twice() {
    use std::io::Write;
    let sql = "SELECT count(*) AS n, (SELECT max(sog) FROM '/dev/stdin') AS most FROM read_positions('-')";
    let mut command = crate::support::wakeline();
    let mut child = command
        .args(["-c", sql])
        .stdin(std::process::Stdio::piped())
        .stdout(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(b"mmsi,t,lon,lat,sog\n1,2024-05-04T10:00:00,10,55,3\n2,2024-05-04T10:00:00,10,55,8\n")
        .unwrap();
    assert_eq!(child.wait_with_output().unwrap().stdout, b"n,most\n2,8\n");
}

#[test]
fn writing_a_folder_twice_warns() {
    let folder = tempfile::tempdir().unwrap();
    let copy = format!(
        "COPY (SELECT 1 AS day, 2 AS x) TO '{}' (FORMAT parquet, PARTITION_BY day);",
        folder.path().join("days").display()
    );
    assert!(run(&["-c", &copy]).stderr.is_empty());
    assert_mentions(&String::from_utf8_lossy(&run(&["-c", &copy]).stderr), &["warning", "OVERWRITE"]);
}

#[test]
fn dropping_the_blanks_around_a_text_warns() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("names.csv");
    std::fs::write(&path, "name,flag\r\nMiss Sally ,US\r\nAda,DK\r\n").unwrap();
    let warnings = |table: String| String::from_utf8(run(&["-c", &format!("FROM {table}")]).stderr).unwrap();
    assert_mentions(&warnings(format!("'{}'", path.display())), &["blanks around 1 text", "read_csv"]);
    assert_eq!(warnings(format!("read_csv('{}')", path.display())), "");
}

#[test]
fn a_time_that_stays_text_in_json_warns_once() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("reports.ndjson");
    std::fs::write(&path, "{\"ID\": 1, \"name\": \"Ada\", \"seen\": \"2024-03-01T00:00:00.000Z\"}\n").unwrap();
    let warnings = String::from_utf8(run(&["-c", &format!("SELECT id FROM '{}'", path.display())]).stderr).unwrap();
    assert_mentions(&warnings, &["key seen is read as text", "TIMESTAMP"]);
    assert_eq!(warnings.lines().count(), 1);
}

#[test]
fn describe_names_our_types() {
    let described = stdout(&["-c", "DESCRIBE SELECT tint '1@2024-05-04' AS v"]);
    assert!(described.starts_with("column_name,data_type,is_nullable\nv,tint,"), "{described}");
}

#[test]
fn deep_sql_is_refused_by_its_limit() {
    let nested = format!("SELECT {}1{}", "(".repeat(20_000), ")".repeat(20_000));
    assert_mentions(&failure(1, &["-c", &nested]), &["nesting limit of 50"]);
    assert_mentions(
        &failure(1, &["-c", &format!("SELECT {}true", "NOT ".repeat(20_000))]),
        &["limit of 4000 operators"],
    );
    assert_mentions(&failure(1, &["-c", &format!("SELECT 1{}", "+1".repeat(50_000))]), &["limit of 4000 operators"]);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let mut command = wakeline();
    command.args(["-c", "FROM range(1000000000000)"]).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}

#[test]
fn warnings_go_to_stderr_once() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a.csv");
    std::fs::write(&file, "id,t,lon,lat\na,1,10,50\na,2,x,50\na,3,10,95\na,4,10,50\na,5,y,50\n").unwrap();
    let path = format!("path={}", file.display());
    let output = run(&["--set", &path, "-c", "SELECT count(lon) AS n FROM read_positions($path, on_error => 'skip')"]);
    assert_eq!(output.stdout, b"n\n2\n");
    let warnings = String::from_utf8(output.stderr).unwrap();
    assert_eq!(warnings.lines().count(), 2);
    assert_mentions(&warnings, &["skipped 2 malformed rows", "1 row had coordinates out of range"]);
}

#[test]
fn another_code_page_is_noticed_and_can_be_named() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a.csv");
    std::fs::write(&file, b"id,t,lon,lat\n\xcd\xe5\xe2\xe0,1,30,60\n").unwrap();
    let read = |option| run(&["-c", &format!("SELECT id FROM read_positions('{}'{option})", file.display())]);
    assert_mentions(&String::from_utf8(read("").stderr).unwrap(), &["encoding =>"]);
    assert_eq!(read(", encoding => 'windows-1251'").stdout, "id\nНева\n".as_bytes());
}

#[test]
fn the_version_and_completions_print() {
    assert_eq!(stdout(&["--version"]), format!("wakeline {}\n", env!("CARGO_PKG_VERSION")));
    assert_mentions(&stdout(&["completions", "bash"]), &["--memory-limit", "scheduler"]);
}

#[test]
fn the_first_example_ranks_ten_ships() {
    let text = stdout(&["-f", "examples/longest_route.sql"]);
    let kilometres: Vec<f64> =
        text.lines().skip(1).map(|line| line.split_once(',').unwrap().1.parse().unwrap()).collect();
    assert_eq!(kilometres.len(), 10);
    assert!(kilometres.is_sorted_by(|a, b| a >= b) && kilometres[9] > 0.0);
}

#[test]
fn xor_of_integers_warns_once_a_statement() {
    let warnings = |sql| String::from_utf8(run(&["-c", sql]).stderr).unwrap().matches("a ** b").count();
    assert_eq!(warnings("SELECT 3 ^ 2, 1 + 2 ^ 3 WHERE 1 ^ 1 = 0"), 1);
    assert_eq!(warnings("SELECT 3 ^ 2; SELECT (SELECT 3 ^ 2)"), 2);
    assert_eq!(warnings("SELECT 3.0 ^ 2, 3 ^ 2 + 0.5, 3 ** 2, xor(3, 2)"), 0);
}
