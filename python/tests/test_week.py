"""The bundled week's distances, which NumPy and pyproj computed, by each way into the wheel's engine."""

import csv
import subprocess

import pytest
from support import COMMAND, ROOT, WEEK

import wakeline

DISTANCES = """SELECT id, numInstants(trip), haversine_length(trip), length(trip)
               FROM (SELECT id, tgeogpoint_agg(lon, lat, t) AS trip FROM {} GROUP BY id) ORDER BY id"""
OF_FILE = DISTANCES.format("read_positions($path)")


def assert_distances(rows):
    _, *expected = csv.reader((ROOT / "tests/data/expected/new_york_week_distances.csv").read_text().splitlines())
    assert len(rows) == len(expected) == 140
    for row, wanted in zip(rows, expected, strict=True):
        assert list(map(float, row)) == pytest.approx(list(map(float, wanted)), abs=0.01)


@pytest.fixture(params=["embedded", "cluster"])
def scheduler(request):
    return request.getfixturevalue("cluster") if request.param == "cluster" else None


def test_from_python(scheduler):
    assert_distances(wakeline.connect(cluster=scheduler).sql(OF_FILE, path=WEEK).fetchall())


def test_from_the_command(scheduler):
    flags = ["--cluster", scheduler] if scheduler else []
    printed = subprocess.check_output([COMMAND, *flags, "--set", f"path={WEEK}", "-c", OF_FILE], text=True)
    assert_distances(list(csv.reader(printed.splitlines()))[1:])


def test_from_a_polars_frame(scheduler):
    frame = wakeline.sql("FROM read_positions($path)", path=WEEK).to_polars().rechunk()
    db = wakeline.connect(cluster=scheduler)
    db.register("week", frame)
    assert_distances(db.sql(DISTANCES.format("week")).fetchall())
    assert ("ClusterExec" in repr(db.sql("EXPLAIN " + DISTANCES.format("week")))) == bool(scheduler)
