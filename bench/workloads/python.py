"""The ten longest routes from Python, on a file and on a Polars frame, over the command's time on the same rows."""

import statistics
import sys
from dataclasses import replace

from harness import Bench, Run, measure, same_numbers
from workloads.route import QUERY


def run(bench: Bench) -> None:
    path = bench.day("parquet")
    rounds = [one_round(bench, str(path)) for _ in range(bench.repeats)]
    print("\nlongest route, from Python")
    medians = {name: statistics.median(runs[name].seconds for runs in rounds) for name in rounds[0]}
    for name, seconds in medians.items():
        peak_mb = max(runs[name].peak_mb for runs in rounds)
        print(f"  {name:28} {seconds:7.2f} s {peak_mb:7.0f} MB {seconds / medians['the command']:7.2f}×")
    answer, *others = (last.rows for last in rounds[-1].values())
    if not answer or not all(same_numbers(answer, rows) for rows in others):
        sys.exit(f"the answers differ.\nthe command: {answer}\nPython: {others}")
    print("  the answers agree")


def one_round(bench: Bench, path: str) -> dict[str, Run]:
    """Each way once, with only the answer's rows. Reading the frame counts in its memory, but not in its time."""
    command = measure(bench.wakeline(QUERY, input=path))
    file = measure(bench.python("from_python", "file", path))
    frame = measure(bench.python("from_python", "frame", path))
    return {
        "the command": replace(command, rows=command.rows[1:]),
        "Python, the same file": file,
        "Python, a Polars frame": replace(frame, seconds=float(frame.rows[0][0]), rows=frame.rows[1:]),
    }
