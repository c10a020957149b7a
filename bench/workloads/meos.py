"""`length` and `nearestApproachDistance` of `tgeogpoint` beside MEOS, on one core.

Each process builds the same trips and then goes over them a number of times. The cost of a call is the time that
further passes add, so neither side is charged for starting, reading or building.
"""

import math
import os
import sys

from harness import Bench, Command

SHIPS = 400
TRIPS = """CREATE TABLE trips AS
           SELECT row_number() OVER (ORDER BY id) AS n, tgeogpoint_agg(lon, lat, t) AS trip
           FROM read_positions($input) GROUP BY id;
           CREATE TABLE pairs AS
           SELECT a.trip AS a, b.trip AS b FROM trips a JOIN trips b ON b.n = a.n + 1 WHERE a.n % 4 = 1;"""
#: The query that gives the total and how many units it covers, the unit, and the further passes of each side.
FUNCTIONS = {
    "length": ("SELECT sum(length(trip)), sum(numInstants(trip)) FROM trips;", "an instant", 100, 4),
    "nearestApproachDistance": ("SELECT sum(nearestApproachDistance(a, b)), count(*) FROM pairs;", "a pair", 100, 4),
}


def run(bench: Bench) -> None:
    day = bench.day("parquet")
    path = bench.made(f"{SHIPS}-ships.parquet", lambda path: bench.python("peers.meos", "extract", day, SHIPS, path))
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        for name, (query, unit, our_passes, their_passes) in FUNCTIONS.items():
            commands: dict[str, Command] = {}
            for passes in (1, 1 + our_passes):
                commands[f"Wakeline, {passes}×"] = bench.wakeline(TRIPS + query * passes, input=path)
            for passes in (1, 1 + their_passes):
                commands[f"MEOS, {passes}×"] = bench.python("peers.meos", name, path, passes)
            ours, ours_again, theirs, theirs_again = bench.race(name, commands).values()
            (our_total, units), (their_total, their_units) = ours.rows[-1], theirs.rows[-1]
            # MEOS drops some steps of a millionth of a degree, and so falls 6e-6 short of pyproj on these trips.
            if units != their_units or not math.isclose(float(our_total), float(their_total), rel_tol=1e-4):
                sys.exit(f"the answers differ.\nWakeline: {ours.rows[-1]}\nMEOS: {theirs.rows[-1]}")
            our_cost = (ours_again.seconds - ours.seconds) / our_passes / int(units) * 1e6
            their_cost = (theirs_again.seconds - theirs.seconds) / their_passes / int(units) * 1e6
            print(f"  the answers agree over {units}")
            print(f"  {unit}: Wakeline {our_cost:.4f} µs, MEOS {their_cost:.4f} µs, {their_cost / our_cost:.0f}×")
    finally:
        os.sched_setaffinity(0, cores)
