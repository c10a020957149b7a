"""Random SQL that both Wakeline and DuckDB take, and whose answer is fixed but for the order of its rows."""

from __future__ import annotations

import random
from collections.abc import Callable
from dataclasses import dataclass

from tables import PLAIN, TABLES, VIEWS, Columns

KINDS = ["int", "int", "int", "real", "text", "bool", "time"]
COMPARISONS = ["=", "=", "<>", "<", "<=", ">", ">="]
LITERALS = {
    "int": ["0", "1", "2", "3", "-1"],
    "real": ["CAST(0.25 AS DOUBLE)", "CAST(0.5 AS DOUBLE)", "CAST(1 AS DOUBLE)"],
    "text": ["'a'", "'b'", "'ab'", "'z'"],
    "bool": ["true", "false"],
    "time": ["TIMESTAMP '2024-05-04 02:00:00'", "TIMESTAMP '2024-05-04 07:00:00'"],
}
NULLS = {"int": "BIGINT", "real": "DOUBLE", "text": "VARCHAR", "bool": "BOOLEAN", "time": "TIMESTAMP"}


@dataclass
class Scope:
    """The columns that an expression may use, and how many more levels of subquery it may open."""

    own: Columns
    outer: Columns
    depth: int

    def flat(self) -> Scope:
        return Scope(self.own, self.outer, 0)

    def alone(self) -> Scope:
        return Scope(self.own, [], 0)


class Writer:
    """Writes one query. Every table and result gets a name of its own."""

    def __init__(self, rng: random.Random) -> None:
        self.rng = rng
        self.names = 0
        self.tables = [(name, columns) for name, columns, rows, _ in TABLES if 0 < rows < 100] * 2
        self.tables += [("empty", PLAIN)] + [(name, columns) for name, columns, _, _ in VIEWS]

    def name(self, prefix: str) -> str:
        self.names += 1
        return f"{prefix}{self.names}"

    def chance(self, share: float) -> bool:
        return self.rng.random() < share

    def one_of(self, *ways: Callable[[], str]) -> str:
        return self.rng.choice(ways)()

    def kinds(self, most: int) -> list[str]:
        return [self.rng.choice(KINDS) for _ in range(self.rng.randint(1, most))]

    # Expressions

    def literal(self, kind: str) -> str:
        return f"CAST(NULL AS {NULLS[kind]})" if self.chance(0.1) else self.rng.choice(LITERALS[kind])

    def column(self, kind: str, columns: Columns) -> str:
        fitting = [name for name, found in columns if found == kind]
        return self.rng.choice(fitting) if fitting else self.literal(kind)

    def value(self, kind: str, scope: Scope, size: int = 1) -> str:
        def inner() -> str:
            return self.value(kind, scope, size - 1)

        if size <= 0 or self.chance(0.6):
            if self.chance(0.08):
                return self.literal(kind)
            return self.column(kind, scope.outer if scope.outer and self.chance(0.15) else scope.own)
        if kind == "bool":
            return f"({self.condition(scope, size)})"
        if scope.depth > 0 and self.chance(0.4):
            return self.scalar_subquery(kind, scope)
        ways = [
            lambda: f"coalesce({inner()}, {inner()})",
            lambda: f"nullif({inner()}, {inner()})",
            lambda: f"CASE WHEN {self.condition(scope, 0)} THEN {inner()} ELSE {inner()} END",
        ]
        if kind in ("int", "real"):
            ways += [lambda: f"({inner()} {self.rng.choice('+-')} {inner()})", lambda: f"abs({inner()})"]
        return self.one_of(*ways)

    def condition(self, scope: Scope, size: int = 1) -> str:
        kind = self.rng.choice(KINDS)

        def side() -> str:
            return self.value(kind, scope, min(size, 1))

        if size > 0 and self.chance(0.35):
            left, right = self.condition(scope, size - 1), self.condition(scope, size - 1)
            return self.rng.choice(
                [f"{left} AND {right}", f"({left} OR {right})", f"NOT ({left})", f"({left}) IS NOT TRUE"]
            )
        if scope.depth > 0 and self.chance(0.45):
            return self.subquery_test(kind, scope)
        negation = self.rng.choice(["", "NOT "])
        return self.one_of(
            lambda: f"{side()} {self.rng.choice(COMPARISONS)} {side()}",
            lambda: f"{side()} {self.rng.choice(COMPARISONS)} {self.literal(kind)}",
            lambda: f"{side()} IS {negation}NULL",
            lambda: f"{side()} IS {negation}DISTINCT FROM {side()}",
            lambda: f"{side()} {negation}IN ({', '.join(self.literal(kind) for _ in range(self.rng.randint(1, 4)))})",
            lambda: f"{side()} {negation}BETWEEN {self.literal(kind)} AND {side()}",
        )

    def tie(self, left: Columns, right: Columns) -> str:
        """A condition between two tables, with or without an equality."""

        def compare(operators: list[str]) -> str:
            shared = sorted({kind for _, kind in left} & {kind for _, kind in right}) or ["int"]
            kind = "int" if "int" in shared and self.chance(0.6) else self.rng.choice(shared)
            return f"{self.column(kind, left)} {self.rng.choice(operators)} {self.column(kind, right)}"

        equal, unequal = ["=", "=", "=", "IS NOT DISTINCT FROM"], ["<", "<=", ">", "<>"]
        return self.one_of(
            lambda: compare(equal),
            lambda: compare(equal),
            lambda: f"{compare(equal)} AND {compare(equal + unequal)}",
            lambda: f"{compare(equal)} AND {self.condition(Scope(left + right, [], 0), 0)}",
            lambda: compare(unequal),
            lambda: f"({compare(equal)} OR {compare(equal + unequal)})",
        )

    def aggregate(self, kind: str, scope: Scope, is_window: bool = False) -> str:
        # An aggregate of outer columns alone would belong to the outer query.
        own = Scope(scope.own, [], scope.depth if not scope.outer else 0)
        functions = {
            "int": ["count", "count", "sum", "min", "max"],
            "real": ["sum", "min", "max"],
            "bool": ["bool_and", "bool_or"],
        }
        function = self.rng.choice(functions.get(kind, ["min", "max"]))
        argument = self.value(self.rng.choice(KINDS) if function == "count" else kind, own)
        if function == "count" and self.chance(0.5):
            argument = "*"
        elif not is_window and self.chance(0.2):
            argument = f"DISTINCT {argument}"
        only = f" FILTER (WHERE {self.condition(own, 0)})" if self.chance(0.15) else ""
        return f"{function}({argument}){only}"

    def window(self, kind: str, scope: Scope) -> str:
        by = f"PARTITION BY {self.column(self.rng.choice(KINDS), scope.own)} " if self.chance(0.7) else ""
        with_ties = f"ORDER BY {self.rng.choice(scope.own)[0]}{self.direction()}"
        # Rows that tie in every column are alike, so any order of them gives the same result.
        total = self.total_order([name for name, _ in scope.own])
        start = self.rng.choice(["UNBOUNDED PRECEDING", "2 PRECEDING", "CURRENT ROW"])
        end = self.rng.choice(["UNBOUNDED FOLLOWING", "1 FOLLOWING", "CURRENT ROW"])
        value, call = self.column(kind, scope.own), self.aggregate(kind, scope.alone(), is_window=True)
        nulls = self.rng.choice(["", "", " IGNORE NULLS"])
        ways = [
            f"{call} OVER ({by})",
            f"{call} OVER ({by}{with_ties})",
            f"{call} OVER ({by}{total} ROWS BETWEEN {start} AND {end})",
            f"{call} OVER ({by}{with_ties} GROUPS BETWEEN {start} AND {end})",
            f"{self.rng.choice(['lag', 'lead'])}({value}{self.rng.choice(['', ', 2'])}{nulls}) OVER ({by}{total})",
            f"{self.rng.choice(['first_value', 'last_value'])}({value}{nulls}) OVER ({by}{total} ROWS BETWEEN "
            f"{start} AND {end})",
        ]
        if kind == "int":
            ways += [f"CAST({rank} OVER ({by}{with_ties}) AS BIGINT)" for rank in ("rank()", "dense_rank()")]
            ways += [f"CAST({rank} OVER ({by}{total}) AS BIGINT)" for rank in ("row_number()", "ntile(3)")]
        return self.rng.choice(ways)

    def direction(self) -> str:
        return self.rng.choice(["", " DESC"]) + self.rng.choice([" NULLS FIRST", " NULLS LAST"])

    def total_order(self, names: list[str]) -> str:
        return "ORDER BY " + ", ".join(name + self.direction() for name in self.rng.sample(names, len(names)))

    # Subqueries

    def subquery(self, kinds: list[str], scope: Scope) -> str:
        return self.query(kinds, scope.own + scope.outer if self.chance(0.65) else [], scope.depth - 1)[0]

    def subquery_test(self, kind: str, scope: Scope) -> str:
        value, negation = self.value(kind, scope.flat(), 0), self.rng.choice(["", "NOT "])
        return self.one_of(
            lambda: f"{negation}EXISTS ({self.subquery([kind], scope)})",
            lambda: f"{value} {negation}IN ({self.subquery([kind], scope)})",
            lambda: f"{value} {negation}IN ({self.subquery([kind], scope)})",
            lambda: (
                f"{value} {self.rng.choice(COMPARISONS)} {self.rng.choice(['ANY', 'ALL'])} "
                f"({self.subquery([kind], scope)})"
            ),
        )

    def scalar_subquery(self, kind: str, scope: Scope) -> str:
        source, inner = self.source(scope.own + scope.outer if self.chance(0.7) else [], scope.depth - 1)
        if self.chance(0.7):
            return f"(SELECT {self.aggregate(kind, inner)} AS {self.name('v')} {source})"
        name = self.name("v")
        return f"(SELECT {self.value(kind, inner.flat())} AS {name} {source} {self.total_order([name])} LIMIT 1)"

    # Tables and queries

    def table(self, outer: Columns, depth: int) -> tuple[str, Columns]:
        alias = self.name("t")
        if depth > 0 and self.chance(0.3):
            query, columns = self.query(["int", *self.kinds(3)], outer if self.chance(0.3) else [], depth - 1)
            written = f"({query})"
        else:
            written, columns = self.rng.choice(self.tables)
        return f"{written} {alias}", [(f"{alias}.{name}", kind) for name, kind in columns]

    def source(self, outer: Columns, depth: int) -> tuple[str, Scope]:
        """`FROM` and `WHERE`."""
        written, columns = self.table(outer, depth)
        for _ in range(self.rng.choice([0, 0, 1, 1, 2] if depth > 0 else [0, 0, 0, 1])):
            how = self.rng.choice(["", "LEFT", "LEFT", "RIGHT", "FULL", "SEMI", "ANTI", "CROSS", "LATERAL"])
            if how == "LATERAL":
                query, selected = self.query(self.kinds(2), columns, 0)
                alias = self.name("t")
                written += self.rng.choice(
                    [f" CROSS JOIN LATERAL ({query}) {alias}", f" LEFT JOIN LATERAL ({query}) {alias} ON true"]
                )
                columns = columns + [(f"{alias}.{name}", kind) for name, kind in selected]
                continue
            # DuckDB has no outer join of tables that refer to an outer query.
            if outer and how in ("RIGHT", "FULL"):
                how = "LEFT"
            right, added = self.table([], depth)
            written += f" {how} JOIN {right}" + ("" if how == "CROSS" else f" ON {self.tie(columns, added)}")
            columns = columns if how in ("SEMI", "ANTI") else columns + added
        scope = Scope(columns, outer, depth)
        conditions = [self.tie(columns, outer)] if outer else []
        if self.chance(0.3 if outer else 0.55):
            conditions.append(self.condition(scope))
        return f"FROM {written}" + (f" WHERE {' AND '.join(conditions)}" if conditions else ""), scope

    def select(self, kinds: list[str], names: list[str], outer: Columns, depth: int) -> str:
        source, scope = self.source(outer, depth)
        distinct, rest = "DISTINCT " if self.chance(0.12) else "", ""
        if self.chance(0.3):
            keys = self.rng.sample(scope.own, min(len(scope.own), self.rng.randint(0, 2)))
            listed = ", ".join(name for name, _ in keys)
            if keys:
                sets = [f"ROLLUP ({listed})", f"CUBE ({listed})", f"GROUPING SETS (({listed}), ({keys[-1][0]}), ())"]
                rest = f" GROUP BY {self.rng.choice(sets) if not outer and self.chance(0.35) else listed}"
            values = [
                self.column(kind, keys) if keys and self.chance(0.5) else self.aggregate(kind, scope) for kind in kinds
            ]
            if self.chance(0.25):
                rest += f" HAVING {self.aggregate('int', scope.flat())} {self.rng.choice(COMPARISONS)} "
                rest += self.literal("int")
        else:
            values = [self.value(kind, scope) for kind in kinds]
            if self.chance(0.25):
                values[-1] = self.window(kinds[-1], scope)
        items = ", ".join(f"{value} AS {name}" for value, name in zip(values, names, strict=True))
        return f"SELECT {distinct}{items} {source}{rest}"

    def query(self, kinds: list[str], outer: Columns, depth: int) -> tuple[str, Columns]:
        names = [self.name("v") for _ in kinds]
        written = self.select(kinds, names, outer, depth)
        if self.chance(0.2):
            operation = self.rng.choice(
                ["UNION", "UNION ALL", "UNION ALL", "EXCEPT", "EXCEPT ALL", "INTERSECT", "INTERSECT ALL"]
            )
            written += f" {operation} {self.select(kinds, names, outer if self.chance(0.5) else [], 0)}"
        if self.chance(0.15):
            written += f" {self.total_order(names)} LIMIT {self.rng.randint(1, 5)}" + self.rng.choice(["", " OFFSET 1"])
        return written, list(zip(names, kinds, strict=True))

    def over_many_rows(self) -> str:
        """A query of enough rows to spill under the small memory limit, which counts and sums its result."""
        left, right = ([(f"{side}.{name}", kind) for name, kind in PLAIN] for side in "lm")
        how = self.rng.choice(["", "LEFT", "RIGHT", "FULL"])
        scope = Scope(left + right, [], 0)
        return self.one_of(
            lambda: (
                f"SELECT l.s, count(*) AS n, sum(m.x) AS v FROM wide l {how} JOIN wide m ON l.k = m.k AND "
                f"{self.condition(scope, 0)} GROUP BY l.s"
            ),
            lambda: f"SELECT count(*) AS n, sum(m.x) AS v FROM wide l {how} JOIN b m ON {self.tie(left, right)}",
            lambda: (
                f"SELECT count(*) AS n, sum(v * x) AS w FROM (SELECT l.x, {self.window('int', Scope(left, [], 0))} "
                "AS v FROM wide l)"
            ),
            lambda: (
                f"SELECT k, x, s, t FROM wide {self.total_order(['k', 'x', 's', 't'])} LIMIT 7 OFFSET "
                f"{self.rng.randrange(3000)}"
            ),
        )

    def merged_join(self) -> str:
        """A join whose sides share names, or an ASOF join."""
        left, right, third = (self.rng.choice(["a", "b", "c", "empty"]) for _ in range(3))
        how, again = (self.rng.choice(["", "LEFT", "RIGHT", "FULL"]) for _ in range(2))
        sides = [
            f"(SELECT K, s, x AS {name} FROM {table})" for table, name in zip((left, right, third), "lmn", strict=True)
        ]
        keys, side = self.rng.choice(["k", "k, s"]), self.rng.choice(["", "LEFT"])
        same, order = (
            self.rng.choice(["", "l.k = m.k AND ", "l.s = m.s AND l.b = m.b AND "]),
            self.rng.choice(COMPARISONS[3:]),
        )
        return self.one_of(
            lambda: f"SELECT * FROM {sides[0]} {'z' if how else 'u'} {how} JOIN {sides[1]} y USING ({keys})",
            lambda: (
                f"SELECT k, sum(l + n) AS v FROM {sides[0]} z NATURAL {how} JOIN {sides[1]} y {again} JOIN "
                f"{sides[2]} w USING ({keys}) GROUP BY k"
            ),
            lambda: f"SELECT l.x, l.t, m.t AS u FROM {left} l ASOF {side} JOIN {right} m ON {same}l.t {order} m.t",
        )

    def statement(self) -> str:
        if self.chance(0.03):
            return self.merged_join()
        if self.chance(0.04):
            return self.over_many_rows()
        start = ""
        if self.chance(0.2):
            name, (query, columns) = self.name("w"), self.query(["int", *self.kinds(3)], [], 0)
            start, self.tables = f"WITH {name} AS ({query}) ", self.tables + [(name, columns)] * len(self.tables)
        return start + self.query(self.kinds(3), [], self.rng.choice([0, 0, 1, 1, 1, 1, 2]))[0]
