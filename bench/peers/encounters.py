"""Encounters in DuckDB, as a hand-written grid join. Usage: -m peers.encounters PATH

It resamples, joins on the grid time and a cell with its neighbours, and finds the runs. The cells suit latitudes under
70, and the antimeridian is ignored.
"""

import sys

import duckdb
from peers.sql import haversine, print_rows, source


def query(path: str) -> str:
    return f"""
        WITH p AS (SELECT id, epoch(t)::BIGINT AS t, lon, lat FROM {source(path)}),
        s AS (SELECT *, lead(t) OVER w AS t2, lead(lon) OVER w AS x2, lead(lat) OVER w AS y2
              FROM p WINDOW w AS (PARTITION BY id ORDER BY t)),
        u AS (SELECT *, unnest(range((t+599)//600*600, CASE WHEN t2-t < 3600 THEN t2 ELSE t+1 END, 600)) AS g
              FROM s WHERE t % 600 = 0 OR t//600 < t2//600),
        r AS (SELECT id, g, lon+coalesce((x2-lon)*(g-t)/(t2-t),0) AS x, lat+coalesce((y2-lat)*(g-t)/(t2-t),0) AS y
              FROM u),
        c AS MATERIALIZED (SELECT *, floor(x/0.014)::INT AS i, floor(y/0.0046)::INT AS j FROM r),
        n AS (SELECT id, g, x, y, i+di AS i, j+dj AS j
              FROM c, (VALUES (-1),(0),(1)) a(di), (VALUES (-1),(0),(1)) b(dj)),
        d AS (SELECT a.id AS a, b.id AS b, a.g, {haversine("a.y", "a.x", "b.y", "b.x")} AS m
              FROM c a JOIN n b ON a.g=b.g AND a.i=b.i AND a.j=b.j AND a.id<b.id),
        k AS (SELECT *, g//600-row_number() OVER (PARTITION BY a, b ORDER BY g) AS run FROM d WHERE m <= 500)
        SELECT count(*), round(sum(m))
        FROM (SELECT median(m) AS m FROM k GROUP BY a, b, run HAVING max(g)-min(g) >= 7200)"""


if __name__ == "__main__":
    print_rows(duckdb.execute(query(sys.argv[1])).fetchall())
