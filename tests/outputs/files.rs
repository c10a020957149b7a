use serde_json::{Value, json};

use super::{AWKWARD, Desk};
use crate::support::assert_mentions;

#[test]
fn geojson_is_cut_at_the_antimeridian_and_counts_what_it_skips() {
    let desk = Desk::new();
    let sql = "COPY (SELECT n, $name AS name, ST_GeomFromText(shape) AS shape FROM (VALUES
        (1, NULL), (2, 'LINESTRING(179 0, -179 2)'), (3, 'LINESTRING EMPTY'), (4, 'POLYGON((0 0, 0 1, 1 0, 0 0))')
    ) v(n, shape) ORDER BY n) TO $out";
    assert_mentions(&desk.write(sql, "a.geojson"), &["2 rows", "NULL or empty"]);
    let feature =
        |n, geometry| json!({ "type": "Feature", "geometry": geometry, "properties": { "n": n, "name": AWKWARD } });
    let line = json!([[[179.0, 0.0], [180.0, 1.0]], [[-180.0, 1.0], [-179.0, 2.0]]]);
    let anticlockwise = json!([[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.0, 0.0]]]);
    let features = [
        feature(2, json!({ "type": "MultiLineString", "coordinates": line })),
        feature(4, json!({ "type": "Polygon", "coordinates": anticlockwise })),
    ];
    let written: Value = serde_json::from_str(&desk.text("a.geojson")).unwrap();
    assert_eq!(written, json!({ "type": "FeatureCollection", "features": features }));
}

#[test]
fn bulk_has_an_action_and_a_document_for_each_row() {
    let desk = Desk::new();
    let lines = |query: &str| -> Vec<Value> {
        desk.write(
            &format!("COPY ({query}) TO $out STORED AS ES_BULK OPTIONS (index 'courses', id 'track_id')"),
            "bulk",
        );
        assert!(desk.text("bulk").ends_with('\n'));
        desk.text("bulk").lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    };
    let trip = json!({ "type": "LineString", "coordinates": [[1.0, 2.0], [3.0, 4.0]] });
    assert_eq!(
        lines("SELECT $name AS track_id, tgeogpoint '[POINT(1 2)@2024-05-04, POINT(3 4)@2024-05-05]' AS trip"),
        [json!({ "index": { "_index": "courses", "_id": AWKWARD } }), json!({ "track_id": AWKWARD, "trip": trip })]
    );
    assert_eq!(
        lines("SELECT 7 AS track_id, 1.5 AS lon, 2.5 AS lat")[1],
        json!({ "track_id": 7, "lon": 1.5, "lat": 2.5, "location": { "type": "Point", "coordinates": [1.5, 2.5] } })
    );
}

#[test]
fn a_wide_polygon_gets_corners_that_no_reader_can_take_the_other_way_round() {
    let desk = Desk::new();
    let sql = "COPY (SELECT ST_GeomFromText('POLYGON((-100 0, 100 0, 0 10, -100 0))') AS area)
               TO $out STORED AS ES_BULK OPTIONS (index 'areas')";
    desk.write(sql, "bulk");
    let document: Value = serde_json::from_str(desk.text("bulk").lines().nth(1).unwrap()).unwrap();
    let ring = json!([[-100.0, 0.0], [0.0, 0.0], [100.0, 0.0], [0.0, 10.0], [-100.0, 0.0]]);
    assert_eq!(document, json!({ "area": { "type": "Polygon", "coordinates": [ring] } }));
}

#[test]
fn a_spreadsheet_runs_no_cell_and_numbers_stay_numbers() {
    let desk = Desk::new();
    desk.write("COPY (SELECT $name AS \"@a\", -1.5 AS n, 'æ;+1' AS s) TO $out OPTIONS (spreadsheet true)", "a.csv");
    assert_eq!(desk.text("a.csv"), "\u{feff}'@a,n,s\n\"'=1+1 </script><b>\"\"x\"\",\n<!--<script>\",-1.5,æ;'+1\n");
}

#[test]
fn json_is_one_document_and_ndjson_has_a_row_on_each_line() {
    let desk = Desk::new();
    let sql = "COPY (SELECT tint '1@2024-05-04' AS v, ST_Point(1, 2) AS p, NULL::BIGINT AS n) TO $out";
    let row = json!({ "v": "1@2024-05-04 00:00:00+00", "p": "POINT(1 2)", "n": null });
    for (file, expected) in [("a.json", json!([row])), ("a.ndjson", row.clone())] {
        desk.write(sql, file);
        assert_eq!(serde_json::from_str::<Value>(&desk.text(file)).unwrap(), expected);
    }
}

#[test]
fn a_failed_write_leaves_the_earlier_file() {
    let desk = Desk::new();
    let sql = "COPY (SELECT 1.0 AS lon, 1 / (30000 - value) AS lat, ST_Point(1, 2) AS p FROM range(30001)) TO $out";
    let files = ["a.geojson", "a.html", "a.parquet", "a.json"];
    for file in files {
        std::fs::write(desk.path(file), "earlier").unwrap();
        assert_eq!(desk.run(sql, file).status.code(), Some(1));
        assert_eq!(desk.text(file), "earlier");
    }
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), files.len());
}
