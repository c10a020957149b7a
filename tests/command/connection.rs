//! `Connection`, as a service uses it.

use std::io::Read;
use std::net::TcpListener;
use std::num::NonZeroUsize;
use std::time::Duration;

use futures::executor::block_on;
use futures::{StreamExt, TryStreamExt};
use wakeline::datafusion::arrow::util::display::array_value_to_string;
use wakeline::datafusion::common::ScalarValue;
use wakeline::{Connection, Execution, Limits};

fn connection() -> Connection {
    Connection::open(&Limits::default().threads(NonZeroUsize::MIN)).unwrap()
}

/// The cells of a result, row by row. No Tokio runtime is needed to wait for them.
fn cells(execution: &mut Execution) -> Vec<String> {
    let batches: Vec<_> = block_on(execution.try_collect()).unwrap();
    let rows = batches.iter().flat_map(|batch| (0..batch.num_rows()).map(move |row| (batch, row)));
    rows.flat_map(|(batch, row)| batch.columns().iter().map(move |column| array_value_to_string(column, row).unwrap()))
        .collect()
}

fn run(db: &Connection, sql: &str) -> Vec<String> {
    cells(&mut db.prepare(sql).unwrap().execute())
}

fn error(mut execution: Execution) -> wakeline::Error {
    block_on(execution.next()).unwrap().unwrap_err()
}

#[test]
fn preparing_changes_nothing_and_each_execution_does() {
    let db = connection();
    let script = db.prepare_script("CREATE TABLE t (n INT);\nINSERT INTO t VALUES (?), (? + 1)").unwrap();
    assert!(!db.session().table_exist("t").unwrap());
    assert!(block_on(script[0].dataframe()).unwrap_err().to_string().starts_with("only a query"));
    assert_eq!((script[1].line(), script[1].parameters()), (2, vec!["1".into(), "2".into()]));
    cells(&mut script[0].execute());
    for _ in 0..2 {
        cells(&mut script[1].bind("1", -5).bind("2", 10).execute());
    }
    assert_eq!(run(&db, "SELECT sum(n) FROM t"), ["12"]);
    for (sql, is_query) in [("FROM t", true), ("(SELECT 1)", true), ("SELECT 1 INTO u", false), ("DROP TABLE t", false)]
    {
        assert_eq!(db.prepare(sql).unwrap().is_query(), is_query, "{sql}");
    }
}

#[test]
fn a_parameter_is_a_value_of_its_own_type() {
    let echo = connection().prepare("SELECT $v").unwrap();
    let list = ScalarValue::new_list_nullable(&["a".into(), "b'".into()], &ScalarValue::from("").data_type());
    for (value, expected) in [
        (ScalarValue::from("'; DROP TABLE t; --"), "'; DROP TABLE t; --"),
        (ScalarValue::from(-2.0), "-2.0"),
        (ScalarValue::from(1e300), "1e300"),
        (ScalarValue::from(f64::NEG_INFINITY), "-inf"),
        (ScalarValue::from(true), "true"),
        (ScalarValue::Binary(Some(vec![0, 255])), "00ff"),
        (ScalarValue::Date32(Some(1)), "1970-01-02"),
        (ScalarValue::TimestampMicrosecond(Some(1_500_000), None), "1970-01-01T00:00:01.500"),
        (ScalarValue::List(list), "[a, b']"),
    ] {
        assert_eq!(cells(&mut echo.bind("v", value).execute()), [expected]);
    }
    let hour = connection().prepare("SELECT $v = INTERVAL '1 hour'").unwrap();
    assert_eq!(cells(&mut hour.bind("v", ScalarValue::DurationMicrosecond(Some(3_600_000_000))).execute()), ["true"]);
    let among = connection().prepare("SELECT count(*) FROM range(5) WHERE value NOT IN $v").unwrap();
    for (numbers, expected) in [(vec![1_i64.into(), 3_i64.into()], "3"), (vec![], "5")] {
        let list = ScalarValue::new_list_nullable(&numbers, &ScalarValue::from(0_i64).data_type());
        assert_eq!(cells(&mut among.bind("v", ScalarValue::List(list)).execute()), [expected]);
    }
    assert_eq!(error(echo.execute()).to_string(), "$v on line 1 has no value.");
}

#[test]
fn each_statement_has_its_own_warnings_and_progress() {
    let (db, folder) = (connection(), tempfile::tempdir().unwrap());
    let count = db.prepare("SELECT count(lon) FROM read_positions($1)").unwrap();
    let [mut good, mut bad] = [("good", 11), ("bad", 999)].map(|(name, lon)| {
        let path = folder.path().join(format!("{name}.csv"));
        std::fs::write(&path, format!("id,t,lon,lat\n1,2024-01-01 10:00:00,10,50\n1,2024-01-01 11:00:00,{lon},50\n"))
            .unwrap();
        count.bind("1", path.to_str().unwrap()).execute()
    });
    let mut xor = db.prepare("SELECT 2 ^ 3").unwrap().execute();
    assert_eq!([&mut bad, &mut good, &mut xor].map(cells), [["1"], ["2"], ["1"]]);
    assert_eq!(bad.take_warnings(), ["1 row had coordinates out of range, so lon and lat are NULL there"]);
    assert!(xor.take_warnings()[0].contains("XOR"));
    assert_eq!((good.take_warnings(), good.progress()), (vec![], Some(1.0)));
}

#[test]
fn planning_that_waits_for_a_server_holds_up_nothing_and_can_be_cancelled() {
    let (db, silent) = (connection(), TcpListener::bind("127.0.0.1:0").unwrap());
    let url = format!("http://{}/ais.csv", silent.local_addr().unwrap());
    let mut waiting = db.prepare("FROM read_positions($url)").unwrap().bind("url", url).execute();
    let (mut request, _) = silent.accept().unwrap();
    assert_eq!(run(&db, "SELECT 1"), ["1"]);
    waiting.cancel();
    assert!(error(waiting).is_cancelled());
    // The request is given up long before its own timeout.
    request.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
    request.read_to_end(&mut Vec::new()).unwrap();
}

#[test]
fn errors_have_the_shells_wording_and_deep_sql_needs_no_deep_stack() {
    let db = connection();
    let slip = db.prepare_script("SELECT 1;\nSELECT 1 +* 2").err().unwrap().to_string();
    assert!(slip.starts_with("in the SQL: ") && slip.ends_with("SELECT 1 +* 2\n            ^"), "{slip}");
    let unknown = error(db.prepare("SELECT lonn FROM (SELECT 1 AS lon)").unwrap().execute());
    assert_eq!(unknown.to_string(), "there is no column lonn. Did you mean lon? The columns are: lon");
    assert_eq!(run(&db, &format!("SELECT 0{} AS n", " + 1".repeat(500))), ["500"]);
}
