//! Tables with what only other tools write, and logs that they have trimmed.

use std::fs;

use serde_json::{Value, json};

use super::other_tools::{run, with_deltalake};
use super::{Folder, write};
use crate::support::assert_mentions;

const EXTERNAL: &str = "CREATE EXTERNAL TABLE t STORED AS WAKELINE LOCATION 't'";

/// A table `t` whose log is written by hand. Each file is a query's rows, its path on the disk, and its entry.
fn by_hand(columns: &[(&str, &str)], partitioned_by: &[&str], files: &[(&str, &str, Value)]) -> Folder {
    let folder = Folder::new();
    let field = |(name, kind): &(&str, &str)| json!({ "name": name, "type": kind, "nullable": true, "metadata": {} });
    let schema = json!({ "type": "struct", "fields": columns.iter().map(field).collect::<Vec<_>>() });
    let mut log = vec![
        json!({ "protocol": { "minReaderVersion": 1, "minWriterVersion": 2 } }),
        json!({ "metaData": {
            "id": "5fba94ed-9794-4965-ba6e-6ee3c0d22af9", "format": { "provider": "parquet", "options": {} },
            "schemaString": schema.to_string(), "partitionColumns": partitioned_by, "configuration": {},
        }}),
    ];
    for (query, path, given) in files {
        let file = folder.path("t").join(path);
        folder.sql(&format!("COPY ({query}) TO 'rows.parquet'"));
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::rename(folder.path("rows.parquet"), &file).unwrap();
        let size = file.metadata().unwrap().len();
        let mut add =
            json!({ "path": path, "size": size, "partitionValues": {}, "modificationTime": 1, "dataChange": true });
        add.as_object_mut().unwrap().extend(given.as_object().unwrap().clone());
        log.push(json!({ "add": add }));
    }
    fs::create_dir_all(folder.path("t/_delta_log")).unwrap();
    let root = folder.path("t").canonicalize().unwrap();
    let log: String = log.iter().map(|action| format!("{action}\n")).collect();
    fs::write(folder.commit(0), log.replace("{root}", root.to_str().unwrap())).unwrap();
    folder
}

#[test]
fn a_file_is_removed_however_its_path_was_spelt() {
    let entry = |port: &str, path: &str| json!({ "path": path, "partitionValues": { "port": port } });
    let files = [
        ("SELECT 1 AS id", "port=Kø/1.parquet", entry("Kø", "port=Kø/1.parquet")),
        ("SELECT 2 AS id", "port=Kø/2.parquet", entry("Kø", "port%3DK%c3%b8/2.parquet")),
        ("SELECT 3 AS id", "port=Kø/3.parquet", entry("Kø", "file:{root}/port=Kø/3.parquet")),
        ("SELECT 4 AS id", "port=a:/4.parquet", entry("a:", "port=a:/4.parquet")),
    ];
    for (arguments, ids) in [
        (vec!["table", "compact", "t"], vec!["1", "2", "3", "4"]),
        (vec!["-c", "UPDATE 't' SET id = id + 4"], vec!["5", "6", "7", "8"]),
        (vec!["-c", "COPY (SELECT 9 AS id) TO 't' STORED AS WAKELINE OPTIONS (mode 'replace')"], vec!["9"]),
    ] {
        let folder = by_hand(&[("id", "long"), ("port", "string")], &["port"], &files);
        let old = fs::File::open(folder.path("t/port=Kø/3.parquet")).unwrap();
        old.set_modified(std::time::UNIX_EPOCH).unwrap();
        assert_eq!(folder.run(&["table", "vacuum", "t"]).unwrap(), "deleted 0 files\n");
        folder.run(&arguments).unwrap();
        assert_eq!(folder.sql("SELECT id FROM 't' ORDER BY id"), ids);
    }
}

#[test]
fn bounds_that_leave_out_nan_or_cut_a_text_short_lose_no_row() {
    let statistics =
        json!({ "numRecords": 3, "minValues": { "sog": 7, "name": "abc" }, "maxValues": { "sog": 7, "name": "abc" } });
    let rows = "SELECT CAST(sog AS DOUBLE) AS sog, 'abcdef' AS name FROM (VALUES ('7'), ('NaN'), ('-NaN')) v(sog)";
    let file = (rows, "1.parquet", json!({ "stats": statistics.to_string() }));
    let folder = by_hand(&[("sog", "double"), ("name", "string")], &[], &[file]);
    for condition in ["sog > 50", "sog < 0", "sog <> 7", "sog < 0 OR sog > 50", "name = 'abcdef'", "name <> 'abc'"] {
        let unpruned = folder.sql(&format!("SELECT count(*) FILTER (WHERE {condition}) FROM ({rows})"));
        assert_eq!(folder.sql(&format!("SELECT count(*) FROM 't' WHERE {condition}")), unpruned, "{condition}");
    }
    // No NaN lies between two numbers, so the file is still skipped.
    fs::remove_file(folder.path("t/1.parquet")).unwrap();
    assert_eq!(folder.sql("SELECT count(*) FROM 't' WHERE sog BETWEEN 50 AND 60"), ["0"]);
}

#[test]
fn a_writer_feature_stands_in_the_way_only_if_it_is_unknown_or_in_use() {
    let folder = by_hand(&[("id", "long")], &[], &[("SELECT 1 AS id", "1.parquet", json!({}))]);
    let plain = fs::read_to_string(folder.commit(0)).unwrap();
    let declaring = |writer: &str| plain.replace(r#""minWriterVersion":2"#, &format!(r#""minWriterVersion":{writer}"#));
    let with_rule =
        |key: &str| declaring("4").replace(r#"\"metadata\":{}"#, &format!(r#"\"metadata\":{{\"{key}\":\"1\"}}"#));
    let with_feed =
        declaring("4").replace(r#""configuration":{}"#, r#""configuration":{"delta.enableChangeDataFeed":"true"}"#);
    for (log, words) in [
        (declaring(r#"7,"writerFeatures":["teleportation"]"#), "teleportation"),
        (declaring(r#"7,"writerFeatures":["rowTracking","domainMetadata"]"#), "it has rowTracking)"),
        (with_rule("delta.generationExpression"), "generated columns"),
        (with_rule("delta.invariants"), "column invariants"),
        (with_feed, "change data feed"),
    ] {
        fs::write(folder.commit(0), log).unwrap();
        assert_mentions(&folder.error("DELETE FROM 't'"), &[words]);
        assert_eq!(folder.sql("FROM 't'"), ["1"]);
    }
    fs::write(folder.commit(0), declaring(r#"7,"writerFeatures":["invariants","checkConstraints"]"#)).unwrap();
    assert_eq!(folder.sql("DELETE FROM 't'"), ["1"]);
}

#[test]
fn changes_keep_the_partitioning_types_and_not_null_of_a_table() {
    let Some(folder) = with_deltalake() else { return };
    let definition = "t = DeltaTable('t'); print(t.schema().to_json(), t.metadata().partition_columns, t.protocol())";
    run(&folder, "
required = lambda name: pa.field(name, pa.int32(), nullable=False)
schema = pa.schema([required('id'), ('hour', pa.timestamp('us')), ('since', pa.timestamp('us', 'UTC')), ('flag', pa.string()),
                    ('size', pa.struct([required('length')])), ('codes', pa.list_(required('element')))])
hour = dt.datetime(2024, 5, 1, 12)
rows = [dict(id=id, hour=hour, since=hour, flag='DK', size=dict(length=id), codes=[id]) for id in range(4)]
write_deltalake('t', pa.Table.from_pylist(rows, schema), partition_by=['flag', 'hour', 'since'])");
    let before = run(&folder, definition);
    folder.sql(&format!(
        "{EXTERNAL}; INSERT OVERWRITE t FROM t WHERE id > 0; DELETE FROM t WHERE id = 1; UPDATE t SET flag = 'SE' WHERE id = 2"
    ));
    for (value, column) in
        [("id = NULL", "column id"), ("codes = [1, NULL]", "column codes"), ("size = {length: NULL}", "column size")]
    {
        assert_mentions(&folder.error(&format!("UPDATE 't' SET {value}")), &[column]);
    }
    assert_eq!(run(&folder, definition), before);
    assert_eq!(
        run(&folder, "for r in DeltaTable('t').to_pyarrow_table().sort_by('id').to_pylist(): print(*r.values())"),
        [
            "2 2024-05-01 12:00:00 2024-05-01 12:00:00+00:00 SE {'length': 2} [2]",
            "3 2024-05-01 12:00:00 2024-05-01 12:00:00+00:00 DK {'length': 3} [3]"
        ]
    );
    let emptied = folder.command(&["-c", "UPDATE 't' SET flag = ''"]).output().unwrap();
    assert_mentions(&String::from_utf8_lossy(&emptied.stderr), &["2 empty texts became NULL"]);
}

#[test]
fn a_table_whose_log_was_trimmed_is_still_guarded_and_changed() {
    let folder = Folder::new();
    folder.sql(&(0..22).map(|mark| write("t", "", mark, 1) + ";").collect::<String>());
    (0..20).for_each(|version| fs::remove_file(folder.commit(version)).unwrap());
    assert_mentions(&folder.error("COPY (SELECT 1) TO 't' STORED AS PARQUET"), &["is a stored table"]);
    assert_mentions(&folder.error("FROM read_table('t', version => 19)"), &["Its log holds 20 to 21"]);
    assert_eq!(folder.sql("DELETE FROM 't' WHERE mark < 10"), ["10"]);
    assert_eq!(folder.sql("SELECT count(*) FROM 't'"), ["12"]);
    assert_eq!(folder.sql("SELECT count(*) FROM read_table('t', version => 20)"), ["21"]);

    fs::rename(folder.path("t"), folder.path("t.v2")).unwrap();
    assert_mentions(&folder.error("COPY (SELECT 1) TO 't.v2/' STORED AS CSV"), &["is a stored table"]);
}
