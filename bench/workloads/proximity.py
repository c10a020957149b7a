"""The pairs of reports within 500 m and 30 s of each other, in one hour."""

from harness import Bench
from joins import NEAR_PAIRS, rearranged


def run(bench: Bench) -> None:
    hour = rearranged(bench, "hour", bench.day("parquet"))
    peers = {"DuckDB, grid join": bench.python("peers.proximity", hour)}
    bench.compare("proximity join, one hour", bench.wakeline(NEAR_PAIRS, input=hour), peers)
