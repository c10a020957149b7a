//! What earlier versions stored still opens. `fixtures/version_1.sql` says what the files hold.

use std::fs;

use super::{Folder, copy_folder};
use crate::support::root;

fn copy_of_fixtures() -> Folder {
    let folder = Folder::new();
    copy_folder(&root().join("tests/tables/fixtures"), &folder.path(""));
    folder
}

#[test]
fn a_table_and_a_trajectory_file_of_format_1_hold_what_was_written() {
    let folder = copy_of_fixtures();
    let script = fs::read_to_string(folder.path("version_1.sql")).unwrap();
    let (query, _) = script.split_once("COPY (").unwrap().1.split_once(") TO ").unwrap();
    let expected = folder.sql(query);
    assert!(expected[0].contains("POINT(11 56)@2024-05-05 01:00:00+00)"), "{expected:?}");
    assert_eq!(folder.sql("FROM 'version_1.parquet'"), expected);
    assert_eq!(folder.sql("FROM 'version_1' WHERE id = 1 AND eDwithin(trip, ST_Point(10, 55), 1)"), expected);
}

#[test]
fn a_table_of_format_1_knows_its_batches() {
    let folder = copy_of_fixtures();
    let ids = "SELECT id FROM 'version_1' ORDER BY id";
    assert_eq!(folder.sql(ids), ["1", "3"]);
    folder.sql("COPY (SELECT * REPLACE (4 AS id) FROM 'version_1.parquet') TO 'version_1' STORED AS WAKELINE OPTIONS (batch 'replaced')");
    assert_eq!(folder.sql(ids), ["1", "4"]);
    assert_eq!(folder.sql("UPDATE 'version_1' SET id = 5 WHERE id = 1"), ["1"]);
    assert_eq!(folder.sql(ids), ["4", "5"]);
}
