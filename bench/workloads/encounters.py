"""Ships that stay within 500 m of each other for two hours, from Parquet."""

from pathlib import Path

from harness import Bench

QUERY = "SELECT count(*) AS n, round(sum(median_distance_km) * 1000) AS m FROM encounters($input)"


def compare(bench: Bench, title: str, path: Path) -> None:
    peers = {"DuckDB": bench.python("peers.encounters", path)}
    bench.compare(f"encounters, {title}", bench.wakeline(QUERY, input=path), peers)


def run(bench: Bench) -> None:
    path = bench.day("parquet")
    compare(bench, "Parquet", path)
    bench.race("encounters, every column", {"Wakeline": bench.wakeline("FROM encounters($input)", input=path)})
