"""Small tables full of NULLs and repeats, and views of track functions over one of them."""

from __future__ import annotations

import random
from datetime import datetime, timedelta
from pathlib import Path

import duckdb

# Each column has one of the kinds "int", "real", "text", "bool" and "time".
Columns = list[tuple[str, str]]

SQL_TYPES = {"int": "BIGINT", "real": "DOUBLE", "text": "VARCHAR", "bool": "BOOLEAN", "time": "TIMESTAMP"}
START = datetime(2024, 5, 4)
FILES_A_TABLE = 2

PLAIN: Columns = [("k", "int"), ("x", "int"), ("r", "real"), ("s", "text"), ("b", "bool"), ("t", "time")]
POSITIONS: Columns = [("id", "int"), ("t", "time"), ("lon", "real"), ("lat", "real"), ("sog", "real"), ("name", "text")]

# Name, columns, rows, and the share of NULLs.
TABLES: list[tuple[str, Columns, int, float]] = [
    ("a", PLAIN, 24, 0.15),
    ("b", PLAIN, 15, 0.25),
    ("c", PLAIN, 9, 0.0),
    ("empty", PLAIN, 0, 0.0),
    ("wide", PLAIN, 3000, 0.05),
    ("p", POSITIONS, 40, 0.08),
]

# What track functions take of `p`, in plain SQL: one report for each id and time.
ONE_A_TIME = """(SELECT * FROM p WHERE id IS NOT NULL AND t IS NOT NULL AND lon IS NOT NULL AND lat IS NOT NULL
    QUALIFY row_number() OVER (PARTITION BY id, t ORDER BY lon, lat, sog NULLS LAST, name NULLS LAST) = 1)"""
STEPS = f"""(SELECT id, t AS start_time, lead(t) OVER w AS end_time, lon AS start_lon, lead(lon) OVER w AS end_lon
    FROM {ONE_A_TIME} WINDOW w AS (PARTITION BY id ORDER BY t))"""

# Name, columns, our query, and the same in DuckDB. No step of `p` is too fast for `clean`.
VIEWS: list[tuple[str, Columns, str, str]] = [
    ("cleaned", POSITIONS, "clean(p, max_speed_kn => 100000)", ONE_A_TIME),
    (
        "silences",
        [("id", "int"), ("start_time", "time"), ("end_time", "time"), ("start_lon", "real"), ("end_lon", "real")],
        "gaps(p, min_gap => '90 minutes')",
        f"(FROM {STEPS} WHERE end_time - start_time > INTERVAL '90 minutes')",
    ),
]


def value(rng: random.Random, kind: str, spread: int) -> object:
    """A value of a kind. Reals are quarters, so that their sums are exact in any order."""
    number = rng.randrange(spread)
    return {
        "int": number - 1,
        "real": (number - 1) / 4,
        "text": ["a", "b", "ab", "B", "a longer text than twelve bytes", "é"][number % 6],
        "bool": number % 2 == 0,
        "time": START + timedelta(hours=number),
    }[kind]


def create(rng: random.Random, folder: Path, referee: duckdb.DuckDBPyConnection) -> None:
    """Fills the referee's tables and views, and writes each table as a folder of Parquet files."""
    for name, columns, count, nulls in TABLES:
        spreads = [400 if count > 1000 and column in "kx" else 12 if column == "t" else 6 for column, _ in columns]
        rows: list[list[object]] = []
        places: dict[tuple[object, ...], object] = {}
        for _ in range(count):
            row = [
                None if rng.random() < nulls else value(rng, kind, n)
                for (_, kind), n in zip(columns, spreads, strict=True)
            ]
            # Some rows repeat an earlier one wholly, and some in their first columns only.
            if rows and rng.random() < 0.25:
                shared = rng.choice([4, len(row)])
                row[:shared] = rng.choice(rows)[:shared]
            # Of two places at one time `clean` chooses by speed, which the referee cannot follow.
            if columns is POSITIONS:
                row[2:4] = [
                    None if place is None else places.setdefault((row[0], row[1], axis), place)
                    for axis, place in enumerate(row[2:4])
                ]
            rows.append(row)
        referee.execute(f"CREATE TABLE {name} ({', '.join(f'{column} {SQL_TYPES[kind]}' for column, kind in columns)})")
        if rows:
            lists = ", ".join("unnest(?)" for _ in columns)
            referee.execute(f"INSERT INTO {name} SELECT {lists}", [list(column) for column in zip(*rows, strict=True)])
        (folder / name).mkdir()
        for part in range(FILES_A_TABLE):
            referee.sql(f"FROM {name} WHERE rowid % {FILES_A_TABLE} = {part}").write_parquet(
                str(folder / name / f"{part}.parquet")
            )
    for name, _, _, query in VIEWS:
        referee.execute(f"CREATE TABLE {name} AS FROM {query}")
