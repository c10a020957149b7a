"""Results as other libraries' frames."""

import json
from datetime import datetime, timedelta

import duckdb
import lonboard
import pandas
import polars
import pyarrow
import pytest
import shapely
from support import TRIPS, at

import wakeline

POINTS = "SELECT id, ST_Point(lon, lat) AS place FROM voyage ORDER BY id, t"


def test_libraries_read_a_result_as_a_stream(voyage):
    result = voyage.sql(POINTS)
    assert pyarrow.table(result)["id"].to_pylist() == [1, 1, 1, 2, 2]
    assert polars.DataFrame(result)["id"].to_list() == [1, 1, 1, 2, 2]
    assert duckdb.sql("SELECT ST_AsText(place) FROM result WHERE id = 2").fetchall() == [
        ("POINT (0 0)",),
        ("POINT (1 0)",),
    ]
    (layer,) = lonboard.viz(result).layers
    assert (type(layer), layer.table.num_rows) == (lonboard.ScatterplotLayer, 5)


def test_a_stream_does_not_wait_for_the_last_row(db):
    reader = pyarrow.RecordBatchReader.from_stream(db.sql("FROM range(1000000000000000)"))
    assert reader.read_next_batch()[0][0].as_py() == 0


def test_a_stream_that_fails_late_gives_the_reason(db):
    late = "SELECT CAST(CASE WHEN value < 90000 THEN '1' ELSE $text END AS INT) AS n FROM range(99999)"
    with pytest.raises(pyarrow.ArrowException, match=r"'x\\0y'"):
        pyarrow.table(db.sql(late, text="x\0y"))


def test_a_name_that_arrow_cannot_carry(db):
    with pytest.raises(wakeline.Error, match="Give it another with AS"):
        db.sql('SELECT 1 AS "a\0b"').to_arrow()


@pytest.mark.parametrize("read", [pyarrow.schema, lambda result: result.to_arrow().schema])
@pytest.mark.parametrize(
    ("value", "about"),
    [
        ("ST_Point(10, 55)", {"crs": "OGC:CRS84", "crs_type": "authority_code"}),
        ("ST_SetSRID(ST_Point(500000, 6000000), 25832)", {"crs": "EPSG:25832", "crs_type": "authority_code"}),
        ("ST_Point(500000, 6000000)", {}),
    ],
)
def test_geometries_are_geoarrow_with_their_crs(db, read, value, about):
    shape, other = read(db.sql(f"SELECT {value} AS shape, CAST('bytes' AS BYTEA) AS other"))
    assert shape.metadata[b"ARROW:extension:name"] == b"geoarrow.wkb"
    assert json.loads(shape.metadata[b"ARROW:extension:metadata"]) == about
    assert not other.metadata


def test_pandas_keeps_large_integers_beside_null_and_zones(db):
    frame = db.sql("FROM (VALUES (9007199254740993, $t), (NULL, NULL)) AS v(id, t)", t=at(6)).to_pandas()
    assert frame["id"].tolist() == [9007199254740993, pandas.NA]
    assert frame["t"][0] == at(6)


@pytest.mark.parametrize("form", ["to_pandas", "to_polars"])
def test_frames_have_durations_and_distinct_names(db, form):
    query = "SELECT a.n, b.n, INTERVAL '90 minutes' AS span FROM (SELECT 1 AS n) a, (SELECT 2 AS n) b"
    frame = getattr(db.sql(query), form)()
    assert {name: frame[name][0] for name in frame.columns} == {"n": 1, "n_1": 2, "span": timedelta(minutes=90)}


def test_a_month_as_a_duration_is_warned_of(db):
    with pytest.warns(wakeline.Warning, match="a month in column span was taken as 30 days"):
        assert db.sql("SELECT INTERVAL '1 month' AS span").to_pandas()["span"][0] == timedelta(days=30)


@pytest.mark.parametrize(
    ("query", "name", "first"),
    [
        (POINTS, "place", "POINT (10 55)"),
        (TRIPS, "geometry", "LINESTRING (10 55, 10 56, 10 57)"),
        ("FROM voyage ORDER BY id, t", "geometry", "POINT (10 55)"),
        ("SELECT 1.0 AS lon, 2.0 AS lat, ST_Point(3, 4) AS a, ST_Point(5, 6) AS b", "a", "POINT (3 4)"),
        ("SELECT 'text' AS geometry, 1 AS mean_longitude, 2 AS mean_latitude", "geometry_1", "POINT (1 2)"),
        (
            "SELECT tgeogpoint '[POINT(179 0)@2024-05-04, POINT(-179 0)@2024-05-05]' AS trip",
            "geometry",
            "MULTILINESTRING ((179 0, 180 0), (-180 0, -179 0))",
        ),
    ],
)
def test_geopandas_picks_its_geometry_as_geojson_does(voyage, tmp_path, query, name, first):
    frame = voyage.sql(query).to_geopandas()
    assert (frame.geometry.name, frame.geometry[0].wkt, frame.crs.to_epsg()) == (name, first, 4326)
    voyage.sql(query).write(tmp_path / "same.geojson")
    feature = json.loads((tmp_path / "same.geojson").read_text())["features"][0]
    assert shapely.geometry.shape(feature["geometry"]).wkt == first


def test_geopandas_keeps_rows_without_a_position(db):
    frame = db.sql("FROM (VALUES (1.0, 2.0), (NULL, 2.0), (181, 91)) AS v(lon, lat)").to_geopandas()
    assert list(frame.geometry) == [shapely.Point(1, 2), None, None]
    assert db.sql("SELECT 1.0 AS lon, 2.0 AS lat WHERE false").to_geopandas().geometry.empty


def test_a_planar_trip_keeps_its_coordinate_system(db):
    result = db.sql("SELECT tgeompoint 'SRID=25832;[POINT(500000 0)@2024-05-04, POINT(500003 4)@2024-05-05]' AS trip")
    frame, (trajectory,) = result.to_geopandas(), result.to_movingpandas()
    assert (frame.crs.to_epsg(), frame.length[0]) == (trajectory.crs.to_epsg(), trajectory.get_length()) == (25832, 5)


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("SELECT 1 AS n", "It needs a trajectory column, a geometry column, or numbers named lon and lat"),
        ("SELECT ST_SetSRID(ST_Point(1, 2), srid) AS g FROM (VALUES (3857), (25832)) v(srid)", "mixes coordinate"),
    ],
)
def test_geopandas_refuses_what_has_no_one_geometry(db, query, message):
    with pytest.raises(wakeline.Error, match=message):
        db.sql(query).to_geopandas()


@pytest.mark.parametrize("query", [TRIPS, "FROM voyage"])
def test_movingpandas_has_each_position_with_its_time(voyage, query):
    north, east = voyage.sql(query).to_movingpandas()
    assert (north.id, east.id, north.crs.to_epsg()) == (1, 2, 4326)
    assert list(north.df.index) == [datetime(2024, 5, 4, hour) for hour in (0, 6, 12)]
    assert north.to_linestring().wkt == "LINESTRING (10 55, 10 56, 10 57)"
    # A degree of the equator on WGS 84.
    assert east.get_length() == pytest.approx(111_319.49)


def test_trips_of_one_object_are_numbered_and_keep_their_columns(voyage):
    trajectories = voyage.sql(f"SELECT 7 AS id, 'tug' AS kind, trip FROM ({TRIPS})").to_movingpandas()
    assert [(each.id, each.obj_id, set(each.df["kind"])) for each in trajectories] == [(0, 7, {"tug"}), (1, 7, {"tug"})]


def test_movingpandas_says_what_it_cannot_hold(db):
    trips = db.sql("""SELECT CAST(text AS tgeogpoint) AS trip FROM (VALUES (NULL), ('POINT(1 1)@2024-05-04'),
        ('{[POINT(0 0)@2024-05-04, POINT(1 0)@2024-05-05], [POINT(5 0)@2024-05-06]}')) v(text)""")
    with pytest.warns(wakeline.Warning) as heard:
        (trajectory,) = trips.to_movingpandas()
    assert len(trajectory.df) == 3
    assert [str(warning.message).split(",")[0] for warning in heard if warning.category is wakeline.Warning] == [
        "joined the sequences of 1 of 3 trips",
        "left out 2 of 3 trips",
    ]
    with pytest.raises(wakeline.Error, match="the result has no trips"):
        db.sql("SELECT 1").to_movingpandas()
