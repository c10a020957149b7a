"""Inputs and helpers of the tests."""

import math
import os
import shutil
import subprocess
import sys
import sysconfig
import textwrap
from datetime import datetime, timezone
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
WEEK = ROOT / "examples/data/noaa_new_york_week.csv.zst"
COMMAND = shutil.which("wakeline", path=sysconfig.get_path("scripts"))

# Ship 1 sails two degrees north along a meridian, and ship 2 one degree east along the equator.
VOYAGE = """SELECT id, to_timestamp(1714780800 + 3600 * hour) AS t, lon, lat
            FROM (VALUES (1, 0, 10.0, 55.0), (1, 6, 10.0, 56.0), (1, 12, 10.0, 57.0),
                         (2, 0, 0.0, 0.0), (2, 6, 1.0, 0.0)) AS v(id, hour, lon, lat)"""
TRIPS = "SELECT id, tgeogpoint_agg(lon, lat, t) AS trip FROM voyage GROUP BY id ORDER BY id"
METRES_A_DEGREE = 6_371_000 * math.pi / 180

# It reads nothing and gives no row for hours.
ENDLESS = "SELECT sum(value % 7) AS total FROM range(1000000000000000)"

unix_only = pytest.mark.skipif(os.name != "posix", reason="it needs signals or fork")


def at(hour):
    """That hour of the voyage's day."""
    return datetime(2024, 5, 4, hour, tzinfo=timezone.utc)


def python(script):
    """The command that runs an indented script in another process."""
    return [sys.executable, "-u", "-c", textwrap.dedent(script)]


def run_python(script):
    """What a script prints. It must end well."""
    ended = subprocess.run(python(script), capture_output=True, text=True, timeout=120)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout
