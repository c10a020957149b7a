"""Ships that stay within 500 m of each other for two hours, from Parquet."""

from harness import Bench

QUERY = "SELECT count(*) AS n, round(sum(median_distance_km) * 1000) AS m FROM encounters($input)"


def run(bench: Bench) -> None:
    path = bench.day("parquet")
    peers = {"DuckDB": bench.python("peers.encounters", path)}
    bench.compare("encounters, Parquet", bench.wakeline(QUERY, input=path), peers)
    bench.race("encounters, every column", {"Wakeline": bench.wakeline("FROM encounters($input)", input=path)})
