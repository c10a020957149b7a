//! Our tables in the `deltalake` package for Python, and its tables in Wakeline.

use super::{Folder, marks, write};
use crate::support::{assert_mentions, has_program, python};

const IMPORTS: &str = "
import datetime as dt, decimal, pyarrow as pa
from deltalake import DeltaTable, QueryBuilder, write_deltalake
def query(sql): return pa.table(QueryBuilder().register('t', DeltaTable('t')).execute(sql).read_all())
";

pub(super) fn with_deltalake() -> Option<Folder> {
    has_program("python3", &["-c", "import deltalake, pyarrow"]).then(Folder::new)
}

pub(super) fn run(folder: &Folder, script: &str) -> Vec<String> {
    python(&folder.path(""), &format!("{IMPORTS}{script}")).lines().map(String::from).collect()
}

#[test]
fn deltalake_reads_our_rows_after_appends_a_replaced_batch_and_a_compaction() {
    let Some(folder) = with_deltalake() else { return };
    let check = |rows: usize| {
        let theirs = run(
            &folder,
            "
for r in query('SELECT * FROM t ORDER BY mark, id').to_pylist():
    assert r['_wl_date'] == r['t'].date()
    print(r['mark'], r['id'], int(r['t'].timestamp()), r['lon'], r['lat'], sep=',')",
        );
        assert_eq!(theirs.len(), rows);
        assert_eq!(theirs, folder.sql("SELECT mark, id, to_unixtime(t), lon, lat FROM 't' ORDER BY mark, id"));
    };
    folder.sql(&[("", 0), ("a", 1), ("b", 2)].map(|(batch, mark)| write("t", batch, mark, 2000)).join(";"));
    check(6000);
    folder.sql(&write("t", "a", 3, 100));
    check(4100);
    folder.run(&["table", "compact", "t"]).unwrap();
    check(4100);
    // These pass a checkpoint of the log.
    folder.sql(&(0..17).map(|_| write("t", "b", 4, 50) + ";").collect::<String>());
    check(2150);
    assert_eq!(
        run(&folder, "print(query(\"SELECT id FROM t WHERE t >= '2024-05-05T09:19:00Z' AND lon >= 10\").num_rows)"),
        ["1"]
    );

    // Its own compaction mixes our batches, and we still tell them apart.
    run(&folder, "DeltaTable('t').optimize.compact()");
    folder.sql(&write("t", "a", 5, 7));
    assert_eq!(folder.sql(&marks("t")), ["0,2000,2000", "4,50,50", "5,7,7"]);
}

#[test]
fn deltalake_sees_a_trip_and_its_box() {
    let Some(folder) = with_deltalake() else { return };
    folder.sql("COPY (SELECT 7 AS id, tgeogpoint '[POINT(1 2)@2024-05-04 23:00, POINT(3 4)@2024-05-05 01:00]' AS trip) TO 't' STORED AS WAKELINE");
    let script = "
row = query('SELECT * FROM t').to_pylist()[0]
print(row['trip']['x'], row['_wl_date'], *(row['_wl_trip_' + edge] for edge in 'xmin ymin xmax ymax tmin tmax'.split()))";
    let expected = "[1.0, 3.0] 2024-05-04 1.0 2.0 3.0 4.0 2024-05-04 23:00:00+00:00 2024-05-05 01:00:00+00:00";
    assert_eq!(run(&folder, script), [expected]);
}

#[test]
fn we_read_and_add_to_a_table_that_deltalake_wrote() {
    let Some(folder) = with_deltalake() else { return };
    run(&folder, "
def rows(ids, port): return pa.table({
    'port': pa.array([port] * len(ids), pa.string()), 'mmsi': ids, 'lon': [10.5] * len(ids), 'lat': [55.5] * len(ids),
    'timestamp': [dt.datetime(2024, 5, 4, 12, 0, 0, 1500 + id) for id in ids], 'tags': [['a']] * len(ids)})
write_deltalake('t', rows([1, 2], 'Le Havre/é=%'), partition_by=['port'])
write_deltalake('t', rows([3], None), mode='append')
DeltaTable('t').create_checkpoint()
write_deltalake('t', rows([4], 'Brest').append_column('fee', [[decimal.Decimal('1.50')]]), mode='append', schema_mode='merge')
DeltaTable('t').delete('mmsi = 2')");
    let all = "SELECT mmsi, port, tags[1], fee FROM 't' ORDER BY mmsi";
    assert_eq!(folder.sql(all), ["1,Le Havre/é=%,a,", "3,,a,", "4,Brest,a,1.50"]);
    assert_eq!(folder.sql("SELECT mmsi FROM 't' WHERE port IS NULL OR port = 'Brest' ORDER BY 1"), ["3", "4"]);
    // Its statistics stop at the millisecond.
    assert_eq!(folder.sql("SELECT id FROM read_positions('t') WHERE t > '2024-05-04 12:00:00.001503'"), ["4"]);

    let add = "COPY (SELECT * REPLACE (mmsi + 10 AS mmsi) FROM 't' WHERE mmsi < 4) TO 't' STORED AS WAKELINE OPTIONS (batch 'b')";
    folder.sql(&format!("{add}; {add}"));
    folder.run(&["table", "compact", "t"]).unwrap();
    let theirs =
        run(&folder, "for r in query('SELECT * FROM t ORDER BY mmsi').to_pylist(): print(r['mmsi'], r['port'])");
    assert_eq!(theirs, ["1 Le Havre/é=%", "3 None", "4 Brest", "11 Le Havre/é=%", "13 None"]);
}

#[test]
fn features_that_we_cannot_honour_are_refused_by_name() {
    let Some(folder) = with_deltalake() else { return };
    run(
        &folder,
        "
rows = pa.table({'id': [1]})
write_deltalake('vectors', rows, configuration={'delta.enableDeletionVectors': 'true'})
write_deltalake('mapped', rows, configuration={'delta.columnMapping.mode': 'name'})
write_deltalake('kept', rows, configuration={'delta.appendOnly': 'true'})
write_deltalake('checked', rows)
DeltaTable('checked').alter.add_constraint({'positive': 'id > 0'})",
    );
    assert_mentions(&folder.error("FROM 'vectors'"), &["vectors needs deletion vectors"]);
    assert_mentions(&folder.error("FROM 'mapped'"), &["mapped needs column mapping"]);
    let replace = |table| format!("COPY (SELECT -1 AS id) TO '{table}' STORED AS WAKELINE OPTIONS (mode 'replace')");
    assert_mentions(&folder.error(&replace("kept")), &["append-only"]);
    assert_mentions(&folder.error(&replace("checked")), &["CheckConstraints"]);
    assert_eq!(folder.sql("FROM 'kept' UNION ALL FROM 'checked'"), ["1", "1"]);
}
