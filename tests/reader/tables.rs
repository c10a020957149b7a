//! `FROM 'path'` and `inspect_positions`.

use super::Folder;
use super::archives::zip;
use crate::support::assert_mentions;

#[tokio::test]
async fn a_table_keeps_its_own_columns_however_it_was_saved() {
    let clean = "Port,Depth,code\n\"Århus, east\",14.5,007\nSkagen,,12\n";
    let excel =
        "Ports of Jutland;;\r\n;;\r\nPort;Depth;code\r\nÅrhus, east;14,5;007\r\nPort;Depth;code\r\nSkagen;;12\r\n";
    let utf16: Vec<u8> = "\u{feff}Port\tDepth\tcode\nÅrhus, east\t14.5\t007\nSkagen\t\t12"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let windows: Vec<u8> = excel.chars().map(|character| character as u8).collect();
    let zipped = zip(&[("README", b"Notes"), ("ports.csv", clean.as_bytes())]);
    let files = [("a.csv", clean.as_bytes()), ("b.csv", &windows), ("c.txt", &utf16), ("d.zip", &zipped)];
    let folder = Folder::with(&files);
    for (file, _) in files {
        let sql = format!("SELECT \"Port\", \"Depth\" * 2, code FROM '~/{file}'");
        assert_eq!(folder.rows(&sql).await, ["Århus, east,29.0,007", "Skagen,NULL,12"], "{file}");
    }
}

#[tokio::test]
async fn one_column_is_a_table_and_a_short_row_is_an_error() {
    let folder = Folder::with(&[("one.csv", b"note\na;b\nc\nd\n"), ("short.csv", b"a,b,c\n1,2,3\n4,5\n6,7\n")]);
    assert_eq!(folder.rows("SELECT note FROM '~/one.csv'").await, ["a;b", "c", "d"]);
    assert_mentions(&folder.error("FROM '~/short.csv'").await, &["short.csv, line 3", "'c' is missing"]);
}

#[tokio::test]
async fn inspecting_shows_what_was_detected_or_the_problem() {
    let danish = b"# Timestamp;MMSI;Latitude;Longitude;Ship type\r\n14.05.2024 10:00:00;1;57,5;10,5;F\xe6rge\r\n";
    let json = br#"{"id": "a", "ts": 1715680800000, "x": 1, "y": 2}"#;
    let folder = Folder::with(&[("a.zip", &zip(&[("day.csv", danish)])), ("b.json", json), ("c.csv", b"a,b\n1,2\n")]);
    let found = folder.rows("SELECT * EXCLUDE (file) FROM inspect_positions('~') ORDER BY file").await;
    assert_eq!(
        found[..2],
        [
            "CSV,Danish Maritime Authority,Windows-1252,;,,,day first, as in 14.05.2024 10:00:00,\
             MMSI → id, # Timestamp → t, Longitude → lon, Latitude → lat, Ship type → ship_type,NULL",
            "NDJSON,usual names,UTF-8,NULL,.,epoch milliseconds, as in 1715680800000,id → id, ts → t, x → lon, y → lat,NULL",
        ]
    );
    assert_mentions(&found[2], &["no known name for id, t, lon, lat"]);
}

#[tokio::test]
async fn read_json_keeps_the_order_of_keys_however_the_file_was_saved() {
    let saved = [
        "{\"z\":1,\"a\":2.5}\n{\"z\":2,\"a\":null}\n",
        "{\"z\":1,\"a\":2.5},\r{\"z\":2,\"a\":NaN}\r",
        "```json\n[\n {\"z\": 1, \"a\": 2.5},\n {\"z\": 2}\n]\n```\n",
        "// exported\n[{\"z\":1,\"a\":2.5},{\"z\":2}]",
    ];
    for text in saved {
        let folder = Folder::with(&[("a.json", text.as_bytes())]);
        assert_eq!(folder.rows("FROM read_json('~/a.json')").await, ["1,2.5", "2,NULL"], "{text}");
    }
    let folder = Folder::with(&[("a.json", saved[0].as_bytes())]);
    assert_eq!(folder.rows("FROM '~/a.json'").await, ["2.5,1", "NULL,2"]);
}

#[tokio::test]
async fn a_zip_or_xml_is_known_by_what_is_in_it() {
    let workbook = zip(&[("xl/workbook.xml", b"<workbook/>"), ("xl/printerSettings/1.bin", b"a,b\n1,2\n")]);
    let point = "<trk><trkseg><trkpt lon='1' lat='2'><time>2024-05-04T10:00:00Z</time></trkpt></trkseg></trk>";
    let commented = format!("<!-- {} --><gpx>{point}</gpx>", "long ".repeat(2000));
    // Only a few kilobytes are sampled of each file after the fourth.
    let tracks = zip(&["a", "b", "c", "d", "e"].map(|name| (name, commented.as_bytes())));
    let folder = Folder::with(&[("book", &workbook), ("tracks", &tracks), ("map", b"<kml><Placemark/></kml>")]);
    assert_eq!(folder.rows("SELECT count(*) FROM read_positions('~/tracks')").await, ["5"]);
    for reader in ["'~/book'", "read_positions('~/book')", "read_areas('~/book')"] {
        assert_mentions(&folder.error(&format!("FROM {reader}")).await, &["Excel", "Save it as CSV"]);
    }
    assert_mentions(&folder.error("FROM '~/map'").await, &["<kml>"]);
    assert_mentions(&folder.error("FROM read_areas('~/map')").await, &["holds no areas"]);
}
