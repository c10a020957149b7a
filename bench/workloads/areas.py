"""The number of reports in each of the 1,076 datAcron areas."""

import os
from pathlib import Path

from harness import Bench
from joins import rearranged

QUERY = """SELECT area_id, count(*) FROM read_positions($input) JOIN read_areas($areas)
           ON ST_Contains(geometry, ST_Point(lon, lat)) GROUP BY area_id ORDER BY area_id"""


def run(bench: Bench) -> None:
    if not (shared := os.environ.get("WAKELINE_SHARED")):
        print("\npoints in polygons: skipped. Set WAKELINE_SHARED to a folder with data/datacron_areas.txt")
        return
    areas = Path(shared).resolve() / "data/datacron_areas.txt"
    points = rearranged(bench, "moved", bench.day("parquet"))
    peers = {"shapely, STRtree": bench.python("peers.areas", points, areas)}
    ours = bench.wakeline(QUERY, input=points, areas=areas)
    bench.compare("points in polygons", ours, peers, agree=list.__eq__)
