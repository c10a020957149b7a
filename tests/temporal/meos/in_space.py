"""The right answers of functions of moving points that MEOS gets wrong, worked out with shapely and pyproj."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise, product
from typing import Any

import pymeos_cffi as meos
import shapely
from answers import to_json
from case import AnyOf, Case, Refusal
from in_time import bins, with_or_without_braces
from inputs import Argument
from model import (
    Point,
    Sequence,
    Stretch,
    Temporal,
    between,
    edge,
    instant_text,
    least,
    lifted,
    stretches,
    time_text,
    unit,
    written,
)
from pyproj import Geod

WGS84 = Geod(ellps="WGS84")


def distance(a: Point, b: Point, geodetic: bool) -> float:
    return float(WGS84.inv(*a, *b)[2]) if geodetic else math.dist(a, b)


def rounding(geodetic: bool) -> float:
    """A distance that counts as none."""
    return 1e-5 if geodetic else 1e-9


def apart(stretch: Stretch, geodetic: bool) -> Callable[[float], float]:
    def measure(share: float) -> float:
        a, b = stretch.values(share)
        return distance(a, b, geodetic)

    return measure


def segments(shape: Any) -> list[tuple[Point, Point]]:
    lines = shapely.get_parts(shape.boundary if shape.area else shape)
    return [pair for line in lines for pair in pairwise(list(line.coords) * (1 + (len(line.coords) == 1)))]


def foot(point: Point, start: Point, end: Point) -> float:
    """The share of a segment at which it is nearest to a point."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    return min(1, max(0, ((point[0] - start[0]) * dx + (point[1] - start[1]) * dy) / ((dx * dx + dy * dy) or 1)))


def nearest_on(segment: tuple[Point, Point], point: Point) -> Point:
    return between(*segment, foot(point, *segment), False)


def shares_within(stretch: Stretch, bound: float, geodetic: bool) -> list[tuple[float, float]]:
    """The shares of a stretch between which its two values are at most `bound` apart."""
    (start, other), (end, _) = stretch.values(0), stretch.values(1)
    measures, spans = [apart(stretch, geodetic)], []
    if not isinstance(other, tuple):

        def to_segment(segment: tuple[Point, Point], share: float) -> float:
            point = between(start, end, share, False)
            return math.dist(point, nearest_on(segment, point))

        measures = [partial(to_segment, segment) for segment in segments(other)]
        path = shapely.Point(start) if start == end else shapely.LineString([start, end])
        for part in shapely.get_parts(path.intersection(other)):
            if shares := [foot(point, start, end) for point in part.coords]:
                spans.append((0.0, 1.0) if start == end else (min(shares), max(shares)))
    for measure in measures:
        nearest, slack = least(measure), rounding(geodetic)
        if measure(nearest) <= bound + slack:
            ends = [end if measure(end) <= bound + slack else nearest for end in (0.0, 1.0)]
            if measure(nearest) < bound - slack:
                ends = [edge(lambda s, m=measure, e=slack: m(s) <= bound + e, nearest, end) for end in (0.0, 1.0)]  # type: ignore[misc]
            spans.append((ends[0], ends[1]))
    merged: list[tuple[float, float]] = []
    for lower, upper in sorted(spans):
        if merged and lower <= merged[-1][1] + 1e-9:
            lower, upper = merged[-1][0], max(upper, merged.pop()[1])
        merged.append((lower, upper))
    return merged


def nearness(case: Case) -> Any:
    """Intersects, Disjoint and Dwithin. The ever and always forms count the position at an open bound, as MEOS's do."""
    when, relation = case.name[0], case.name[1:].split("_")[0]
    trip, other, *rest = case.operands()
    bound, is_negated = float(rest[0]) if rest else 0.0, relation == "disjoint"
    if when != "t":
        found = [shares_within(stretch, bound, trip.geodetic) for stretch in stretches(trip, other)]
        if not found:
            return None
        is_ever = (when == "e") != is_negated
        return (any(found) if is_ever else all(spans == [(0, 1)] for spans in found)) != is_negated

    def piece(stretch: Stretch) -> Iterator[Sequence]:
        spans = [(stretch.time(a), stretch.time(b)) for a, b in shares_within(stretch, bound, trip.geodetic)]
        if stretch.start == stretch.end:
            yield Sequence([(stretch.start, bool(spans) != is_negated)])
            return
        cuts = sorted({stretch.start, stretch.end, *(time for span in spans for time in span)})
        for start, end in pairwise(cuts):
            if start > stretch.start:
                yield Sequence([(start, not is_negated)])
            truth = any(a <= start and end <= b for a, b in spans) != is_negated
            yield Sequence([(start, truth), (end, truth)], False, False)

    return with_or_without_braces(lifted("tbool", [trip, other], piece))


def ever_or_always_equal(case: Case) -> bool | None:
    quantifier, word = case.name.split("_")[:2]
    operands, geodetic = case.operands(), case.kind == "tgeogpoint"
    are_equal = set()
    for stretch in stretches(*operands):
        measure = apart(stretch, geodetic)
        at_ends = [measure(share) <= rounding(geodetic) for share in (0, 1)]
        are_equal.add(all(at_ends))
        if not any(at_ends) and measure(least(measure)) <= rounding(geodetic):
            are_equal.add(True)
    truths = [is_equal == (word == "eq") for is_equal in are_equal]
    return (any(truths) if quantifier == "ever" else all(truths)) if truths else None


def bearing(case: Case) -> str | None:
    """Linear from instant to instant, but cut where it passes north and where the points meet."""
    geodetic, sphere = case.kind == "tgeogpoint", Geod(a=1, b=1)
    operands = case.operands()[:: -1 if "inverted" in case.name else 1]

    def piece(stretch: Stretch) -> Iterator[Sequence]:
        measure = apart(stretch, geodetic)

        def signed(share: float) -> float:
            a, b = stretch.values(share)
            angle = math.radians(sphere.inv(*a, *b)[0]) if geodetic else math.atan2(b[0] - a[0], b[1] - a[1])
            return 0.0 if abs(angle) < 1e-9 or measure(share) <= rounding(geodetic) else angle

        if stretch.start == stretch.end:
            yield Sequence([(stretch.start, signed(0) % math.tau)])
            return
        cuts, crossings, nearest = [0.0, 1.0], [], least(measure)
        meets = measure(nearest) <= rounding(geodetic)
        if meets and min(measure(0), measure(1)) > rounding(geodetic):
            cuts.insert(1, nearest)
        elif not meets and signed(0) * signed(1) < 0:
            crossing = edge(lambda share: signed(share) * signed(0) > 0, 0, 1)
            cuts[1:1] = crossings = [crossing] * (abs(signed(crossing)) < 1)
        for lower, upper in pairwise(cuts):
            if lower > 0:
                yield Sequence([(stretch.time(lower), 0.0)])
            # Where the points meet, the bearing is the limit from within the stretch.
            shares = [s + step * (measure(s) <= rounding(geodetic)) for s, step in ((lower, 1e-6), (upper, -1e-6))]
            north = math.tau * (-math.pi < signed((lower + upper) / 2) < 0)
            first, last = (north if s in crossings or not signed(s) else signed(s) % math.tau for s in shares)
            yield Sequence([(stretch.time(lower), first), (stretch.time(upper), last)], False, False)

    return lifted("tfloat", operands, piece)


def distance_to_point(case: Case) -> Any:
    trip, point = case.values
    if meos.temporal_interp(trip) != "Linear":
        return case.meos
    return meos.tdistance_tgeo_tgeo(trip, meos.tpoint_from_base_temp(point, trip))


def at_the_nearest_time(case: Case) -> Any:
    """The time is MEOS's, with any steps written as flat ramps. At a jump, the nearer side counts."""
    if sorted(map(meos.temporal_interp, case.values)) != ["Linear", "Step"]:
        return case.meos
    nearest = meos.nai_tgeo_tgeo(*(meos.temporal_set_interp(value, 3) for value in case.values))
    if nearest is None:
        return None
    time, lines = meos.temporal_start_timestamptz(nearest), list[tuple[float, int, Point, Point]]()
    for stretch in stretches(*case.operands()):
        if stretch.start <= time <= stretch.end:
            a, b = stretch.values((time - stretch.start) / (stretch.end - stretch.start or 1))
            lines.append((round(distance(a, b, case.kind == "tgeogpoint"), 6), len(lines), a, b))
    _, _, a, b = min(lines)
    return instant_text(time, a) if case.name.startswith("nai") else "LINESTRING({} {},{} {})".format(*a, *b)


def rectangle(box: Any) -> Any:
    return shapely.multipoints(list(product((box.xmin, box.xmax), (box.ymin, box.ymax)))).convex_hull


def distance_to_box(case: Case) -> float | None:
    first, box = case.values
    period = meos.stbox_to_tstzspan(box) if meos.stbox_hast(box) else None
    if case.name == "nad_stbox_stbox":
        if period and meos.stbox_hast(first) and not meos.overlaps_span_span(period, meos.stbox_to_tstzspan(first)):
            return None
        return float(rectangle(first).distance(rectangle(box)))
    during = meos.temporal_at_tstzspan(first, period) if period else first
    paths = [[s.values(0)[0], s.values(1)[0]] for s in stretches(Temporal(during))] if during else []
    return min((shapely.multipoints(path).convex_hull.distance(rectangle(box)) for path in paths), default=None)


def first_nearest_approach(case: Case) -> Any:
    trip, shape = case.operands()
    if isinstance(shape, tuple):
        if trip.is_linear:
            return case.meos
        instants = [instant for sequence in trip.sequences for instant in sequence.instants]
        time, point = min(instants, key=lambda instant: round(distance(instant[1], shape, trip.geodetic), 5))
        is_instant = case.name.startswith("nai")
        return instant_text(time, point) if is_instant else "LINESTRING({} {},{} {})".format(*point, *shape)
    candidates = []
    for stretch in stretches(trip, shape):
        start, end = stretch.values(0)[0], stretch.values(1)[0]
        shares = [0.0, 1.0, *(foot(tuple(vertex), start, end) for vertex in shapely.get_coordinates(shape))]
        for share in shares + [lower for lower, _ in shares_within(stretch, 0, False)]:
            point = between(start, end, share, False)
            candidates.append((round(shape.distance(shapely.Point(point)), 8), stretch.time(share), point))
    gap, time, point = min(candidates)
    if case.name.startswith("nai"):
        return instant_text(time, point)
    targets = [nearest_on(segment, point) for segment in segments(shape)] if gap else [point]
    nearest = [target for target in targets if math.dist(point, target) <= gap + 1e-7]
    return AnyOf(tuple("LINESTRING({} {},{} {})".format(*point, *target) for target in nearest))


def sorted_points(case: Case) -> Any:
    [trip] = case.operands()
    points = sorted({point for sequence in trip.sequences for _, point in sequence.instants})
    if trip.is_linear or len(points) == 1:
        return case.meos
    return "MULTIPOINT(" + ",".join("({} {})".format(*point) for point in points) + ")"


def tiles(case: Case) -> list[str]:
    trip, size, *rest = case.values
    interval, origin, start = rest if len(rest) == 3 else (None, rest[0], 0)
    [(x, y)] = shapely.get_coordinates(shapely.from_wkt(to_json(origin)))
    box = meos.tspatial_to_stbox(trip)

    def corners(low: float, high: float, origin: float) -> list[float]:
        first, last = (math.floor((value - origin) / size) for value in (low, high))
        return [round(origin + index * size, 9) for index in range(first - 1, last + 2)]

    parts = []
    for south, west in product(corners(box.ymin, box.ymax, y), corners(box.xmin, box.xmax, x)):
        tile = meos.stbox_in(f"STBOX X(({west},{south}),({round(west + size, 9)},{round(south + size, 9)}))")
        if part := meos.tgeo_at_stbox(trip, tile, False):
            for time, piece in bins(part, interval, start) if interval else [(0, part)]:
                # MEOS may round a border's crossing to the microsecond before a bin starts.
                if meos.temporal_end_timestamptz(piece) - meos.temporal_start_timestamptz(piece) == 1:
                    continue
                when = f"time: {time_text(time)}, " if interval else ""
                parts.append((time, f"{{point: POINT({west} {south}), {when}tpoint: {to_json(piece)}}}"))
    return [text for _, text in sorted(parts, key=lambda part: part[0])]


def simplified_in_metres(case: Case) -> Any:
    """Douglas and Peucker's method. A synchronized distance is to the shortcut's position at the same time."""
    trip, bound, is_synchronized = Temporal(case.values[0]), *case.values[1:]
    if not trip.is_linear:
        return case.values[0]

    def kept(instants: list[tuple[int, Point]]) -> list[tuple[int, Point]]:
        (start, first), (end, last) = instants[0], instants[-1]

        def error(index: int) -> float:
            time, point = instants[index]
            share = (time - start) / (end - start)
            if not is_synchronized:
                share = least(lambda share: math.dist(unit(point), unit(between(first, last, share, True))))
            return round(distance(point, between(first, last, share, True), True), 4)

        worst = max(range(1, len(instants) - 1), key=error, default=None)
        if worst is None or error(worst) <= bound:
            return sorted({instants[0], instants[-1]})
        return kept(instants[: worst + 1])[:-1] + kept(instants[worst:])

    sequences = [Sequence(kept(s.instants), s.lower_inc, s.upper_inc) for s in trip.sequences]
    return written("tgeogpoint", sequences, "linear", trip.subtype)


def away_from_the_antimeridian(case: Case) -> Any:
    """MEOS's own answer for the same points turned half way round the globe, and then turned back."""

    def turned(text: str) -> str:
        def turn(found: re.Match[str]) -> str:
            lon = float(found[1])
            return f"POINT({round(lon - 180 if lon > 1e-11 else lon + 180, 12)}"

        return re.sub(r"POINT\(([^ ]+)", turn, text)

    if not re.search(r"POINT\((-?179|180)", case.sql):
        return case.meos
    arguments = [Argument("", meos.tgeogpoint_in(turned(to_json(case.values[0])))), *case.arguments[1:]]
    there = replace(case, arguments=arguments, meos=to_json(case.ask(*(argument.value for argument in arguments))))
    answer = stops_of_each_sequence(there)
    return turned(answer) if isinstance(answer, str) else answer


def as_set_within_the_box(case: Case) -> Any:
    """A truth is one bare sequence only if the boxes miss, and that of a track across 180° has every longitude."""
    trip, (_, y) = case.operands()
    points = [point for sequence in trip.sequences for _, point in sequence.instants]
    crosses = trip.is_linear and any(abs(a[0] - b[0]) > 180 for a, b in pairwise(points))
    is_within = crosses and min(point[1] for point in points) <= y <= max(point[1] for point in points)
    return f"{{{case.meos}}}" if is_within and str(case.meos).startswith(("[", "(")) else case.meos


def stops_of_each_sequence(case: Case) -> Any:
    """A stop includes its ends, unless it starts when another has just ended."""
    if not isinstance(case.meos, Refusal) or "increasing" not in case.meos.message:
        return case.meos
    stops: list[Sequence] = []
    for index in range(meos.temporal_num_sequences(case.values[0])):
        found = case.ask(meos.temporal_sequence_n(case.values[0], index + 1), *case.values[1:])
        for stop in Temporal(found).sequences if found else []:
            if stops and stops[-1].instants[-1] == stop.instants[0]:
                stops[-1].instants += stop.instants[1:]
            else:
                stops.append(Sequence(stop.instants, not stops or stops[-1].instants[-1][0] < stop.instants[0][0]))
    return "{" + ", ".join(map(str, stops)) + "}"


def with_180_east(case: Case) -> Any:
    """No longitude is drawn as -180, so only rounding can rightly give one."""
    if not isinstance(case.meos, str) or re.search("round|as_text", case.name):
        return case.meos
    return re.sub("-180(?=[ @])", "180", case.meos)
