//! A damaged table is an error, never fewer rows.

use std::fs;

use super::{Folder, marks, write};
use crate::support::assert_mentions;

const COUNT: &str = "SELECT count(*) FROM 't'";

/// Three versions, of two files each.
fn table() -> Folder {
    let folder = Folder::new();
    folder.sql(&["a", "b", "c"].map(|batch| write("t", batch, 1, 2000)).join(";"));
    folder
}

#[test]
fn a_missing_or_cut_data_file_is_named() {
    let folder = table();
    let file = folder.data_files().remove(0);
    let (name, bytes) = (file.file_name().unwrap().to_str().unwrap(), fs::read(&file).unwrap());
    fs::write(&file, &bytes[..100]).unwrap();
    assert_mentions(&folder.error(COUNT), &[name, "has 100 bytes", "Restore it"]);
    fs::write(&file, vec![0; bytes.len()]).unwrap();
    assert_mentions(&folder.error(COUNT), &[name]);
    fs::remove_file(&file).unwrap();
    assert_mentions(&folder.error(COUNT), &[name, "is missing"]);
    assert_mentions(&folder.error("FROM gaps('t')"), &[name, "is missing"]);
    assert_mentions(&folder.run(&["table", "info", "t"]).unwrap_err(), &[name, "is missing"]);

    folder.sql(&["a", "b", "c"].map(|batch| write("t", batch, 2, 2000)).join(";"));
    assert_eq!(folder.sql(&marks("t")), ["2,6000,2000"]);
}

#[test]
fn a_damaged_log_is_refused_by_readers_and_writers() {
    let folder = table();
    for version in 0..3 {
        let (file, text) = (folder.commit(version), fs::read_to_string(folder.commit(version)).unwrap());
        let (less_a_line, _) = text.trim_end().rsplit_once('\n').unwrap();
        for damaged in ["", "not json", less_a_line, &text[..text.len() - 40]] {
            fs::write(&file, damaged).unwrap();
            assert_mentions(&folder.error(COUNT), &["cannot read the log of the table", "restore it"]);
        }
        assert_mentions(&folder.error(&write("t", "", 2, 1)), &["cannot read the log"]);
        if version < 2 {
            fs::remove_file(&file).unwrap();
            assert_mentions(&folder.error(COUNT), &["cannot read the log"]);
        }
        fs::write(&file, text).unwrap();
    }
    assert_eq!(folder.sql(COUNT), ["6000"]);
}

#[test]
fn a_newer_format_and_unknown_features_are_refused_by_name() {
    let folder = table();
    let text = fs::read_to_string(folder.commit(0)).unwrap();
    let needing = |feature: &str| {
        let features = format!(r#""readerFeatures":["{feature}"],"writerFeatures":["{feature}"]"#);
        text.replace(
            r#""minReaderVersion":1,"minWriterVersion":2"#,
            &format!(r#""minReaderVersion":3,"minWriterVersion":7,{features}"#),
        )
    };
    for (edited, words) in [
        (text.replace(r#""wakeline.format":"1""#, r#""wakeline.format":"2""#), "has format 2"),
        (needing("deletionVectors"), "deletion vectors"),
        (needing("teleportation"), "teleportation"),
    ] {
        fs::write(folder.commit(0), edited).unwrap();
        assert_mentions(&folder.error(COUNT), &[words]);
    }
}
