"""Temporal values as plain Python, for working out answers with neither MEOS's algorithms nor Wakeline's."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from itertools import pairwise
from typing import Any

import pymeos_cffi as meos
from answers import to_json

Point = tuple[float, float]
EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)


@dataclass
class Sequence:
    #: Times are microseconds since 2000, as in MEOS. Numbers are the exact fractions that their floats hold.
    instants: list[tuple[int, Any]]
    lower_inc: bool = True
    upper_inc: bool = True

    def holds(self, time: int) -> bool:
        first, last = self.instants[0][0], self.instants[-1][0]
        return first < time < last or (time == first and self.lower_inc) or (time == last and self.upper_inc)

    def __str__(self) -> str:
        instants = ", ".join(instant_text(*instant) for instant in self.instants)
        return "(["[self.lower_inc] + instants + ")]"[self.upper_inc]


@dataclass(frozen=True)
class Stretch:
    """One time, or the open stretch between two, in which no value has an instant."""

    start: int
    end: int
    #: Each value at a share of the way. At 0 and 1 these are limits.
    values: Callable[[Any], list[Any]]

    def time(self, share: Any) -> int:
        return self.start + round((self.end - self.start) * share)


class Temporal:
    def __init__(self, value: Any) -> None:
        text = to_json(value)
        self.geodetic = value.temptype == 47
        self.subtype: int = value.subtype
        interp = meos.temporal_interp(value)
        self.is_linear, self.is_discrete = interp == "Linear", interp in ("None", "Discrete")

        def instants(text: str) -> list[tuple[int, Any]]:
            pairs = re.findall(r'(POINT\([^)]*\)|"[^"]*"|[^ ,@{\[(]+)@([^+]+\+00)', text)
            return [((datetime.fromisoformat(time) - EPOCH) // MICROSECOND, read(base)) for base, time in pairs]

        if self.is_discrete:
            self.sequences = [Sequence([instant]) for instant in instants(text)]
        else:
            runs = re.findall(r"([\[(])(.*?\+00)([\])])", text)
            self.sequences = [Sequence(instants(run), lower == "[", upper == "]") for lower, run, upper in runs]

    def times(self) -> list[int]:
        return [time for sequence in self.sequences for time, _ in sequence.instants]

    def at(self, time: int) -> Any:
        """The value at a time, or None."""
        sequence = next((sequence for sequence in self.sequences if sequence.holds(time)), None)
        return sequence and self.along(sequence, time)

    def along(self, sequence: Sequence, time: Any, from_time: int | None = None) -> Any:
        """The value at a time within a sequence's ends. A step value is the one that it has at `from_time`."""
        since = time if from_time is None else from_time
        index = max(index for index, (start, _) in enumerate(sequence.instants) if start <= since)
        start, first = sequence.instants[index]
        if not self.is_linear or time == start:
            return first
        end, last = sequence.instants[index + 1]
        if isinstance(first, tuple):
            return between(first, last, float((time - start) / (end - start)), self.geodetic)
        return first + (last - first) * Fraction(time - start) / (end - start)


def read(text: str) -> Any:
    if text.startswith("POINT"):
        return tuple(map(float, text[6:-1].split()))
    return text if text[0] in '"tf' else Fraction(float(text))


def between(start: Point, end: Point, share: float, geodetic: bool) -> Point:
    if share == 1 or start == end:
        return end
    if not geodetic:
        return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share
    a, b = unit(start), unit(end)
    angle = 2 * math.asin(math.dist(a, b) / 2)
    x, y, z = (p * math.sin((1 - share) * angle) + q * math.sin(share * angle) for p, q in zip(a, b, strict=True))
    return math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))


def unit(point: Point) -> tuple[float, float, float]:
    lon, lat = map(math.radians, point)
    return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)


def stretches(*operands: Any) -> Iterator[Stretch]:
    """The time that all the temporal operands share, in order. Any other operand is a constant."""
    temporals = [operand for operand in operands if isinstance(operand, Temporal)]
    times = sorted({time for temporal in temporals for time in temporal.times()})
    for start, end in sorted([*zip(times, times, strict=True), *pairwise(times)]):
        middle = (start + end) // 2
        held = {id(t): next((s for s in t.sequences if s.holds(middle)), None) for t in temporals}
        if all(held.values()):

            def values(share: Any, start: int = start, end: int = end, held: dict[int, Any] = held) -> list[Any]:
                time = start + (end - start) * Fraction(share)
                return [o.along(held[id(o)], time, start) if id(o) in held else o for o in operands]

            yield Stretch(start, end, values)


def time_text(time: int) -> str:
    return (EPOCH + time * MICROSECOND).strftime("%Y-%m-%d %H:%M:%S.%f+00")


def instant_text(time: int, value: Any) -> str:
    if isinstance(value, tuple):
        value = "POINT({} {})".format(*value)
    elif isinstance(value, bool):
        value = "ft"[value]
    elif isinstance(value, Fraction):
        value = value.numerator if value.denominator == 1 else float(value)
    return f"{value}@{time_text(time)}"


def written(kind: str, sequences: Iterable[Sequence], interp: str, subtype: int) -> str | None:
    """The text of a value, in the normal form that MEOS's parser gives. It is a set if it must or is asked to be."""
    sequences = list(sequences)
    if not sequences:
        return None
    parse = getattr(meos, f"{kind}_in")
    if interp == "discrete":
        text = ", ".join(instant_text(*instant) for sequence in sequences for instant in sequence.instants)
        return str(to_json(parse(text if subtype == 1 else f"{{{text}}}")))
    prefix = "Interp=Step;" if interp == "step" and kind in ("tfloat", "tgeompoint", "tgeogpoint") else ""
    value = parse(prefix + "{" + ", ".join(map(str, sequences)) + "}")
    return str(to_json(value if subtype == 3 else without_braces(value)))


def without_braces(value: Any) -> Any:
    """A set of one sequence as that sequence."""
    is_single = value is not None and value.subtype == 3 and meos.temporal_num_sequences(value) == 1
    return meos.temporal_start_sequence(value) if is_single else value


def lifted(kind: str, operands: list[Any], piece: Callable[[Stretch], Iterable[Sequence]]) -> str | None:
    """The value that is made of a `piece` for each stretch, in the form that MobilityDB gives a function's result."""
    temporals = [operand for operand in operands if isinstance(operand, Temporal)]
    pieces = [sequence for stretch in stretches(*operands) for sequence in piece(stretch)]
    if any(temporal.is_discrete for temporal in temporals):
        return written(kind, pieces, "discrete", min(temporal.subtype for temporal in temporals))
    interp = "linear" if any(temporal.is_linear for temporal in temporals) else "step"
    return written(kind, pieces, interp, max(temporal.subtype for temporal in temporals))


def least(function: Callable[[float], float]) -> float:
    """The share from 0 to 1 at which a function that falls and then rises is least, by thirds."""
    low, high = 0.0, 1.0
    for _ in range(90):
        left, right = low + (high - low) / 3, high - (high - low) / 3
        low, high = (low, right) if function(left) <= function(right) else (left, high)
    return min((0.0, 1.0, low), key=function)


def edge(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """The last share from `inside` towards `outside` at which something holds, by halves."""
    if holds(outside):
        return outside
    for _ in range(60):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside
