"""Courses between stops, from Parquet. No peer does this job, so the yardstick is our own longest route."""

import sys

from harness import Bench, same_numbers
from workloads import route

TOTALS = "count(*) AS n, sum(n_points) AS points, sum(duration_s) AS s, sum(distance_m) AS m"
QUERY = f"SELECT {TOTALS} FROM courses($input)"
WITH_TRIPS = f"SELECT {TOTALS}, sum(numInstants(trip)) AS instants FROM courses($input)"
CLEANED = f"SELECT {TOTALS} FROM courses(clean($input))"


def run(bench: Bench) -> None:
    path = bench.day("parquet")
    commands = {
        "longest route": bench.wakeline(route.QUERY, input=path),
        "courses": bench.wakeline(QUERY, input=path),
        "courses in 500 MB": bench.wakeline(QUERY, "--memory-limit", "500M", input=path),
        "courses with trips": bench.wakeline(WITH_TRIPS, input=path),
        "courses of clean": bench.wakeline(CLEANED, input=path),
    }
    results = bench.race("courses, Parquet", commands)
    free, limited = results["courses"].rows[1:], results["courses in 500 MB"].rows[1:]
    if not same_numbers(free, limited):
        sys.exit(f"the memory limit changes the answer: {free} and {limited}")
    print("  the answer is the same under the limit")
