"""The longest routes through the Python package. Usage: -m from_python file|frame PATH

It prints the rows. For a frame it first prints the seconds from `import wakeline` to the answer, since the frame is
taken to be in memory already. Each library is imported where it is used, so that only what is needed is timed.
"""

import sys
import time

from peers.sql import print_rows

QUERY = """SELECT id, haversine_length(tgeogpoint_agg(lon, lat, t)) AS m
           FROM {} GROUP BY id ORDER BY m DESC LIMIT 10"""


def on_file(path: str) -> None:
    import wakeline

    print_rows(wakeline.sql(QUERY.format("read_positions($path)"), path=path))


def on_frame(path: str) -> None:
    import polars

    frame = polars.read_parquet(path)
    start = time.perf_counter()
    import wakeline

    wakeline.register("positions", frame)
    rows = wakeline.sql(QUERY.format("positions")).fetchall()
    print_rows([[time.perf_counter() - start], *rows])


if __name__ == "__main__":
    {"file": on_file, "frame": on_frame}[sys.argv[1]](sys.argv[2])
