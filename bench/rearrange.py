"""Inputs for the joins, made from the standard day. Usage: -m rearrange hour|port|moved|tenfold SOURCE TARGET"""

import sys

import duckdb

QUERIES = {
    "hour": "FROM source WHERE epoch(t)::BIGINT % 86400 // 3600 = 12",
    # Every second ship starts in one port, which is as wide as the others.
    "port": """
        SELECT * REPLACE (if(id % 2 = 0, round(lon - lon0 + 11 + east, 6), lon) AS lon,
                          if(id % 2 = 0, round(lat - lat0 + 56 + north, 6), lat) AS lat)
        FROM source JOIN (
            SELECT id, arg_min(lon, t) AS lon0, arg_min(lat, t) AS lat0,
                   hash(id, 1) % 1000 * 4e-5 AS east, hash(id, 2) % 1000 * 4e-5 AS north
            FROM source GROUP BY id) USING (id)
        ORDER BY t""",
    # From Denmark to Brittany, where the datAcron areas are.
    "moved": "SELECT * REPLACE (lon - 16 AS lon, lat - 8 AS lat) FROM source",
    "tenfold": " UNION ALL ".join(
        f"SELECT * REPLACE (t + INTERVAL {24 * day} HOURS AS t) FROM source" for day in range(10)
    ),
}

if __name__ == "__main__":
    change, source, target = sys.argv[1:]
    duckdb.read_parquet(source).create_view("source")
    duckdb.execute(f"COPY (SELECT id, t, lon, lat FROM ({QUERIES[change]})) TO ? (COMPRESSION zstd)", [target])
