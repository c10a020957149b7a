"""The longest routes in DuckDB and Polars. Usage: -m peers.route DuckDB|Polars PATH

Each library is imported where it is used, so that neither is timed loading the other.
"""

import sys

from peers.sql import haversine, print_rows, source


def in_duckdb(path: str) -> list[tuple[object, ...]]:
    import duckdb

    return duckdb.execute(f"""
        SELECT id, sum({haversine("y", "x", "lat", "lon")}) AS m
        FROM (SELECT *, lag(lat) OVER w AS y, lag(lon) OVER w AS x FROM {source(path)}
              WINDOW w AS (PARTITION BY id ORDER BY t))
        GROUP BY id ORDER BY m DESC LIMIT 10""").fetchall()


def in_polars(path: str) -> list[tuple[object, ...]]:
    import polars as pl

    if path.endswith(".parquet"):
        positions = pl.scan_parquet(path).select("id", "t", "lon", "lat")
    else:
        t = pl.col("# Timestamp").str.to_datetime("%d/%m/%Y %H:%M:%S")
        positions = pl.scan_csv(path).select(id="MMSI", t=t, lon="Longitude", lat="Latitude")
    y, x = pl.col("lat").radians(), pl.col("lon").radians()
    chord = (y.diff() / 2).sin() ** 2 + y.cos() * y.shift().cos() * (x.diff() / 2).sin() ** 2
    step = pl.when(pl.col("id") == pl.col("id").shift()).then(2 * 6371000 * chord.sqrt().arcsin())
    steps = positions.filter(pl.col("lat") <= 90).sort("id", "t").select("id", m=step)
    return steps.group_by("id").agg(pl.col("m").sum()).sort("m", descending=True).head(10).collect().rows()


if __name__ == "__main__":
    print_rows({"DuckDB": in_duckdb, "Polars": in_polars}[sys.argv[1]](sys.argv[2]))
