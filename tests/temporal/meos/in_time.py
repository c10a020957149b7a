"""The right answers of functions of time and numbers that MEOS gets wrong.

Each is worked out from the definition, or with other functions of MEOS that the random cases show to be sound.
"""

import operator
import re
from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from itertools import pairwise
from typing import Any

import pymeos_cffi as meos
from answers import to_json
from case import AnyOf, Case, Refusal
from expressions import MONDAY
from model import MICROSECOND, Sequence, Stretch, Temporal, lifted, stretches, time_text, without_braces, written

#: A lower bound, whether it is included, an upper bound, and whether that is.
Span = tuple[Any, bool, Any, bool]


def minus_each_span(case: Case) -> Any:
    value, spans = case.values
    each = [meos.spanset_span_n(spans, n + 1) for n in range(meos.spanset_num_spans(spans))]
    return reduce(lambda rest, span: rest and meos.minus_spanset_span(rest, span), each, value)


def period_of(span: Any) -> Span:
    return meos.tstzspan_lower(span), span.lower_inc, meos.tstzspan_upper(span), span.upper_inc


def extent(case: Case, index: int) -> dict[str, Span]:
    """The span of an argument in each dimension that it has."""
    value, sql = case.values[index], case.arguments[index].sql
    box = value if sql.startswith("stbox") else meos.tspatial_to_stbox(value)
    spans = {"t": period_of(meos.stbox_to_tstzspan(box))} if meos.stbox_hast(box) else {}
    if meos.stbox_hasx(box):
        spans |= {"x": (box.xmin, True, box.xmax, True), "y": (box.ymin, True, box.ymax, True)}
    return spans


def containment(case: Case) -> Any:
    a, b = extent(case, 0), extent(case, 1)
    shared = [(a[axis], b[axis]) for axis in a if axis in b]
    if not shared:
        return case.meos
    pairs = shared if case.name.startswith("contains") else [(q, p) for p, q in shared]
    return all((p[0], not p[1]) <= (q[0], not q[1]) and q[2:] <= p[2:] for p, q in pairs)


def adjacency(case: Case) -> Any:
    """Boxes are adjacent if they meet, and in some dimension only at a bound."""
    a, b = extent(case, 0), extent(case, 1)
    widths = [min(a[axis][2], b[axis][2]) - max(a[axis][0], b[axis][0]) for axis in a if axis in b]
    return min(widths) == 0 if widths else case.meos


def as_floats(case: Case) -> Any:
    return case.ask(*map(meos.tint_to_tfloat, case.values))


def missing_dimension(case: Case) -> Any:
    """Boxes are compared in the dimensions that both have, so there must be one."""
    dimensions = [set(found[1]) if (found := re.search(r" (XT|X|T)\(", a.sql)) else {"X", "T"} for a in case.arguments]
    needed = {"X", "T"} if case.name.startswith("intersection") else {"T"}
    return case.meos if needed.intersection(*dimensions) else Refusal("dimension")


def signs(stretch: Stretch) -> list[tuple[Fraction, Fraction, int]]:
    """The shares of a stretch between which the first value is below (-1), at (0) or above (1) the second."""

    def sign(share: Fraction) -> int:
        a, b = stretch.values(share)
        return int(a > b) - int(a < b)

    zero, one = Fraction(0), Fraction(1)
    if sign(zero) * sign(one) >= 0:
        return [(zero, one, sign(one / 2))]
    before, after = (operator.sub(*stretch.values(share)) for share in (zero, one))
    crossing = before / (before - after)
    return [(zero, crossing, sign(zero)), (crossing, crossing, 0), (crossing, one, sign(one))]


def ever_or_always(case: Case) -> bool | None:
    quantifier, word = case.name.split("_")[:2]
    found = [sign for stretch in stretches(*case.operands()) for _, _, sign in signs(stretch)]
    truths = [getattr(operator, word)(sign, 0) for sign in found]
    return (any(truths) if quantifier == "ever" else all(truths)) if truths else None


def with_or_without_braces(text: str | None) -> Any:
    """Whether one sequence is written as a set depends on shortcuts of MEOS's, and means nothing."""
    if text is None or not text.rstrip("}").endswith(("]", ")")) or re.search(r"00[\])], ", text):
        return text
    prefix, separator, bare = text.replace("{", "").replace("}", "").rpartition(";")
    return AnyOf((prefix + separator + bare, f"{prefix}{separator}{{{bare}}}"))


def comparison(case: Case) -> Any:
    """It holds at whole microseconds, so values that cross between two are never equal."""
    holds, operands = getattr(operator, case.name[1:3]), case.operands()

    def piece(stretch: Stretch) -> Iterator[Sequence]:
        for lower, upper, sign in signs(stretch):
            start, end = (stretch.start + (stretch.end - stretch.start) * share for share in (lower, upper))
            truth = holds(sign, 0)
            if start != end:
                starts_between = start.denominator > 1
                yield Sequence(
                    [(int(start), truth), (int(end), truth)], False, end.denominator > 1 and not starts_between
                )
            elif start.denominator == 1:
                yield Sequence([(int(start), truth)])

    return with_or_without_braces(lifted("tbool", operands, piece))


def product(case: Case) -> str | None:
    """With an instant where the product of two ramps turns."""

    def piece(stretch: Stretch) -> list[Sequence]:
        (a, b), (a_end, b_end) = stretch.values(0), stretch.values(1)
        shares = {Fraction(0), Fraction(stretch.start < stretch.end)}
        if a != a_end and b != b_end and 0 < (turn := (a / (a - a_end) + b / (b - b_end)) / 2) < 1:
            shares.add(turn)
        instants = [(stretch.time(share), operator.mul(*stretch.values(share))) for share in sorted(shares)]
        return [Sequence(instants, len(shares) == 1, len(shares) == 1)]

    return lifted("tfloat", case.operands(), piece)


def division(case: Case) -> Any:
    limits = [stretch.values(share) for stretch in stretches(*case.operands()) for share in (0, 1)]
    return Refusal("division by zero") if any(divisor == 0 for _, divisor in limits) else case.meos


def least_difference(case: Case) -> float | None:
    def nearest(stretch: Stretch) -> Fraction:
        before, after = (operator.sub(*stretch.values(share)) for share in (0, 1))
        return Fraction(0) if before * after <= 0 else min(abs(before), abs(after))

    return min((float(nearest(stretch)) for stretch in stretches(*case.operands())), default=None)


def distance_to_number(case: Case) -> Any:
    value, number = case.values
    steps = "Interp=Step;" * (meos.temporal_interp(value) == "Step")
    constant = meos.tfloat_in(f"{steps}[{number}@2000-01-01, {number}@2100-01-01]")
    return meos.tdistance_tnumber_tnumber(value, constant)


def with_steps_as_flat_ramps(case: Case) -> Any:
    """MEOS's own answer, once the value with steps is written as linear sequences."""
    interps = [meos.temporal_interp(value) for value in case.values[:2]]
    if sorted(interps) != ["Linear", "Step"]:
        return case.meos
    answer = case.ask(*(meos.temporal_set_interp(value, 3) for value in case.values[:2]), *case.values[2:])
    are_sequences = all(value.subtype == 2 for value in case.values[:2])
    return without_braces(answer) if are_sequences and hasattr(answer, "subtype") else answer


def derivative(case: Case) -> Any:
    [value] = case.operands()
    if not value.is_linear:
        return case.meos
    sequences = []
    for sequence in value.sequences:
        if rates := [(t, (w - v) / (u - t) * 1_000_000) for (t, v), (u, w) in pairwise(sequence.instants)]:
            last = (sequence.instants[-1][0], rates[-1][1])
            sequences.append(Sequence([*rates, last], sequence.lower_inc, sequence.upper_inc))
    return written("tfloat", sequences, "step", value.subtype)


def interp_of(value: Temporal) -> str:
    return "discrete" if value.is_discrete else "linear" if value.is_linear else "step"


def deletion(case: Case) -> Any:
    """Sequences lose their instants in the time. But spans cut a set of several, which is joined across them."""
    value, time, connect = case.values
    to_spans = {"timestamptz": "timestamptz_to_spanset", "tstzset": "set_to_spanset", "tstzspan": "span_to_spanset"}
    convert = to_spans.get(case.arguments[1].sql.split()[0])
    spans = getattr(meos, convert)(time) if convert else time
    model, rest = Temporal(value), meos.temporal_minus_tstzspanset(value, spans)
    if not connect or model.is_discrete:
        return rest

    def is_deleted(start: int, end: int, lower_inc: bool = True, upper_inc: bool = True) -> bool:
        is_empty = start == end and not (lower_inc and upper_inc)
        return not is_empty and meos.overlaps_spanset_span(spans, meos.tstzspan_make(start, end, lower_inc, upper_inc))

    joined: list[Sequence] = []
    loses_instants = len(model.sequences) == 1 or not case.arguments[1].sql.startswith("tstzspan")
    for whole in model.sequences * loses_instants:
        # An instant at an open bound goes only with time that the sequence has.
        inward = {whole.instants[0][0]: int(not whole.lower_inc), whole.instants[-1][0]: -int(not whole.upper_inc)}
        kept = [(t, base) for t, base in whole.instants if not all(is_deleted(u, u) for u in (t, t + inward.get(t, 0)))]
        if kept:
            # An instant that was inside the sequence is included when it becomes an end.
            lower_inc = whole.lower_inc or kept[0] != whole.instants[0]
            upper_inc = whole.upper_inc or kept[-1] != whole.instants[-1]
            joined += [Sequence(kept, lower_inc, upper_inc)] * (len(kept) > 1 or (lower_inc and upper_inc))
    if not loses_instants:
        for part in Temporal(rest).sequences if rest else []:
            last = joined[-1] if joined else None
            if last and is_deleted(last.instants[-1][0], part.instants[0][0], not last.upper_inc, not part.lower_inc):
                last.instants += [instant for instant in part.instants if instant[0] > last.instants[-1][0]]
                last.upper_inc = part.upper_inc
            else:
                joined.append(part)
    for sequence in joined:
        if not model.is_linear and not sequence.upper_inc:
            sequence.instants[-1] = (sequence.instants[-1][0], sequence.instants[-2][1])
    return written(case.kind, joined, interp_of(model), model.subtype)


def grid(value: Any, interval: Any, origin: int) -> range:
    """The starts of the bins that a value's period reaches."""
    step = meos.interval_to_timedelta(interval) // MICROSECOND
    start, end = meos.temporal_start_timestamptz(value), meos.temporal_end_timestamptz(value)
    return range(start - (start - origin) % step, end + 1, step)


def samples(case: Case) -> Any:
    value, interval, origin, interp = [*case.values, MONDAY, 1][:4]
    model = Temporal(value)
    times = grid(value, interval, origin)
    runs = [[(time, model.at(time)) for time in times if sequence.holds(time)] for sequence in model.sequences]
    if model.is_discrete:
        runs = [[instant for run in runs for instant in run]]
    name = "discrete" if model.subtype == 1 else ("discrete", "step", "linear")[interp - 1]
    return written(case.kind, [Sequence(run) for run in runs if run], name, model.subtype)


def bins(value: Any, interval: Any, origin: int) -> Iterator[tuple[int, Any]]:
    starts = grid(value, interval, origin)
    for start in starts:
        if part := meos.temporal_at_tstzspan(value, meos.tstzspan_make(start, start + starts.step, True, False)):
            yield start, part


def time_split(case: Case) -> list[str]:
    return [f"{{time: {time_text(start)}, temp: {to_json(part)}}}" for start, part in bins(*case.values)]


def unchanged_unless_linear(case: Case) -> Any:
    return case.meos if meos.temporal_interp(case.values[0]) == "Linear" else case.values[0]


def as_sequence(case: Case) -> Any:
    """A value with the other interpolation is one sequence only if it never changes."""
    value, interp = Temporal(case.values[0]), case.arguments[1].sql.strip("'")
    if value.is_discrete or len(value.sequences) > 1 or interp == interp_of(value):
        return case.meos
    if len({base for _, base in value.sequences[0].instants}) > 1:
        return Refusal("cannot become")
    return written(case.kind, value.sequences, interp, 2)


def minus_what_is_in_the_box(case: Case) -> Any:
    value, inside = case.values[0], getattr(meos, case.name.replace("minus", "at"))(*case.values)
    rest = meos.temporal_minus_tstzspanset(value, meos.temporal_time(inside)) if inside else value
    return with_or_without_braces(to_json(rest))


def reparsed(case: Case) -> Any:
    return meos.tfloat_in(case.meos) if isinstance(case.meos, str) else case.meos
