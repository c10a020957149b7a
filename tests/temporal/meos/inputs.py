"""Random arguments, each as SQL and as the value that MEOS takes.

Half of the draws are coarse: whole numbers and few times, so that bounds touch and values tie.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pymeos_cffi as meos

INTERPOLATIONS = {"discrete": 1, "step": 2, "linear": 3}
CONTINUOUS = ("tfloat", "tgeompoint", "tgeogpoint")


@dataclass(frozen=True)
class Argument:
    sql: str
    value: Any


class Draw(random.Random):
    """The random source of one case, whose arguments share a coarseness and a part of the globe."""

    def __init__(self, seed: str) -> None:
        super().__init__(seed)
        self.coarse = self.random() < 0.5
        self.west = self.choice([-74.0, 10.0, 179.5])
        self.south = self.choice([-35.0, 40.0, 78.0])

    def number(self) -> float:
        return self.randint(-2, 4) if self.coarse else round(self.uniform(-20, 40), 2)

    def times(self, count: int) -> list[str]:
        seconds = self.sample(range(0, 7800, 600 if self.coarse else 1), count)
        return [f"2024-05-04 {s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}+00" for s in sorted(seconds)]

    def position(self, geodetic: bool) -> tuple[float, float]:
        if not geodetic:
            return self.number(), self.number()
        x, y = (self.randint(0, 4) / 4 if self.coarse else self.random() for _ in range(2))
        lon = round(self.west + x, 4)
        return (round(lon - 360, 4) if lon > 180 else lon), round(self.south + y, 4)

    def base(self, kind: str) -> str:
        if kind == "tbool":
            return self.choice("tf")
        if kind == "ttext":
            return self.choice(["A", "b", "moored", "under way"])
        if kind in ("tint", "tfloat"):
            return str(int(self.number()) if kind == "tint" else self.number())
        return "POINT({} {})".format(*self.position(kind == "tgeogpoint"))

    def runs(self, count: int, longest: int) -> list[tuple[list[str], str, str]]:
        """Runs of times that are in order, with their brackets. One may start when the one before it ends."""
        sizes = [self.randint(1, longest) for _ in range(count)]
        times = self.times(sum(sizes))
        runs: list[tuple[list[str], str, str]] = []
        for size in sizes:
            run, times = times[:size], times[size:]
            lower, upper = ("[", "]") if size == 1 else (self.choice("[[("), self.choice("]])"))
            if runs and size > 1 and self.random() < 0.3:
                run[0] = runs[-1][0][-1]
                lower = "(" if runs[-1][2] == "]" else lower
            runs.append((run, lower, upper))
        return runs

    def span(self) -> str:
        return self.spans(1)

    def spans(self, count: int) -> str:
        return ", ".join(f"{lower}{run[0]}, {run[-1]}{upper}" for run, lower, upper in self.runs(count, 4))

    def number_span(self) -> str:
        low, high = sorted([self.number(), self.number()])
        return f"[{low}, {high}]" if low == high else f"{self.choice('[(')}{low}, {high}{self.choice('])')}"

    def temporal(self, kind: str, shapes: tuple[str, ...]) -> str:
        shape = self.choice(shapes)
        if shape in ("instant", "discrete"):
            times = self.times(1 if shape == "instant" else self.randint(1, 5))
            instants = ", ".join(f"{self.base(kind)}@{time}" for time in times)
            return instants if shape == "instant" else f"{{{instants}}}"
        is_step, is_set = shape.startswith("step") or kind not in CONTINUOUS, shape.endswith("set")
        sequences = []
        for run, lower, upper in self.runs(self.randint(1, 3), 4) if is_set else self.runs(1, 7):
            values = [self.base(kind) for _ in run]
            for index in range(1, len(run)):
                if self.random() < 0.1 or (is_step and upper == ")" and index == len(run) - 1):
                    values[index] = values[index - 1]
            sequences.append(lower + ", ".join(map("{}@{}".format, values, run)) + upper)
        prefix = "Interp=Step;" if is_step and kind in CONTINUOUS else ""
        return prefix + ("{" + ", ".join(sequences) + "}" if is_set else sequences[0])


Source = Callable[[Draw], Argument]

LINEAR = ("linear", "linear set")
LASTING = (*LINEAR, "step", "step set")
EVERY_SHAPE = ("instant", "discrete", *LASTING, *LINEAR)


def literal(kind: str, text: str) -> Argument:
    return Argument(f"{kind} '{text}'", getattr(meos, f"{kind}_in")(text))


def temporal(kind: str, shapes: tuple[str, ...] = EVERY_SHAPE) -> Source:
    return lambda draw: literal(kind, draw.temporal(kind, shapes))


def shape(text: str, geodetic: bool) -> Argument:
    read = meos.geog_in if geodetic else meos.geom_in
    return Argument(f"{'geography' if geodetic else 'geometry'} '{text}'", read(text, -1))


def base(kind: str) -> Source:
    def source(draw: Draw) -> Argument:
        text = draw.base(kind)
        if kind.endswith("point"):
            return shape(text, kind == "tgeogpoint")
        if kind == "tbool":
            return Argument(str(text == "t"), text == "t")
        if kind == "ttext":
            return Argument(f"'{text}'", text)
        return Argument(f"({text})", int(text) if kind == "tint" else float(text))

    return source


def geometry(draw: Draw) -> Argument:
    """A point, a line, or an area that a track may leave and come back to."""
    (x, y), unit = draw.position(False), 1 if draw.coarse else 9.5

    def path(*steps: tuple[int, int]) -> str:
        return "(" + ", ".join(f"{round(x + dx * unit, 2)} {round(y + dy * unit, 2)}" for dx, dy in steps) + ")"

    square = path((-2, -2), (2, -2), (2, 2), (-2, 2), (-2, -2))
    shapes = [
        "POINT" + path((0, 0)),
        "LINESTRING" + path((-2, 0), (1, 0), (2, 3)),
        f"POLYGON({square})",
        f"POLYGON({square}, {path((-1, -1), (-1, 1), (1, 1), (1, -1), (-1, -1))})",
        f"POLYGON({path((-2, -2), (2, -2), (2, 2), (0, -1), (-2, 2), (-2, -2))})",
        f"MULTIPOLYGON(({path((-2, 0), (-1, 0), (-1, 2), (-2, 0))}), ({path((0, -2), (3, -2), (0, 1), (0, -2))}))",
    ]
    return shape(draw.choice(shapes), False)


def timestamp(draw: Draw) -> Argument:
    [text] = draw.times(1)
    return Argument(f"timestamptz '{text}'", meos.pg_timestamptz_in(text, -1))


def tstzset(draw: Draw) -> Argument:
    return literal("tstzset", "{" + ", ".join(draw.times(draw.randint(1, 5))) + "}")


def tstzspan(draw: Draw) -> Argument:
    return literal("tstzspan", draw.span())


def tstzspanset(draw: Draw) -> Argument:
    return literal("tstzspanset", "{" + draw.spans(draw.randint(1, 3)) + "}")


def floatspan(draw: Draw) -> Argument:
    return literal("floatspan", draw.number_span())


def tbox(*dimensions: str) -> Source:
    def source(draw: Draw) -> Argument:
        chosen = draw.choice(dimensions)
        parts = [draw.number_span()] * ("X" in chosen) + [draw.span()] * ("T" in chosen)
        return literal("tbox", f"TBOX{'FLOAT' * ('X' in chosen)} {chosen}({','.join(parts)})")

    return source


def stbox(*dimensions: str) -> Source:
    def source(draw: Draw) -> Argument:
        area, span = "({},{}),({},{})".format(*draw.position(False), *draw.position(False)), draw.span()
        chosen = draw.choice(dimensions)
        return literal("stbox", f"STBOX {chosen}({ {'X': area, 'T': span, 'XT': f'({area}),{span}'}[chosen] })")

    return source


def interval(*minutes: int) -> Source:
    def source(draw: Draw) -> Argument:
        text = f"{draw.choice(minutes)} minutes"
        return Argument(f"interval '{text}'", meos.pg_interval_in(text, -1))

    return source


def one_of(*values: float) -> Source:
    def source(draw: Draw) -> Argument:
        value = draw.choice(values)
        return Argument(str(value), value)

    return source


def interpolation(*names: str) -> Source:
    def source(draw: Draw) -> Argument:
        name = draw.choice(names)
        return Argument(f"'{name}'", INTERPOLATIONS[name])

    return source


def distance(kind: str) -> Source:
    return one_of(3000.0, 20000.0, 60000.0) if kind == "tgeogpoint" else one_of(1.0, 2.0, 12.5)


def instants(kind: str) -> Source:
    def source(draw: Draw) -> Argument:
        items = [literal(kind, f"{draw.base(kind)}@{time}") for time in draw.times(draw.randint(1, 6))]
        return Argument(f"ARRAY[{', '.join(item.sql for item in items)}]", [item.value for item in items])

    return source


def rows(item: Source) -> Source:
    """A table `t(v)`, for an aggregate."""

    def source(draw: Draw) -> Argument:
        items = [item(draw) for _ in range(draw.randint(1, 4))]
        table = f"(VALUES {', '.join(f'({item.sql})' for item in items)}) AS t(v)"
        return Argument(table, [item.value for item in items])

    return source


def written(value: Source, write: Callable[[Any], str]) -> Source:
    """A value that SQL is given as the text that MEOS writes for it."""

    def source(draw: Draw) -> Argument:
        drawn = value(draw)
        return Argument(f"'{write(drawn.value)}'", drawn.value)

    return source
