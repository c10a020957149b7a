"""The ten longest routes on two one-core executors, beside the embedded run on the same two cores."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from harness import Bench, Command, same_numbers
from workloads.route import QUERY


def on_cores(cores: list[int], command: Command) -> Command:
    return ["taskset", "--cpu-list", ",".join(map(str, cores)), *command]


@contextmanager
def server(command: Command, ready: str) -> Iterator[str]:
    """Runs a server, and gives the line of its log that holds `ready`."""
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr is not None
        try:
            yield next((line for line in process.stderr if ready in line), "") or sys.exit(f"{command} stopped")
        finally:
            process.send_signal(signal.SIGTERM)


def run(bench: Bench) -> None:
    binary, cores = str(bench.binary), sorted(os.sched_getaffinity(0))[:2]
    inputs = {"CSV": bench.day("csv"), "Parquet": bench.day("parquet")}
    with ExitStack() as servers:
        scheduler = on_cores(cores, [binary, "scheduler", "--port", "0"])
        address = servers.enter_context(server(scheduler, "listening on")).split()[-1]
        for core in cores:
            executor = on_cores([core], [binary, "executor", "--scheduler", address, "--threads", "1"])
            servers.enter_context(server(executor, "joined"))
        for title, path in inputs.items():
            commands = {
                "embedded": on_cores(cores, bench.wakeline(QUERY, input=path)),
                "cluster (client's memory)": on_cores(cores, bench.wakeline(QUERY, "--cluster", address, input=path)),
            }
            embedded, cluster = (run.rows[1:] for run in bench.race(f"longest route, {title}", commands).values())
            if not embedded or not same_numbers(embedded, cluster):
                sys.exit(f"the answers differ.\nembedded: {embedded}\ncluster: {cluster}")
            print("  the answers agree")
