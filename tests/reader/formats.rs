//! JSON, GPX and NMEA.

use super::Folder;
use super::archives::zip;
use crate::support::{assert_mentions, rows};

const GPX: &str = r#"<?xml version="1.0"?>
<gpx xmlns:x="urn:x"><wpt lat="1" lon="1"><name>Home</name></wpt>
<trk><name>Fish &amp; chips</name><trkseg>
<trkpt lat="57.5" lon="10.5"><ele>3</ele></trkpt>
<trkpt lat="57.6" lon="10.5"><time>2024-05-14T12:00:00+02:00</time><speed>1.852</speed>
  <extensions><x:hr>140</x:hr></extensions></trkpt>
</trkseg></trk>
<trk><trkseg/><trkseg><trkpt lat="1" lon="2"><time>2024-05-14T11:00:00Z</time></trkpt></trkseg></trk></gpx>"#;

/// One report of ship 211000001 at 10.5°E 57.5°N, 10 knots, with no heading or rate of turn.
const SENTENCE: &str = "!AIVDM,1,1,,A,139>JhOP1T0h4;0Pqe`2g?v1P000,0*75";

#[tokio::test]
async fn a_gpx_track_is_an_id_across_files() {
    let folder = Folder::with(&[("a.gpx", GPX.as_bytes()), ("b.zip", &zip(&[("a.gpx", GPX.as_bytes())]))]);
    assert_eq!(
        folder.rows("SELECT id, t, lat, round(sog, 6), name, segment, hr FROM '~/a.gpx' ORDER BY t").await,
        [
            "a.gpx#1,2024-05-14T10:00:00Z,57.6,3.6,Fish & chips,1,140",
            "a.gpx#2,2024-05-14T11:00:00Z,1.0,NULL,NULL,2,NULL"
        ]
    );
    assert_eq!(folder.rows("SELECT count(DISTINCT id) FROM read_positions('~')").await, ["4"]);
    assert_mentions(
        &folder.error("FROM read_positions('~/a.gpx', on_error => 'fail')").await,
        &["a.gpx, line 4", "no time"],
    );
}

#[tokio::test]
async fn nmea_skips_noise_unless_told_to_fail() {
    let log = format!("\\s:shore1,c:1715680800*6A\\{SENTENCE}\r\n{}\r\n{SENTENCE}\r\n", SENTENCE.replace("*75", "*76"));
    let folder = Folder::with(&[("a.log", log.as_bytes())]);
    assert_eq!(
        folder.rows("SELECT id, t, lon, lat, sog, heading, rot FROM '~/a.log'").await,
        ["211000001,2024-05-14T10:00:00Z,10.5,57.5,10.0,NULL,NULL", "211000001,NULL,10.5,57.5,10.0,NULL,NULL"]
    );
    assert_mentions(
        &folder.error("FROM read_positions('~', on_error => 'fail')").await,
        &["a.log, line 2", "checksum"],
    );
}

#[tokio::test]
async fn json_reads_from_lines_or_an_array_with_nested_keys() {
    let objects = [
        r#"{"id": "007", "time": 1715680800, "at": {"x": 10.5, "y": 57}, "tags": [1, "]"]}"#,
        "{\"at\": {\"y\": 58, \"x\": 11}, \"id\": \"7\", \"time\": 1715680801, \"tags\": null, \"ok\": true}",
    ];
    let array = format!("\u{feff}[\n  {}\n]\n", objects.join(",\n  ").replace(", ", ",\n    "));
    let folder = Folder::with(&[("a.ndjson", objects.join("\r\n\r\n").as_bytes()), ("a.json", array.as_bytes())]);
    for file in ["a.ndjson", "a.json"] {
        assert_eq!(
            folder.rows(&format!("FROM read_positions('~/{file}', lon => 'at.x', lat => 'at.y')")).await,
            [r#"007,2024-05-14T10:00:00Z,10.5,57.0,[1,"]"],NULL"#, "7,2024-05-14T10:00:01Z,11.0,58.0,NULL,true"]
        );
    }
}

#[tokio::test]
async fn json_from_python_has_nan_for_no_value() {
    let folder = Folder::with(&[("a", br#"{"id": "\"NaN", "t": 1, "lon": 1, "lat": 2, "sog": NaN},"#)]);
    assert_eq!(folder.rows("SELECT id, lat, sog FROM read_positions('~')").await, ["\"NaN,2.0,NULL"]);
}

#[tokio::test]
async fn json_lines_split_anywhere_and_a_late_key_can_be_declared() {
    let line =
        |second| format!("{{\"id\": 1, \"t\": {second}, \"lon\": 1, \"lat\": 1, \"note\": \"{}\"}}\n", "x".repeat(900));
    let text = (0..1300).map(line).collect::<String>() + r#"{"id": 1, "t": 1300, "lon": 1, "lat": 1, "crewSize": 4}"#;
    let (folder, ctx) = (Folder::with(&[("a.ndjson", text.as_bytes())]), wakeline::session().unwrap());
    rows(&ctx, "SET datafusion.optimizer.repartition_file_min_size = 1").await;
    rows(&ctx, "SET datafusion.execution.target_partitions = 13").await;
    let sql =
        "SELECT count(*), count(DISTINCT t), sum(crew_size) FROM read_positions('~', types => 'crew_size bigint')";
    assert_eq!(rows(&ctx, &folder.placed(sql)).await, [["1301", "1301", "4"]]);
}

#[tokio::test]
async fn damaged_and_deep_files_are_refused_by_cause() {
    let good = r#"{"id": 1, "t": 1, "lon": 1, "lat": 1}"#;
    let cases: [(String, &[&str]); 9] = [
        (format!("{good}\n{{\"id\": 1, \"t\n"), &["line 2", "not one JSON object"]),
        (format!("[{good}, {good}"), &["cut off"]),
        (GPX[..GPX.len() - 30].into(), &["cut off"]),
        ("<html><body>404</body></html>".into(), &["<html>", "not GPX"]),
        ("{\"a\":".repeat(100_000), &["nesting limit of 64"]),
        ("[".repeat(100_000), &["nesting limit of 64"]),
        (format!("<gpx>{}", "<a>".repeat(100_000)), &["nesting limit of 64"]),
        (format!("<gpx>{}", "x".repeat(3 << 20)), &["line length limit"]),
        (format!("{{\"a\": \"{}", "x".repeat(3 << 20)), &["line length limit"]),
    ];
    for (content, parts) in cases {
        assert_mentions(&Folder::with(&[("a", content.as_bytes())]).error("FROM read_positions('~/a')").await, parts);
    }
}
