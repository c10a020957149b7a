"""A stored table of ten days: writing a day in 1 GB, and the bytes that a question about one port reads."""

import shutil
import sys

from harness import Bench, measure

DAYS = 10
ADD_DAY = """COPY (SELECT * REPLACE (t + INTERVAL '{0} days' AS t) FROM read_positions($input))
             TO $table STORED AS WAKELINE OPTIONS (batch 'day {0}')"""
BUSIEST = """SELECT round(avg(lat), 4), round(avg(lon), 4) FROM read_positions($input) WHERE lat <= 90
             GROUP BY floor(lat * 20), floor(lon * 20) ORDER BY count(*) DESC LIMIT 1"""
NEAR = """SELECT count(*), count(DISTINCT id), min(t), max(t), max(sog)
          FROM $table WHERE haversine(lat, lon, $lat, $lon) <= 5000"""


def run(bench: Bench) -> None:
    day, scratch = bench.day("parquet"), bench.data / "table-being-written"
    writes = {
        title: bench.wakeline(ADD_DAY.format(0), "--memory-limit", "1G", input=path, table=scratch / title)
        for title, path in [("5 columns from Parquet", day), ("26 columns from CSV", bench.day("csv"))]
    }
    try:
        bench.race("writing a day to a table, 1G", writes)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)

    add_days = ";".join(ADD_DAY.format(n) for n in range(DAYS))
    table = bench.made("ten-days", lambda path: bench.wakeline(add_days, input=day, table=path))
    lat, lon = measure(bench.wakeline(BUSIEST, input=day)).rows[1]
    queries = {"pruned": NEAR, "full scan": f"SET wakeline.spatiotemporal = false; {NEAR}"}
    commands = {title: bench.wakeline(sql, table=table, lat=lat, lon=lon) for title, sql in queries.items()}
    pruned, full = bench.race("5 km around the busiest port, ten stored days", commands).values()
    if pruned.rows != full.rows:
        sys.exit(f"the answers differ.\npruned: {pruned.rows}\nfull scan: {full.rows}")
    print(f"  the answers agree, on {int(pruned.rows[1][0]):,} rows")
    print(f"  read {pruned.read_mb:.1f} of {full.read_mb:.1f} MB: {pruned.read_mb / full.read_mb:.1%}")
