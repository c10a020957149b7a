"""The longest routes and the encounters of real tracks: copies of the bundled New York week, side by side."""

from harness import ROOT, Bench
from workloads import encounters, route

WEEK = ROOT / "examples/data/noaa_new_york_week.csv.zst"
WEEK_ROWS = 172_679
# Each copy has its own ids and lies further east, and further north too, so that no two routes tie.
COPIES = """SELECT id + value * 1000000000 AS id, t, round(lon + value, 5) AS lon, round(lat + value * 0.1, 5) AS lat
            FROM read_positions($week), range({})"""
AS_DANISH = """SELECT to_char(t, '%d/%m/%Y %H:%M:%S') AS "# Timestamp", id AS "MMSI",
                      lat AS "Latitude", lon AS "Longitude" FROM ({})"""


def run(bench: Bench) -> None:
    copies = COPIES.format(max(1, round(bench.rows / WEEK_ROWS)))
    csv = bench.written("weeks.csv", f"{AS_DANISH.format(copies)} ORDER BY t, id", week=WEEK)
    parquet = bench.written("weeks.parquet", f"{copies} ORDER BY t, id", week=WEEK)
    route.compare(bench, "real tracks, CSV", csv)
    route.compare(bench, "real tracks, Parquet", parquet)
    encounters.compare(bench, "real tracks, Parquet", parquet)
