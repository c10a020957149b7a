"""Other libraries' frames as tables."""

from datetime import datetime
from zoneinfo import ZoneInfo

import duckdb
import geopandas
import movingpandas
import numpy
import pandas
import polars
import pyarrow
import pytest
import shapely
from support import METRES_A_DEGREE, TRIPS, at

import wakeline

COLUMNS = {
    "id": ["north"] * 3 + ["a ship with a long name"] * 2,
    "t": [datetime(2024, 5, 4, hour) for hour in (0, 6, 12, 0, 6)],
    "lon": [10.0, 10.0, 10.0, 0.0, 1.0],
    "lat": [55.0, 56.0, 57.0, 0.0, 0.0],
}


def points():
    frame = pandas.DataFrame(COLUMNS)
    return geopandas.GeoDataFrame(frame[["id", "t"]], geometry=geopandas.points_from_xy(frame.lon, frame.lat), crs=4326)


FRAMES = {
    "pandas": lambda: pandas.DataFrame(COLUMNS),
    "pandas categorical": lambda: pandas.DataFrame(COLUMNS).astype({"id": "category"}),
    "pandas with an index": lambda: pandas.DataFrame(COLUMNS).set_index(["id", "t"]),
    "pandas with unnamed times": lambda: pandas.DataFrame(COLUMNS).set_index("t").rename_axis(None),
    "Polars": lambda: polars.DataFrame(COLUMNS),
    "Polars categorical": lambda: polars.DataFrame(COLUMNS).cast({"id": polars.Categorical}),
    "Polars lazy": lambda: polars.LazyFrame(COLUMNS),
    "PyArrow": lambda: pyarrow.table(COLUMNS),
    "PyArrow reader": lambda: pyarrow.table(COLUMNS).to_reader(max_chunksize=2),
    "DuckDB": lambda: duckdb.connect().from_arrow(pyarrow.table(COLUMNS)),
    "GeoPandas": points,
    "GeoPandas projected": lambda: points().to_crs(3857),
    "MovingPandas": lambda: movingpandas.TrajectoryCollection(points(), "id", t="t"),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_each_kind_of_frame_gives_the_same_tracks(db, kind):
    db.register("p", FRAMES[kind]())
    tracks = db.sql("""SELECT id, min(t), haversine_length(tgeogpoint_agg(lon, lat, t))
                       FROM clean(p) GROUP BY id ORDER BY id""")
    expected = [
        ("a ship with a long name", at(0), pytest.approx(METRES_A_DEGREE)),
        ("north", at(0), pytest.approx(2 * METRES_A_DEGREE)),
    ]
    assert tracks.fetchall() == tracks.fetchall() == expected


def test_a_time_without_a_zone_is_utc_beside_one_with_a_zone(db):
    local = datetime(2024, 5, 4, 8, tzinfo=ZoneInfo("Europe/Copenhagen"))
    db.register("p", pandas.DataFrame({"plain": [datetime(2024, 5, 4, 6)], "local": [local]}))
    assert db.sql("SELECT plain = local FROM p").fetchall() == [(True,)]


def test_a_large_frame_keeps_its_values_and_nulls(db):
    numbers = polars.int_range(30_000, eager=True).alias("n").to_frame()
    some = polars.when(polars.col("n") % 7 > 0)
    text = polars.format("a text of more than twelve bytes, {}", "n")
    frame = numbers.with_columns(
        number=some.then("n"),
        text=some.then(text),
        flag=some.then(polars.col("n") % 3 == 0),
        list=polars.concat_list(text),
    )[3:]
    db.register("p", frame)
    assert db.sql("FROM p ORDER BY n").to_polars().equals(frame)


def test_a_batch_is_not_counted_as_the_whole_frame():
    db = wakeline.connect(threads=1, memory_limit="30M")
    db.register("p", pyarrow.table({"n": numpy.arange(400_000)[::-1].copy()}))
    assert "spill_count=0," in repr(db.sql("EXPLAIN ANALYZE FROM p ORDER BY n"))


def test_changing_a_pandas_frame_leaves_the_table(db):
    frame = pandas.DataFrame({"n": [1.0, 2.0]})
    db.register("p", frame)
    frame.loc[0, "n"] = 100
    assert db.sql("SELECT sum(n) FROM p").fetchall() == [(3,)]


def test_row_labels_are_left_out_and_column_labels_become_text(db):
    db.register("p", pandas.DataFrame([[1, 2], [3, 4], [5, 6]]).iloc[[2, 0]])
    assert db.sql("FROM p").to_arrow().to_pydict() == {"0": [5, 1], "1": [6, 2]}


@pytest.mark.parametrize(
    ("series", "value"),
    [
        (polars.Series("a", [None]), None),
        (polars.Series("a", [{"b": [], "c": None}]), {"b": [], "c": None}),
        (polars.Series("a", [10**30], polars.Int128), 10**30),
        (polars.Series("a", [["b"]], polars.List(polars.Categorical)), ["b"]),
        (pandas.Series([None]), None),
        (pandas.Series(pandas.period_range("2024-05-04", periods=1)), at(0)),
        (geopandas.GeoSeries([shapely.Point(1, 2)]), shapely.Point(1, 2).wkb),
    ],
)
def test_series_of_unusual_types(db, series, value):
    db.register("p", series)
    assert db.sql("FROM p").fetchall() == [(value,)]


def test_an_empty_frame_keeps_its_columns(db):
    db.register("p", polars.DataFrame(COLUMNS).clear())
    assert db.sql("FROM p").to_pandas().shape == (0, 4)


@pytest.mark.parametrize("form", ["to_arrow", "to_pandas", "to_polars"])
def test_trips_come_back_from_a_frame(voyage, form):
    trips = voyage.sql(f"FROM ({TRIPS}) UNION ALL SELECT 3, NULL ORDER BY id")
    voyage.register("trips", getattr(trips, form)())
    assert voyage.sql("FROM trips").fetchall() == trips.fetchall()
    assert voyage.sql("SELECT max(haversine_length(trip)) FROM trips").fetchone() == (
        pytest.approx(2 * METRES_A_DEGREE),
    )


@pytest.mark.parametrize("encoding", [None, "WKB", "geoarrow"])
def test_geometries_keep_their_coordinate_system(db, encoding):
    areas = geopandas.GeoDataFrame(geometry=[shapely.box(500_000, 6_000_000, 500_010, 6_000_020), None], crs=25832)
    db.register("areas", areas if encoding is None else areas.to_arrow(geometry_encoding=encoding))
    assert db.sql("SELECT ST_SRID(geometry), ST_Area(geometry) FROM areas").fetchall() == [(25832, 200), (None, None)]
    back = db.sql("FROM areas").to_geopandas()
    assert (back.crs.to_epsg(), list(back.geometry)) == (25832, list(areas.geometry))


def test_areas_in_degrees_join_positions(voyage):
    voyage.register("areas", geopandas.GeoDataFrame({"name": ["a"]}, geometry=[shapely.box(9, 56.5, 11, 58)], crs=4326))
    joined = voyage.sql("SELECT name, t FROM voyage JOIN areas ON ST_Contains(geometry, ST_Point(lon, lat))")
    assert joined.fetchall() == [("a", at(12))]


def test_a_coordinate_system_without_a_code_is_warned_of(db):
    areas = geopandas.GeoDataFrame(geometry=[shapely.Point(1, 2)], crs="+proj=laea +lat_0=12.3 +lon_0=45.6")
    with pytest.warns(wakeline.Warning, match="column geometry has no EPSG code"):
        db.register("areas", areas)


def test_a_result_becomes_a_view(voyage):
    voyage.register("northern", voyage.sql("FROM voyage WHERE lat > $lat", lat=55.5))
    voyage.sql("INSERT INTO voyage VALUES (3, '2024-05-04', 0, 80)")
    assert voyage.sql("SELECT count(*) FROM northern").fetchall() == [(3,)]


def test_a_view_gives_the_warnings_of_its_planning(db):
    with pytest.warns(wakeline.Warning, match="XOR"):
        db.register("v", db.sql("SELECT 2 ^ 3 AS n"))


def test_a_result_can_replace_the_table_that_it_reads(voyage):
    voyage.register("voyage", voyage.sql("FROM voyage WHERE id = 2"))
    assert voyage.sql("SELECT count(*) FROM voyage").fetchall() == [(2,)]


def test_a_result_of_another_connection_is_copied(voyage):
    wakeline.register("trips", voyage.sql(TRIPS))
    voyage.close()
    assert wakeline.sql("SELECT numInstants(trip) FROM trips ORDER BY id").fetchall() == [(3,), (2,)]


def test_names(db):
    for name in ("Ships", 'my "ships".2024'):
        db.register(name, pyarrow.table({"n": [1]}))
    assert db.sql('SELECT count(*) FROM Ships, ships AS again, "my ""ships"".2024"').fetchall() == [(1,)]
    db.unregister("Ships")
    with pytest.raises(wakeline.Error, match="there is no table Ships"):
        db.unregister("Ships")


def failing_reader():
    def batches():
        yield pyarrow.record_batch({"n": [1]})
        raise ValueError("the source broke")

    return pyarrow.RecordBatchReader.from_batches(pyarrow.schema({"n": pyarrow.int64()}), batches())


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        ("ais.csv", TypeError, "Query a file by its path"),
        ([1], TypeError, "cannot register a value of type list"),
        (pandas.DataFrame({"mixed": [1, "a"]}), wakeline.Error, "cannot register column mixed"),
        (pandas.DataFrame([[1, 2]], columns=["a", "a"]), wakeline.Error, "two columns named a"),
        (pandas.DataFrame(), wakeline.Error, "no columns"),
        (pyarrow.chunked_array([[1]]), wakeline.Error, "cannot read this as a table"),
        (failing_reader(), wakeline.Error, "the source broke"),
    ],
)
def test_what_cannot_be_registered_leaves_the_earlier_table(db, data, error, message):
    db.register("p", pyarrow.table({"n": [7]}))
    with pytest.raises(error, match=message):
        db.register("p", data)
    assert db.sql("FROM p").fetchall() == [(7,)]
