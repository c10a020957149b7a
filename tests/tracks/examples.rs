//! The example scripts of tracks and events, run as a user would run them.

use std::path::Path;

use crate::support::{root, wakeline};

/// The cells of a script's last result. It runs in `folder`, where it may write files.
fn last_result(script: &str, folder: &Path, header: &str) -> Vec<Vec<String>> {
    std::os::unix::fs::symlink(root().join("examples"), folder.join("examples")).unwrap();
    let output = wakeline().current_dir(folder).args(["-f", script]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8(output.stdout).unwrap();
    let rows = text.lines().skip_while(|line| !line.starts_with(header)).skip(1);
    rows.map(|line| line.split(',').map(String::from).collect()).collect()
}

#[test]
fn the_tutorial_ends_in_a_csv_of_courses() {
    let folder = tempfile::tempdir().unwrap();
    assert!(!last_result("examples/courses.sql", folder.path(), "name,start_time").is_empty());
    let courses = std::fs::read_to_string(folder.path().join("courses.csv")).unwrap();
    assert!(courses.starts_with("id,name,course_id,") && courses.lines().count() > 100);
    assert!(courses.lines().skip(1).all(|line| line.contains("LINESTRING") && !line.contains("Unknown")));
}

#[test]
fn merged_encounters_are_between_two_vessels_within_the_window() {
    let rows = last_result("examples/encounters.sql", tempfile::tempdir().unwrap().path(), "vessel_1_id");
    assert_eq!(rows.len(), 10);
    for row in rows {
        assert!(row[0].parse::<i64>().unwrap() < row[1].parse().unwrap(), "{row:?}");
        assert!(row[2].as_str() >= "2020-12-02" && row[3].as_str() < "2020-12-05T00:01", "{row:?}");
        assert!(row[6].parse::<f64>().unwrap() <= 500.0, "{row:?}");
    }
}

#[test]
fn stops_are_named_by_ports() {
    let rows = last_result("examples/named_stops.sql", tempfile::tempdir().unwrap().path(), "port,");
    let has = |port: &str| rows.iter().any(|row| row[0] == port);
    assert!(has("St. George Terminal") && has("no port within 2 km"), "{rows:?}");
}
