"""Writes tables into a folder, and prints queries with DuckDB's answers. Usage: generate.py FOLDER SEED COUNT"""

from __future__ import annotations

import json
import random
import sys
from datetime import datetime
from pathlib import Path

import duckdb
import tables
from queries import Writer

USUAL_LENGTH = 170
MOST_ROWS = 2000


def text(value: object) -> str:
    """A value as Arrow prints it."""
    if isinstance(value, datetime):
        return value.isoformat()
    return "NULL" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def answer(referee: duckdb.DuckDBPyConnection, sql: str) -> list[list[str]] | None:
    """None for a query that DuckDB refuses, or to which it gives another answer without its optimizer."""
    answers = []
    try:
        for pragma in ("enable_optimizer", "disable_optimizer"):
            referee.execute(f"PRAGMA {pragma}")
            answers.append(sorted([text(value) for value in row] for row in referee.execute(sql).fetchall()))
    except (duckdb.BinderException, duckdb.NotImplementedException, duckdb.InternalException):
        return None
    return answers[0] if answers[0] == answers[1] and len(answers[0]) <= MOST_ROWS else None


def main(folder: Path, seed: int, count: int) -> None:
    rng, referee = random.Random(seed), duckdb.connect(config={"threads": 1})
    tables.create(rng, folder, referee)
    cases: list[dict[str, object]] = []
    while len(cases) < count:
        sql = Writer(rng).statement()
        # Long queries take long to plan, so the longer one is, the more rarely it is kept.
        rows = answer(referee, sql) if len(sql) <= USUAL_LENGTH + rng.expovariate(1 / USUAL_LENGTH) else None
        # An empty answer proves little, so only some are kept.
        if rows is not None and (rows or rng.random() < 0.2):
            cases.append({"sql": sql, "rows": rows})
    views = {
        name: f"SELECT {', '.join(name for name, _ in columns)} FROM {call}" for name, columns, call, _ in tables.VIEWS
    }
    print(json.dumps({"tables": [name for name, *_ in tables.TABLES], "views": views, "cases": cases}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
