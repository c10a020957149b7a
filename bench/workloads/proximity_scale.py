"""The proximity join on more than fits in memory: the standard day, and ten such days."""

from harness import Bench
from joins import race_near_pairs, rearranged


def run(bench: Bench) -> None:
    day = bench.day("parquet")
    race_near_pairs(bench, "proximity join at scale", {"one day": day, "ten days": rearranged(bench, "tenfold", day)})
