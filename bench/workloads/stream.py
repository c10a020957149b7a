"""Stream enrichment with 1,076 areas: the rate and memory from file to file, and the rate and delay through Kafka."""

import os
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from harness import Bench, Run, measure


def messages(bench: Bench, rows: int) -> Path:
    day = bench.day("parquet")
    return bench.made(f"messages-{rows}.csv", lambda path: bench.python("messages", day, path, rows))


def lines_in(path: Path) -> int:
    with path.open("rb") as file:
        return sum(block.count(b"\n") for block in iter(lambda: file.read(1 << 20), b""))


def file_to_file(bench: Bench, title: str, rows: int, *flags: object, checkpoints: bool = False) -> None:
    source = messages(bench, rows)
    runs: list[Run] = []
    for _ in range(bench.repeats):
        folder = Path(tempfile.mkdtemp(dir=bench.data))
        try:
            state = ["--checkpoint", folder / "state"] if checkpoints else []
            command = [bench.binary, "stream", "enrich", "--from", source, "--to", folder / "out", *flags, *state]
            runs.append(measure([str(word) for word in command]))
            if lines_in(folder / "out") != rows:
                sys.exit(f"{title}: the output does not have a line for each message")
        finally:
            shutil.rmtree(folder)
    rate = rows / statistics.median(run.seconds for run in runs)
    print(f"  {title:34} {rate:12,.0f} messages/s {max(run.peak_mb for run in runs):5.0f} MB", flush=True)


def run(bench: Bench) -> None:
    if not (shared := os.environ.get("WAKELINE_SHARED")):
        print("\nstream enrichment: skipped. Set WAKELINE_SHARED to a folder with data/datacron_areas.txt")
        return
    areas, tenth = Path(shared).resolve() / "data/datacron_areas.txt", bench.rows // 10
    print("\nstream enrichment")
    file_to_file(bench, "file to file", bench.rows, "--areas", areas)
    file_to_file(bench, "a tenth of the messages", tenth, "--areas", areas)
    sorted_and_safe = ["--areas", areas, "--reorder", "60 seconds"]
    file_to_file(bench, "with reordering and checkpoints", bench.rows, *sorted_and_safe, checkpoints=True)
    rate, median, tail = measure(bench.python("through_kafka", bench.binary, messages(bench, tenth), areas)).rows[0]
    print(f"  {'topic to topic':34} {int(rate):12,} messages/s")
    print(f"  delay at 1,000 messages/s: median {median} ms, 99th percentile {tail} ms")
