"""Statements, parameters, errors and warnings."""

import pickle
import subprocess
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy
import pandas
import pytest
import shapely
from support import COMMAND, ENDLESS, at

import wakeline


def test_a_query_runs_only_when_read_and_each_time(db):
    assert db.sql(ENDLESS).columns == ["total"]
    db.sql("CREATE TABLE numbers AS SELECT 1 AS n")
    total = db.sql("SELECT sum(n) FROM numbers")
    assert total.fetchall() == [(1,)]
    db.sql("INSERT INTO numbers VALUES (2)")
    assert total.fetchall() == [(3,)]


def test_any_other_statement_runs_at_once_and_once(db):
    db.sql("CREATE TABLE numbers (n BIGINT)")
    inserted = db.sql("INSERT INTO numbers VALUES (?), (?)", [1, 2])
    assert inserted.fetchall() == inserted.fetchall() == [(2,)]
    assert db.sql("SELECT count(*) FROM numbers").fetchall() == [(2,)]


def test_a_script_gives_its_last_result(db):
    assert db.sql("CREATE TABLE a AS SELECT $n AS n; SELECT n + $m FROM a;", n=1, m=2).fetchall() == [(3,)]


def test_rows_stream(db):
    assert next(iter(db.sql("FROM range(1000000000000000)"))) == (0,)
    assert [n for (n,) in db.sql("FROM range(20000)")] == list(range(20000))


def test_fetchone_advances(db):
    result = db.sql("FROM range(2)")
    assert [result.fetchone() for _ in range(4)] == [(0,), (1,), None, None]


@pytest.mark.parametrize(
    "value",
    [
        None,
        True,
        -5,
        2**63,
        1.5,
        "007",
        "'); DROP TABLE a; -- $other \\ ? \0 ⚓",
        b"\0\xff",
        date(1969, 12, 31),
        time(23, 59, 1, 5),
        at(6),
        timedelta(days=2, microseconds=1),
        timedelta(hours=-1),
        Decimal("-12.50"),
        Decimal("0.001"),
        [1, None, 3],
        [["a"], []],
        [],
    ],
    ids=ascii,
)
def test_a_parameter_comes_back_as_it_went_in(value):
    ((found,),) = wakeline.sql("SELECT $value AS v", value=value)
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (datetime(2024, 5, 4, 6), at(6)),
        (datetime(2024, 5, 4, 8, tzinfo=ZoneInfo("Europe/Copenhagen")), at(6)),
        (pandas.Timestamp("2024-05-04 06:00"), at(6)),
        (numpy.datetime64("2024-05-04T06:00", "ns"), at(6)),
        (numpy.int32(7), 7),
        (pandas.NaT, None),
        (10**30, Decimal(10**30)),
        (pandas.Series([1, 2]), [1, 2]),
        ((1, 2.5), [1.0, 2.5]),
    ],
)
def test_other_values_take_the_nearest_type(value, expected):
    assert wakeline.sql("SELECT ? AS v", [value]).fetchall() == [(expected,)]


def test_parameters_stand_for_paths_options_lists_and_geometries(voyage, tmp_path):
    path = tmp_path / "it's.csv"
    voyage.sql("COPY voyage TO $path", {"path": path})
    assert voyage.sql("SELECT count(*) FROM $1", [path]).fetchall() == [(5,)]
    gaps = "SELECT count(DISTINCT segment_id) FROM split_tracks($path, max_gap => $gap)"
    assert voyage.sql(gaps, path=path, gap=timedelta(hours=5)).fetchall() == [(5,)]
    assert voyage.sql(gaps, path=path, gap=timedelta(hours=7)).fetchall() == [(2,)]
    assert voyage.sql("SELECT count(*) FROM voyage WHERE id = ANY($ids)", ids=[2, 9]).fetchall() == [(2,)]
    inside = "SELECT t FROM voyage WHERE ST_Contains($area, ST_Point(lon, lat))"
    assert voyage.sql(inside, area=shapely.box(9, 55.5, 11, 56.5)).fetchall() == [(at(6),)]


@pytest.mark.parametrize(
    ("query", "values", "message"),
    [
        ("SELECT $a", {"b": 1}, r"\$a has no value.*sql\(query, a=…\).*given for: \$b"),
        ("SELECT ?, ?", [1], r"\$2 has no value"),
        ("SELECT $a", {"a": 1, "b": 2}, r"given for \$b, which the SQL lacks"),
        ("SELECT $a", {"a": {}}, r"\$a cannot take its value: SQL has no such type as dict"),
        ("SELECT $a", {"a": [1, "2"]}, "must be of one type"),
        ("SELECT $a", {"a": 10**40}, "at most 38 digits"),
        ("SELECT $a", {"a": Decimal("NaN")}, "NaN is not a number"),
        ("-- nothing", None, "no statement"),
    ],
)
def test_bad_parameters_are_named(query, values, message):
    with pytest.raises(wakeline.Error, match=message):
        wakeline.sql(query, values)


def test_nothing_runs_if_a_later_statement_lacks_a_value(db):
    with pytest.raises(wakeline.Error, match=r"\$n has no value"):
        db.sql("CREATE TABLE a (n BIGINT); INSERT INTO a VALUES ($n)")
    db.sql("CREATE TABLE a (n BIGINT)")


def test_text_is_not_taken_for_a_list_of_parameters():
    with pytest.raises(TypeError, match="in a list"):
        wakeline.sql("SELECT ?", "a")


def test_values_of_each_type(db):
    (row,) = db.sql("""
        SELECT tfloat '[1@2024-05-04, 2@2024-05-05]', ST_Point(1, 2), {'a': 1, 'b': ['x']}, MAP {'k': 2},
               TIMESTAMP '2024-05-04 06:00:00.000001', TIMESTAMP '2024-05-04 06:00:00' - TIMESTAMP '2024-05-04',
               CAST(1.5 AS REAL), arrow_cast('a', 'Dictionary(Int32, Utf8)')""")
    assert row == (
        "[1@2024-05-04 00:00:00+00, 2@2024-05-05 00:00:00+00]",
        shapely.Point(1, 2).wkb,
        {"a": 1, "b": ["x"]},
        {"k": 2},
        datetime(2024, 5, 4, 6, 0, 0, 1),
        timedelta(hours=6),
        1.5,
        "a",
    )


@pytest.mark.parametrize(("zone", "hours"), [("Europe/Copenhagen", 2), ("-03:30", -3.5), ("UTC", 0)])
def test_a_time_keeps_its_zone(db, zone, hours):
    ((found,),) = db.sql("SELECT arrow_cast($t, $type)", t=at(6), type=f'Timestamp(Microsecond, Some("{zone}"))')
    assert (found.astimezone(timezone.utc), found.utcoffset()) == (at(6), timedelta(hours=hours))


def test_a_value_beyond_python_names_its_column(db):
    with pytest.raises(wakeline.Error, match="column far has a value that Python cannot hold"):
        db.sql("SELECT arrow_cast(400000000000, 'Timestamp(Second, None)') AS far").fetchall()


@pytest.mark.parametrize(
    "query",
    [
        "SELEC 1",
        "FROM nowhere",
        "FROM stops('missing.csv')",
        "SELECT CAST('x' || value AS INT) FROM range(3)",
    ],
)
def test_errors_have_the_wording_of_the_shell(db, query):
    shell = subprocess.run([COMMAND, "-c", query], capture_output=True, encoding="utf-8")
    with pytest.raises(wakeline.Error) as caught:
        db.sql(query).fetchall()
    assert (shell.returncode, shell.stderr) == (1, f"error: {caught.value}\n")
    assert db.sql("SELECT 1").fetchall() == [(1,)]


def test_an_error_can_travel_between_processes():
    assert type(pickle.loads(pickle.dumps(wakeline.Error("why")))) is wakeline.Error


@pytest.mark.parametrize("read", [wakeline.Result.fetchall, wakeline.Result.to_arrow, repr])
def test_a_warning_comes_once_from_the_callers_line(db, tmp_path, read):
    path = tmp_path / "positions.csv"
    path.write_text("id,t,lon,lat\n1,2024-05-04T00:00:00,10,55\n1,2024-05-04T01:00:00,10,555\n")
    with pytest.warns(wakeline.Warning, match="1 row had coordinates out of range") as heard:
        read(db.sql("FROM read_positions($path)", path=path))
    assert [warning.filename for warning in heard] == [__file__]


def test_a_warning_of_a_statement_that_is_not_a_query(db):
    db.sql("CREATE TABLE a (n BIGINT)")
    with pytest.warns(wakeline.Warning, match="index"):
        db.sql("CREATE INDEX i ON a (n)")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"threads": 0}, "threads cannot be 0: give a number from 1"),
        ({"memory_limit": "lots"}, "memory_limit cannot be 'lots': give a size with its unit"),
        ({"memory_limit": 2}, "memory_limit cannot be '2'"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(wakeline.Error, match=message):
        wakeline.connect(**settings)


def test_settings_reach_the_engine(tmp_path):
    db = wakeline.connect(threads=3, memory_limit="20M", temp_dir=tmp_path)
    assert db.sql("SHOW datafusion.execution.target_partitions").fetchall()[0][1] == "3"
    with pytest.raises(wakeline.Error, match="not enough memory"):
        db.sql("SELECT array_agg(repeat('x', 1000) || value) FROM range(100000)").fetchall()


def test_a_closed_connection_says_so():
    with wakeline.connect() as db:
        result = db.sql("SELECT 1")
    for use in (result.fetchall, lambda: db.sql("SELECT 1")):
        with pytest.raises(wakeline.Error, match="the connection is closed"):
            use()
