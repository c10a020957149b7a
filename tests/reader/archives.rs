use std::io::{Cursor, Write};

use super::Folder;
use crate::support::assert_mentions;

fn text(rows: usize) -> Vec<u8> {
    let rows = (0..rows).map(|row| format!("{},{},10.{row},57\n", row % 7, 1_715_680_800 + row));
    ("mmsi,t,lon,lat\n".to_string() + &rows.collect::<String>()).into_bytes()
}

fn gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

pub(super) fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn packed(text: &[u8]) -> [(&'static str, Vec<u8>); 3] {
    let zipped = zip(&[("README.txt", b"Notes"), ("day/a.csv", text), ("__MACOSX/day/._a.csv", b"\0\x05")]);
    [("a.csv.gz", gzip(text)), ("a.csv.zst", zstd::encode_all(text, 1).unwrap()), ("a.zip", zipped)]
}

#[tokio::test]
async fn archives_folders_and_globs_give_every_row() {
    let [gz, zst, zip] = packed(&text(100));
    let folder =
        Folder::with(&[(gz.0, &gz.1), (zst.0, &zst.1), (zip.0, &zip.1), ("b.csv", &text(5)), ("_SUCCESS", b"")]);
    for (path, rows) in
        [("~/a.csv.gz", "100"), ("~/a.csv.zst", "100"), ("~/a.zip", "100"), ("~/a.*", "300"), ("~", "305")]
    {
        assert_eq!(folder.rows(&format!("SELECT count(lon) FROM read_positions('{path}')")).await, [rows], "{path}");
    }
}

#[tokio::test]
async fn gzip_files_joined_end_to_end_read_whole() {
    let folder = Folder::with(&[("a.gz", &[gzip(&text(3)), gzip(&text(4))].concat())]);
    assert_eq!(folder.rows("SELECT count(*) FROM read_positions('~/a.gz')").await, ["7"]);
}

#[tokio::test]
async fn a_cut_off_archive_is_an_error_even_when_rows_may_be_skipped() {
    for (name, whole) in packed(&text(60_000)) {
        let folder = Folder::with(&[(name, &whole[..whole.len() - 40])]);
        let message = folder.error("SELECT count(*) FROM read_positions('~', on_error => 'skip')").await;
        assert_mentions(&message, &[name, "cut off", "again"]);
    }
}
