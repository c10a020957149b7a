"""The pairs within 500 m and 30 s, by a hand-written grid join in DuckDB. Usage: -m peers.proximity PATH

One side is copied to each cell that its reach touches. The reach in longitude suits latitudes under 65.
"""

import sys

import duckdb
from peers.sql import haversine, print_rows, source

EAST, NORTH, SECONDS = 0.0107, 0.0046, 30
REACHES_A_CELL = 4


def cell(value: str, reach: float) -> str:
    return f"floor(({value}) / {REACHES_A_CELL * reach})::INT"


def cells_around(value: str, reach: float) -> str:
    return f"unnest(generate_series({cell(f'{value} - {reach}', reach)}, {cell(f'{value} + {reach}', reach)}))::INT"


def near_pairs(path: str) -> list[tuple[object, ...]]:
    return duckdb.execute(f"""
        WITH p AS MATERIALIZED (SELECT id, epoch_us(t) // 1000000 AS t, lon, lat FROM {source(path)}),
        a AS (SELECT *, {cell("lon", EAST)} AS i, {cell("lat", NORTH)} AS j, {cell("t", SECONDS)} AS k FROM p),
        b AS (SELECT *, {cells_around("t", SECONDS)} AS k FROM (
              SELECT *, {cells_around("lat", NORTH)} AS j FROM (SELECT *, {cells_around("lon", EAST)} AS i FROM p)))
        SELECT count(*), sum(b.id - a.id) FROM b JOIN a USING (i, j, k)
        WHERE a.id < b.id AND abs(a.t - b.t) <= {SECONDS} AND abs(a.lat - b.lat) <= {NORTH}
          AND {haversine("a.lat", "a.lon", "b.lat", "b.lon")} <= 500""").fetchall()


if __name__ == "__main__":
    print_rows(near_pairs(sys.argv[1]))
