"""What the workloads of the joins share."""

from pathlib import Path

from harness import Bench

NEAR_PAIRS = """SELECT count(*), sum(b.id - a.id)
    FROM read_positions($input) a JOIN read_positions($input) b
      ON haversine(a.lat, a.lon, b.lat, b.lon) <= 500 AND a.id < b.id
     AND b.t BETWEEN a.t - INTERVAL '30 seconds' AND a.t + INTERVAL '30 seconds'"""


def rearranged(bench: Bench, change: str, source: Path) -> Path:
    """An input that `rearrange.py` makes of another."""
    return bench.made(f"{source.stem}-{change}.parquet", lambda path: bench.python("rearrange", change, source, path))


def race_near_pairs(bench: Bench, title: str, inputs: dict[str, Path]) -> None:
    """Times the proximity join on each input within 2 GB, and prints how many pairs it found."""
    commands = {name: bench.wakeline(NEAR_PAIRS, "--memory-limit", "2G", input=path) for name, path in inputs.items()}
    for name, result in bench.race(f"{title}, --memory-limit 2G", commands).items():
        print(f"  {name:28} {int(result.rows[1][0]):15,} pairs")
