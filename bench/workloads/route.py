"""The ten longest routes, from CSV and from Parquet."""

from pathlib import Path

from harness import Bench

QUERY = """SELECT id, haversine_length(tgeogpoint_agg(lon, lat, t)) AS m
           FROM read_positions($input) GROUP BY id ORDER BY m DESC LIMIT 10"""


def compare(bench: Bench, title: str, path: Path) -> None:
    peers = {peer: bench.python("peers.route", peer, path) for peer in ["DuckDB", "Polars"]}
    bench.compare(f"longest route, {title}", bench.wakeline(QUERY, input=path), peers)


def run(bench: Bench) -> None:
    compare(bench, "CSV", bench.day("csv"))
    compare(bench, "Parquet", bench.day("parquet"))
