"""One drawn expression with MEOS's answer, and what an answer can be."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from typing import Any

import shapely
from answers import to_json
from inputs import Argument
from model import Temporal


@dataclass(frozen=True)
class Refusal:
    #: What the error says, or a part of that.
    message: str


@dataclass(frozen=True)
class AnyOf:
    """Answers that are equally right."""

    answers: tuple[str, ...]


@dataclass(frozen=True)
class Case:
    name: str
    sql: str
    arguments: list[Argument]
    #: MEOS's function, which gives a `Refusal` in place of an error.
    ask: Callable[..., Any]
    #: Its answer as a JSON value, or a `Refusal`.
    meos: Any

    @property
    def values(self) -> list[Any]:
        return [argument.value for argument in self.arguments]

    @property
    def kind(self) -> str:
        """The type of the first temporal argument."""
        return next(argument.sql.split()[0] for argument in self.arguments if hasattr(argument.value, "temptype"))

    def operands(self) -> list[Any]:
        """The arguments in the terms of `model`. A geometry that is no point is shapely's."""

        def operand(argument: Argument) -> Any:
            value = argument.value
            if hasattr(value, "temptype"):
                return Temporal(value)
            if argument.sql.startswith("geo"):
                shape = shapely.from_wkt(to_json(value))
                return shape.coords[0] if shape.geom_type == "Point" else shape
            if isinstance(value, bool):
                return "ft"[value]
            return f'"{value}"' if isinstance(value, str) else Fraction(value)

        return [operand(argument) for argument in self.arguments]


def same(a: Any, b: Any) -> bool:
    """Whether two answers are equal but for case and spaces, with numbers to 1e-6 and times to a millisecond."""
    if isinstance(a, AnyOf):
        return any(same(answer, b) for answer in a.answers)
    if isinstance(a, Refusal) or isinstance(b, Refusal):
        return isinstance(a, Refusal) and isinstance(b, Refusal)

    def agree(a: tuple[str, ...], b: tuple[str, ...]) -> bool:
        if a[0] and b[0]:
            return abs((datetime.fromisoformat(a[0]) - datetime.fromisoformat(b[0])).total_seconds()) <= 1e-3
        if a[1] and b[1]:
            return abs(float(a[1]) - float(b[1])) <= 1e-6 * max(1, abs(float(b[1])))
        return a == b

    token = r"(\d{4}-\d\d-\d\d [\d:.]+\+00)|(-?\d[\d.]*(?:e[-+]?\d+)?)|(\S)"
    ours, theirs = (re.findall(token, str(answer).lower()) for answer in (a, b))
    return len(ours) == len(theirs) and all(map(agree, ours, theirs))
