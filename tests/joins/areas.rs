//! `read_areas` on each format, on files as other programs save them, and on bad files.

use std::io::Write;
use std::sync::Arc;

use wakeline::datafusion::arrow::array::{ArrayRef, Float64Array, ListArray, RecordBatch, StructArray};
use wakeline::datafusion::arrow::buffer::OffsetBuffer;
use wakeline::datafusion::arrow::datatypes::{DataType, Field};
use wakeline::datafusion::error::Result;
use wakeline::datafusion::parquet::arrow::ArrowWriter;
use wakeline::datafusion::parquet::file::metadata::KeyValue;

use crate::support::{self, assert_mentions};

const TRIANGLE: &str = "POLYGON((0 0,2 0,0 1.5,0 0))";
const TRIANGLE_JSON: &str = r#"{"type":"Polygon","coordinates":[[[0,0],[2,0],[0,1.5,7],[0,0]]]}"#;

/// Each area of a file as `id geometry`.
async fn read(content: impl AsRef<[u8]>, options: &str) -> Result<Vec<String>> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("areas");
    std::fs::write(&path, content)?;
    let sql = format!("SELECT * FROM read_areas('{}'{options})", path.display());
    Ok(support::try_rows(&wakeline::session()?, &sql).await?.iter().map(|row| row.join(" ")).collect())
}

fn parquet(batch: &RecordBatch, geo: &str) -> Vec<u8> {
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.append_key_value_metadata(KeyValue::new("geo".into(), geo.to_string()));
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

#[tokio::test]
async fn every_text_format_gives_the_same_area() {
    let feature = |members: &str| format!(r#"{{"type":"Feature",{members},"geometry":{TRIANGLE_JSON}}}"#);
    for text in [
        "Køge|0,0|2,0|0,1.5".to_string(),
        "\r\nKøge|0,0|2,0|0,1.5|0,0|\r\n\r\n".to_string(),
        format!("Køge|{TRIANGLE}\n"),
        format!("name|wkt\nKøge|{TRIANGLE}\n"),
        format!("\u{feff}WKT,Name\r\n\"{TRIANGLE}\",Køge\r\n,\r\n"),
        format!("Harbours;;\nname;centre;outline\nKøge;POINT(1 1);{TRIANGLE}\n"),
        format!("name,area_id,geom\rother,Køge,\"SRID=4326;{TRIANGLE}\"\r"),
        format!("Køge\t{TRIANGLE}"),
        feature(r#""id":"Køge""#),
        format!(r#"{{"type":"FeatureCollection","features":[{}]}}"#, feature(r#""properties":{"NAME":"Køge"}"#)),
    ] {
        assert_eq!(read(&text, "").await.unwrap(), [format!("Køge {TRIANGLE}")], "{text}");
    }
}

#[tokio::test]
async fn encodings_and_compression_do_not_matter() {
    let text = "Køge|0,0|2,0|0,1.5\r\n";
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(text.as_bytes()).unwrap();
    for bytes in [utf16, latin1, gzip.finish().unwrap()] {
        assert_eq!(read(bytes, "").await.unwrap(), [format!("Køge {TRIANGLE}")]);
    }
}

#[tokio::test]
async fn areas_are_numbered_or_named_as_asked_and_blanks_are_kept() {
    let sequence = format!("{TRIANGLE_JSON}\n{{\"type\":\"Feature\",\"geometry\":null}}\n");
    assert_eq!(read(sequence, "").await.unwrap(), [format!("1 {TRIANGLE}"), "2 NULL".into()]);
    let table = format!("name;code;wkt;core\na;7;;\nb;8;POLYGON EMPTY;{TRIANGLE}\n");
    assert_eq!(read(&table, ", id => 'code'").await.unwrap(), ["7 NULL", "8 MULTIPOLYGON EMPTY"]);
    assert_eq!(read(&table, ", geometry => 'core'").await.unwrap(), ["a NULL".into(), format!("b {TRIANGLE}")]);
    assert_mentions(&read(&table, ", id => 'cod'").await.unwrap_err().to_string(), &["'cod'", "name, code"]);
    assert!(read("name,wkt\n", "").await.unwrap().is_empty());
}

#[tokio::test]
async fn geoparquet_is_read_as_wkb_and_as_native_arrays() {
    let sql = format!("SELECT 7 AS id, ST_GeomFromText('{TRIANGLE}') AS outline");
    let batches = wakeline::session().unwrap().sql(&sql).await.unwrap().collect().await.unwrap();
    let geo =
        |encoding| format!(r#"{{"primary_column":"outline","columns":{{"outline":{{"encoding":"{encoding}"}}}}}}"#);
    assert_eq!(read(parquet(&batches[0], &geo("WKB")), "").await.unwrap(), [format!("7 {TRIANGLE}")]);
    assert_mentions(
        &read(parquet(&batches[0], ""), "").await.unwrap_err().to_string(),
        &["id, outline", "geometry =>"],
    );

    let axis = |name: &str, values: [f64; 4]| {
        (
            Arc::new(Field::new(name, DataType::Float64, false)),
            Arc::new(Float64Array::from(values.to_vec())) as ArrayRef,
        )
    };
    let one_list = |items: ArrayRef| -> ArrayRef {
        let item = Arc::new(Field::new("element", items.data_type().clone(), false));
        Arc::new(ListArray::new(item, OffsetBuffer::from_lengths([items.len()]), items, None))
    };
    let corners = StructArray::from(vec![axis("x", [0.0, 2.0, 0.0, 0.0]), axis("y", [0.0, 0.0, 1.5, 0.0])]);
    let native = RecordBatch::try_from_iter([("outline", one_list(one_list(Arc::new(corners))))]).unwrap();
    assert_eq!(read(parquet(&native, &geo("polygon")), "").await.unwrap(), [format!("1 {TRIANGLE}")]);
}

#[tokio::test]
async fn a_bad_file_is_refused_with_its_row_and_a_fix() {
    let after_a_good_line = |line: &str| format!("good|0,0|1,0|0,1\n\n{line}\n");
    let cases: [(String, &[&str]); 13] = [
        (after_a_good_line("bow|0,0|2,2|2,0|0,2"), &["line 3 (area bow)", "cross at (1, 1)", "Repair"]),
        (after_a_good_line("thin|0,0|1,1"), &["line 3", "fewer than three"]),
        (after_a_good_line("typo|0,0|1;0|0,1"), &["line 3", "'1;0' is not lon,lat"]),
        (after_a_good_line("nan|0,0|NaN,0|0,1"), &["line 3", "not a point"]),
        (after_a_good_line("utm|500000,6100000|500100,6100000|500000,6100100"), &["line 3", "projected", "4326"]),
        (after_a_good_line("swapped|35,139|36,139|35,140"), &["line 3", "longitude first"]),
        (after_a_good_line("fiji|179,-17|181,-17|179,-16"), &["line 3", "antimeridian"]),
        (after_a_good_line("buoy|POINT(1 1)"), &["line 3", "a point is not an area"]),
        (format!("name,wkt\n\na,{TRIANGLE}\n"), &["line 3", "double quotes"]),
        (format!("name;wkt\na;POLYGON((0 0,1\nb;{TRIANGLE}\n"), &["line 2 (area a)", "cannot read"]),
        (r#"{"type":"Polygon","coordinates":[[[0,0],[1],[0,1]]]}"#.into(), &["feature 1", "[1.0]"]),
        (r#"{"type":"FeatureCollection","features":["#.into(), &["JSON is broken", "line 1"]),
        ("mmsi,lon,lat\n1,2,3\n".into(), &["no areas", "GeoJSON"]),
    ];
    for (text, parts) in cases {
        assert_mentions(&read(text, "").await.unwrap_err().to_string(), &[parts, &["/areas"]].concat());
    }
}

#[tokio::test]
async fn the_datacron_areas_are_all_read() {
    let Some(path) = support::shared("data/datacron_areas.txt") else { return };
    let sql = format!("SELECT count(DISTINCT area_id), count(geometry) FROM read_areas('{path}')");
    assert_eq!(support::rows(&wakeline::session().unwrap(), &sql).await, [["1076", "1076"]]);
}

#[test]
fn the_example_counts_the_reports_in_each_bay() {
    let output = support::wakeline().args(["-f", "examples/ships_in_areas.sql"]).output().unwrap();
    // The counts are shapely's.
    assert_mentions(&String::from_utf8_lossy(&output.stdout), &["Upper Bay", ",40924\n", ",5569\n", ",4332\n"]);
}
