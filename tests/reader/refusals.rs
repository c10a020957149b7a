use super::Folder;
use crate::support::assert_mentions;

const ALL: &str = "FROM read_positions('~/a.csv')";

async fn refusal(content: &str) -> String {
    Folder::with(&[("a.csv", content.as_bytes())]).error(ALL).await
}

#[tokio::test]
async fn a_file_that_is_no_table_of_positions_names_the_fix() {
    assert_mentions(&Folder::with(&[]).error(ALL).await, &["a.csv", "Check the path"]);
    assert_mentions(&refusal("").await, &["a.csv", "empty"]);
    assert_mentions(&refusal("truck,seen,lon,lat\n").await, &["a.csv", "truck, seen", "id => 'column', t => 'column'"]);
    assert_mentions(&refusal("id,t,lon,lat\n1,1,500000,6000000\n").await, &["out of range", "projected"]);
    assert_mentions(&refusal("id,t,lon,lat\n1,1,40,-120\n").await, &["swapped", "lon =>"]);
}

#[tokio::test]
async fn a_malformed_row_is_named_by_file_line_column_and_value() {
    let after_two =
        |row: &'static str| async move { refusal(&format!("mmsi,t,lon,lat\n1,1,10,57\n\n1,2,10,57\n{row}\n")).await };
    assert_mentions(&after_two("1,3,ten,57").await, &["a.csv, line 5, column 'lon': 'ten'", "on_error => 'skip'"]);
    assert_mentions(&after_two("1,noon,10,57").await, &["line 5, column 't': 'noon'"]);
    assert_mentions(&after_two("2.11E+08,3,10,57").await, &["line 5", "2.11E+08", "lost digits"]);
    assert_mentions(&after_two("1,3,10").await, &["line 5", "column 'lat' is missing"]);
    assert_mentions(&after_two("1,3,10,57,9").await, &["line 5", "5 fields"]);
    assert_mentions(&after_two("1,3,\"10,57").await, &["line 5", "quote"]);
}

#[tokio::test]
async fn a_late_value_that_contradicts_its_column_is_not_lost() {
    let text = format!("id,t,lon,lat,code\n{}a,2,10,57,X9\n", "a,1,10.000000,57.000000,5\n".repeat(45_000));
    let folder = Folder::with(&[("a.csv", text.as_bytes())]);
    assert_mentions(&folder.error(ALL).await, &["line 45002", "'X9'", "types => 'code text'"]);
    assert_eq!(folder.rows("SELECT max(code) FROM read_positions('~/a.csv', types => 'code text')").await, ["X9"]);
}

#[tokio::test]
async fn limits_are_refused_by_name() {
    assert_mentions(&refusal(&"x".repeat(3 << 20)).await, &["line length limit of 1 MiB"]);
    assert_mentions(&refusal(&"c,".repeat(10_001)).await, &["column limit of 10000"]);
}
