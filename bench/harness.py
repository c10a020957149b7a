"""Inputs, timed processes and the comparison of their answers.

A child's peak memory starts from its parent's, so this process imports no large library and reads no large file.
"""

import csv
import math
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
Command = list[str]
Rows = list[list[str]]


@dataclass(frozen=True)
class Run:
    """What a process took, and the CSV rows that it printed."""

    seconds: float
    peak_mb: float
    rows: Rows
    read_mb: float


def measure(command: Command) -> Run:
    """Runs one whole process."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT / "bench")
    assert process.stdout is not None
    output = process.stdout.read()
    os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
    seconds = time.perf_counter() - start
    # The first line counts every byte that the process read, from the page cache too.
    read_bytes = int(Path(f"/proc/{process.pid}/io").read_text().split()[1])
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        sys.exit(f"exit code {process.returncode} from: {' '.join(command)}")
    return Run(seconds, usage.ru_maxrss / 1024, list(csv.reader(output.splitlines())), read_bytes / 2**20)


def same_numbers(ours: Rows, theirs: Rows) -> bool:
    """Whether two results hold the same numbers, to one part in a billion."""
    return [len(row) for row in ours] == [len(row) for row in theirs] and all(
        a == b or math.isclose(float(a), float(b), rel_tol=1e-9)
        for our_row, their_row in zip(ours, theirs, strict=True)
        for a, b in zip(our_row, their_row, strict=True)
    )


@dataclass(frozen=True)
class Bench:
    """What a workload's `run` is given."""

    binary: Path
    data: Path
    rows: int
    seed: int
    repeats: int

    def made(self, name: str, command: Callable[[Path], Command]) -> Path:
        """An input that is made once, by the command that `command` gives for a path."""
        path = self.data / f"{self.rows}-{self.seed}" / name
        if not path.exists():
            print(f"making {path}", flush=True)
            path.parent.mkdir(parents=True, exist_ok=True)
            unfinished = path.with_name(f"unfinished-{os.getpid()}-{name}")
            measure(command(unfinished))
            unfinished.rename(path)
        return path

    def written(self, name: str, query: str, clause: str = "", **values: object) -> Path:
        """An input that is made once, of a query's rows."""
        return self.made(name, lambda path: self.wakeline(f"COPY ({query}) TO $out {clause}", out=path, **values))

    def day(self, extension: str) -> Path:
        """The standard input, as `csv` in the Danish layout or as `parquet`."""
        return self.made(f"day.{extension}", lambda path: self.python("fleet", self.rows, path, self.seed))

    def wakeline(self, sql: str, *flags: object, **values: object) -> Command:
        """The command that runs `sql`, with a value for each `$name`."""
        settings = [f"--set={name}={value}" for name, value in values.items()]
        return [str(self.binary), *map(str, flags), *settings, "-c", sql]

    def python(self, module: str, *arguments: object) -> Command:
        """The command that runs a module of this folder, such as `peers.route`."""
        return [sys.executable, "-m", module, *map(str, arguments)]

    def race(self, title: str, commands: dict[str, Command]) -> dict[str, Run]:
        """Runs the commands in turn, and prints each one's median time, highest peak and time over the first's."""
        rounds = [{name: measure(command) for name, command in commands.items()} for _ in range(self.repeats)]
        results: dict[str, Run] = {}
        print(f"\n{title}")
        for name in commands:
            runs = [one_round[name] for one_round in rounds]
            seconds = statistics.median(run.seconds for run in runs)
            results[name] = Run(seconds, max(run.peak_mb for run in runs), runs[-1].rows, runs[-1].read_mb)
            ratio = seconds / next(iter(results.values())).seconds
            print(f"  {name:28} {seconds:7.2f} s {results[name].peak_mb:7.0f} MB {ratio:7.2f}×", flush=True)
        return results

    def compare(
        self, title: str, ours: Command, peers: dict[str, Command], agree: Callable[[Rows, Rows], bool] = same_numbers
    ) -> dict[str, Run]:
        """Races us against peers that print our rows without the header, and stops if an answer differs."""
        results = self.race(title, {"Wakeline": ours, **peers})
        answer = results["Wakeline"].rows[1:]
        for name in peers:
            if not answer or not agree(answer, results[name].rows):
                sys.exit(f"the answers differ.\nWakeline: {answer[:10]}\n{name}: {results[name].rows[:10]}")
        print("  the answers agree")
        return results
