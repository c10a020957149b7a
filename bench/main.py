"""Runs Wakeline beside its peers, checks that the answers agree, and prints time, peak memory and ratio."""

import argparse
import importlib
import os
from pathlib import Path

from harness import ROOT, Bench


def main() -> None:
    known = sorted(file.stem for file in (ROOT / "bench/workloads").glob("*.py"))
    cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("workloads", nargs="*", help=f"any of {', '.join(known)}; route by default, or all")
    parser.add_argument("--rows", type=int, default=10_000_000, help="reports in the synthetic day")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--data", type=Path, default=cache / "wakeline-bench", help="where inputs are kept")
    options = parser.parse_args()
    wanted = known if options.workloads == ["all"] else options.workloads or ["route"]
    if unknown := set(wanted) - set(known):
        parser.error(f"there is no workload {', '.join(unknown)}. Choose from: {', '.join(known)}")
    if "WAKELINE_BIN" not in os.environ:
        parser.error("run bench/run, or set WAKELINE_BIN to a release build")

    binary = Path(os.environ["WAKELINE_BIN"]).resolve()
    bench = Bench(binary, options.data.resolve(), options.rows, options.seed, options.repeats)
    print(f"{bench.rows:,} rows, seed {bench.seed}, {len(os.sched_getaffinity(0))} cores, median of {bench.repeats}")
    for name in wanted:
        importlib.import_module(f"workloads.{name}").run(bench)


if __name__ == "__main__":
    main()
