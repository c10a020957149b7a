"""The points in each area, by shapely's STRtree. Usage: -m peers.areas POINTS.parquet AREAS.txt"""

import sys
from concurrent.futures import ThreadPoolExecutor
from os import sched_getaffinity
from pathlib import Path

import numpy as np
import polars as pl
import shapely
from peers.sql import print_rows

POINTS_AT_A_TIME = 100_000


def count_points(points_path: str, areas_path: str) -> list[tuple[str, int]]:
    lines = [line.split("|") for line in Path(areas_path).read_text().split()]
    areas = np.array([shapely.Polygon([corner.split(",") for corner in line[1:]]) for line in lines])
    tree = shapely.STRtree(areas)
    points = pl.read_parquet(points_path, columns=["lon", "lat"]).drop_nulls()

    def count(part: pl.DataFrame) -> list[int]:
        # Asking the tree for boxes alone and then testing prepared polygons beats its own `within` predicate.
        x, y = part["lon"].to_numpy(), part["lat"].to_numpy()
        point, area = tree.query(shapely.points(x, y))
        # A prepared geometry is not safe to share between threads.
        own = shapely.from_wkb(shapely.to_wkb(areas))
        shapely.prepare(own)
        return list(np.bincount(area[shapely.contains_xy(own[area], x[point], y[point])], minlength=len(areas)))

    with ThreadPoolExecutor(len(sched_getaffinity(0))) as pool:
        totals = np.sum(list(pool.map(count, points.iter_slices(POINTS_AT_A_TIME))), axis=0)
    return sorted((line[0], total) for line, total in zip(lines, totals, strict=True) if total)


if __name__ == "__main__":
    print_rows(count_points(sys.argv[1], sys.argv[2]))
