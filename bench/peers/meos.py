"""Trips in MEOS, called through its C functions.

Usage: -m peers.meos length|nearestApproachDistance PATH PASSES
       -m peers.meos extract DAY SHIPS PATH
"""

import sys
from typing import Any

import duckdb
import numpy as np
import pymeos_cffi
from _meos_cffi import ffi, lib

LINEAR = 3
MICROSECONDS_BEFORE_2000 = 946_684_800_000_000


def extract(day: str, ships: str, path: str) -> None:
    """Writes the first ships' positions in order, without the repeats and sentinels that MEOS would refuse."""
    duckdb.execute(
        """COPY (SELECT DISTINCT ON (id, t) id, t, lon, lat FROM read_parquet($day)
                 WHERE lat <= 90 AND id IN (SELECT DISTINCT id FROM read_parquet($day) ORDER BY id LIMIT $ships)
                 ORDER BY id, t, lon, lat) TO $path (FORMAT parquet)""",
        {"day": day, "ships": int(ships), "path": path},
    )


def read_trips(path: str) -> list[Any]:
    """Every instant is kept, as `tgeogpoint_agg` keeps it."""
    query = f"SELECT id, epoch_us(t) - {MICROSECONDS_BEFORE_2000} AS t, lon, lat FROM read_parquet($path)"
    columns = duckdb.connect().execute(query, {"path": path}).fetchnumpy()
    starts = np.flatnonzero(np.diff(np.asarray(columns["id"]))) + 1
    trips = []
    for t, lon, lat in zip(*(np.split(np.asarray(columns[name]), starts) for name in ("t", "lon", "lat")), strict=True):
        x, y, times = (
            ffi.from_buffer("double[]", lon),
            ffi.from_buffer("double[]", lat),
            ffi.from_buffer("TimestampTz[]", t),
        )
        trip = lib.tpointseq_make_coords(x, y, ffi.NULL, times, len(t), 4326, True, True, True, LINEAR, False)
        trips.append(ffi.cast("Temporal *", trip))
    return trips


def measure(function: str, path: str, passes: str) -> None:
    pymeos_cffi.meos_initialize("UTC")
    trips = read_trips(path)
    pairs = list(zip(trips[::4], trips[1::4], strict=False))
    for _ in range(int(passes)):
        if function == "length":
            print(sum(map(lib.tpoint_length, trips)), sum(map(lib.temporal_num_instants, trips)), sep=",")
        else:
            print(sum(lib.nad_tgeo_tgeo(a, b) for a, b in pairs), len(pairs), sep=",")


if __name__ == "__main__":
    if sys.argv[1] == "extract":
        extract(*sys.argv[2:])
    else:
        measure(*sys.argv[1:])
