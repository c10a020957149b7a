"""Ten times the input within a memory limit, and inputs of awkward shapes."""

from harness import Bench

QUERIES = {
    "longest route": """SELECT id, haversine_length(tgeogpoint_agg(lon, lat, t)) AS m
                        FROM read_positions($input) GROUP BY id ORDER BY m DESC LIMIT 10""",
    "courses": "SELECT count(*), sum(distance_m) FROM courses($input)",
    "encounters": "SELECT count(*), sum(median_distance_km) FROM encounters($input)",
}
LIMIT = ["--memory-limit", "2G"]


def run(bench: Bench) -> None:
    day = bench.day("parquet")
    # Each copy of the fleet has its own ids and its own stretch of sea, so the answers grow tenfold too.
    fleets = [f"SELECT id + {n}000000000 AS id, t, lon + {20 * n - 100} AS lon, lat, sog FROM $day" for n in range(10)]
    tenfold = bench.written("ten-fleets.parquet", " UNION ALL ".join(fleets), day=day)
    for title, query in QUERIES.items():
        sizes = {"the standard input": day, "ten times it": tenfold}
        bench.race(f"{title}, 2G", {size: bench.wakeline(query, *LIMIT, input=path) for size, path in sizes.items()})

    place = "10 + sin(value * 1e-5) AS lon, 56 + cos(value * 1e-5) AS lat"
    ships = f"SELECT {{}} AS id, to_timestamp(1714780800 + {{}}) AS t, {place} FROM range({bench.rows})"
    in_parts = "SELECT id, t, lon, lat, date_part('epoch', t)::BIGINT % 5000 AS part FROM $day"
    shapes = {
        "one ship": bench.written("one-ship.parquet", ships.format("1", "value")),
        "two positions a ship": bench.written("pairs.parquet", ships.format("value / 2", "value % 2 * 60")),
        "5,000 files": bench.written("files", in_parts, "STORED AS CSV PARTITIONED BY (part)", day=day),
    }
    for title in ["longest route", "courses"]:
        commands = {shape: bench.wakeline(QUERIES[title], *LIMIT, input=path) for shape, path in shapes.items()}
        bench.race(f"{title}, awkward shapes, 2G", commands)
