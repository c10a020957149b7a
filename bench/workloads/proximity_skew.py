"""The proximity join with half of all ships in one port, on one hour and on ten."""

from harness import Bench
from joins import race_near_pairs, rearranged


def run(bench: Bench) -> None:
    hour = rearranged(bench, "hour", bench.day("parquet"))
    port = rearranged(bench, "port", hour)
    inputs = {
        "one hour": hour,
        "ten hours": rearranged(bench, "tenfold", hour),
        "one hour, one port": port,
        "ten hours, one port": rearranged(bench, "tenfold", port),
    }
    race_near_pairs(bench, "proximity join with skew", inputs)
