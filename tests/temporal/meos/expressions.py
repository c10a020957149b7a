"""Every group of functions: the SQL, the call to MEOS that means the same, and where the arguments come from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any

import inputs as any_
import pymeos_cffi as meos
from _meos_cffi import ffi, lib
from answers import as_distance, as_time, as_truth, items, to_json
from inputs import LINEAR, Source, base, one_of, temporal

NUMBERS = ("tint", "tfloat")
ORDERED = (*NUMBERS, "ttext")
POINTS = ("tgeompoint", "tgeogpoint")
KINDS = ("tbool", *ORDERED, *POINTS)
TIMES = {"timestamptz": any_.timestamp, "set": any_.tstzset, "span": any_.tstzspan, "spanset": any_.tstzspanset}
FLAG = one_of(True, False)
MONDAY = 2 * 86_400_000_000


@dataclass(frozen=True)
class Expression:
    #: The SQL, with `{}` for each argument.
    sql: str
    #: MEOS's function, and a temporal type if it takes several.
    name: str
    answer: Callable[..., Any]
    sources: tuple[Source, ...]


def call(
    sql: str, name: str, *sources: Source, more: tuple[Any, ...] = (), then: Callable[[Any], Any] = lambda x: x
) -> Expression:
    """The function `name`, given `more` after the arguments. `then` converts its result."""
    function = getattr(meos, name.split()[0])
    return Expression(sql, name, lambda *arguments: then(function(*arguments, *more)), sources)


def custom(sql: str, name: str, answer: Callable[..., Any], *sources: Source) -> Expression:
    return Expression(sql, name, answer, sources)


def prefix(kind: str) -> str:
    return "tgeo" if kind in POINTS else kind


def spans() -> Iterator[Expression]:
    operators = {"overlaps": "&&", "contains": "@>", "contained": "<@", "adjacent": "-|-", "union": "+"}
    operators |= {"intersection": "*", "minus": "-", "left": "<<#", "before": "<<#", "right": "#>>", "after": "#>>"}
    operators |= {"overleft": "&<#", "overbefore": "&<#", "overright": "#&>", "overafter": "#&>"}
    for (word, symbol), a, b in product(operators.items(), TIMES, TIMES):
        if hasattr(meos, name := f"{word}_{a}_{b}") and name != "minus_timestamptz_timestamptz":
            yield call(f"{{}} {symbol} {{}}", name, TIMES[a], TIMES[b])
    for a in ("set", "span", "spanset"):
        yield call("{} <-> {}", f"distance_tstz{a}_tstz{a}", TIMES[a], TIMES[a])
        yield call("shift({}, {})", f"tstz{a}_shift_scale", TIMES[a], any_.interval(-90, 5, 2000), more=(None,))
        yield call("tprecision({}, {})", f"tstz{a}_tprecision", TIMES[a], any_.interval(7, 20), more=(MONDAY,))
        yield call("asHexWKB({})", f"{a}_as_hexwkb", TIMES[a], more=(4,), then=lambda pair: pair[0])
        for word, symbol in {"eq": "=", "ne": "<>", "lt": "<", "ge": ">="}.items():
            yield call(f"{{}} {symbol} {{}}", f"{a}_{word}", TIMES[a], TIMES[a])
    for a in ("span", "spanset"):
        for bound in ("lower", "upper"):
            yield call(f"{bound}({{}})", f"tstz{a}_{bound}", TIMES[a], then=as_time)
            yield call(f"{bound}Inc({{}})", f"{a}_{bound}_inc", TIMES[a])
    yield call("{} <-> {}", "distance_spanset_timestamptz", any_.tstzspanset, any_.timestamp)
    yield call("extract(epoch FROM duration({}))", "tstzspan_duration", any_.tstzspan)
    yield call("extract(epoch FROM duration({}, {}))", "tstzspanset_duration", any_.tstzspanset, FLAG)
    yield call("expand({}, {})", "tstzspan_expand", any_.tstzspan, any_.interval(-10, -5, 0, 90))
    yield call("span({}, {}, {}, {})", "tstzspan_make", any_.timestamp, any_.timestamp, FLAG, FLAG)
    yield call("span({})", "spanset_span", any_.tstzspanset)
    yield call("span({})", "set_to_span", any_.tstzset)
    yield call("{}::tstzspanset", "set_to_spanset", any_.tstzset)
    yield call("numSpans({})", "spanset_num_spans", any_.tstzspanset)
    yield call("spanN({}, {})", "spanset_span_n", any_.tstzspanset, one_of(0, 1, 2, 3))
    yield call("timestamps({})", "tstzspanset_timestamps", any_.tstzspanset)
    yield call("numTimestamps({})", "tstzspanset_num_timestamps", any_.tstzspanset)
    yield call("numValues({})", "set_num_values", any_.tstzset)

    number, span = base("tfloat"), any_.floatspan
    for word in ("overlaps", "contains", "contained", "adjacent", "intersection"):
        yield call(f"{{}} {operators[word]} {{}}", f"{word}_span_span floatspan", span, span)
    for word, symbol in {"left": "<<", "right": ">>", "overleft": "&<", "overright": "&>"}.items():
        yield call(f"{{}} {symbol} {{}}", f"{word}_span_span floatspan", span, span)
    for word, symbol in {"contains": "@>", "adjacent": "-|-", "intersection": "*"}.items():
        yield call(f"{{}} {symbol} {{}}", f"{word}_span_float", span, number)
    yield call("{} <-> {}", "distance_floatspan_floatspan", span, span)
    yield call("{} < {}", "span_lt floatspan", span, span)
    yield call("expand({}, {})", "floatspan_expand", span, one_of(-1.0, 0.5, 3.0))
    yield call("shift({}, {})", "floatspan_shift_scale", span, number, more=(0, True, False))
    yield call("round({}, {})", "floatspan_round", span, one_of(0, 1))
    yield call("width({})", "floatspan_width", span)
    yield call("asHexWKB({})", "span_as_hexwkb floatspan", span, more=(4,), then=lambda pair: pair[0])


def boxes() -> Iterator[Expression]:
    trip, number = temporal("tgeompoint"), temporal("tfloat")
    stbox, tbox = any_.stbox("X", "T", "XT", "XT"), any_.tbox("X", "T", "XT", "XT")
    pairs = {"stbox_stbox": (stbox, stbox), "tspatial_stbox": (trip, stbox), "stbox_tspatial": (stbox, trip)}
    pairs |= {"tspatial_tspatial": (trip, trip), "tbox_tbox": (tbox, tbox), "tnumber_tbox": (number, tbox)}
    pairs |= {"tnumber_tnumber": (number, number), "tnumber_tnumber tint": (temporal("tint"),) * 2}
    pairs |= {"tnumber_numspan": (number, any_.floatspan), "temporal_tstzspan": (trip, any_.tstzspan)}
    pairs |= {"tstzspan_temporal": (any_.tstzspan, number), "temporal_temporal": (temporal("tbool"),) * 2}
    operators = {"overlaps": "&&", "contains": "@>", "contained": "<@", "adjacent": "-|-", "same": "~="}
    operators |= {"before": "<<#", "after": "#>>", "overbefore": "&<#", "overafter": "#&>"}
    operators |= {"left": "<<", "right": ">>", "overleft": "&<", "overright": "&>"}
    operators |= {"below": "<<|", "above": "|>>", "overbelow": "&<|", "overabove": "|&>"}
    operators |= {"intersection": "*", "union": "+"}
    for (word, symbol), (pair, sources) in product(operators.items(), pairs.items()):
        if hasattr(meos, f"{word}_{pair}".split()[0]):
            yield call(f"{{}} {symbol} {{}}", f"{word}_{pair}", *sources, more=(True,) * (word == "union"))
    for kind, box in {"stbox": stbox, "tbox": tbox}.items():
        for edge in ("Xmin", "Xmax", "Ymin", "Ymax")[: 4 if kind == "stbox" else 2]:
            yield call(f"{edge}({{}})", f"{kind}_{edge.lower()}", box)
        for edge in ("Tmin", "Tmax"):
            yield call(f"{edge}({{}})", f"{kind}_{edge.lower()}", box, then=as_time)
        yield call("expandTime({}, {})", f"{kind}_expand_time", box, any_.interval(-5, 0, 90))
        yield call("{}::tstzspan", f"{kind}_to_tstzspan", box)
        yield call("round({}, {})", f"{kind}_round", getattr(any_, kind)("X", "XT"), one_of(0, 1))
        yield call("asHexWKB({})", f"{kind}_as_hexwkb", box, more=(4,), then=lambda pair: pair[0])
        yield call("{} = {}", f"{kind}_eq", box, box)
        yield call("{} < {}", f"{kind}_lt", *[getattr(any_, kind)("XT")] * 2)
    yield call("expandSpace({}, {})", "stbox_expand_space", stbox, one_of(-1.0, 0.0, 2.5))
    yield call("{}::stbox", "tspatial_to_stbox", trip)
    yield call("{}::stbox", "tspatial_to_stbox tgeogpoint", temporal("tgeogpoint", ("instant", "discrete", "step")))
    yield call("stbox({})", "geo_to_stbox", any_.geometry)
    yield call("stbox({}, {})", "geo_tstzspan_to_stbox", any_.geometry, any_.tstzspan)
    yield call("stbox({}, {})", "geo_timestamptz_to_stbox", any_.geometry, any_.timestamp)
    yield call("stbox({})", "tstzspanset_to_stbox", any_.tstzspanset)
    yield call("{}::geometry", "stbox_to_geo", any_.stbox("X", "XT"))
    yield call("{}::floatspan", "tnumber_to_span", number)
    yield call("tbox({}, {})", "numspan_tstzspan_to_tbox", any_.floatspan, any_.tstzspan)
    for kind in NUMBERS:
        yield call("{}::tbox", f"tnumber_to_tbox {kind}", temporal(kind))


def accessors(kind: str) -> Iterator[Expression]:
    value, position = temporal(kind), one_of(0, 1, 2, 3, 5)
    for sql, name in {
        "numInstants": "num_instants", "numSequences": "num_sequences", "numTimestamps": "num_timestamps",
        "startInstant": "start_instant", "endInstant": "end_instant", "startSequence": "start_sequence",
        "endSequence": "end_sequence", "getTime": "time", "timeSpan": "to_tstzspan", "interp": "interp",
        "tempSubtype": "subtype", "lowerInc": "lower_inc", "upperInc": "upper_inc",
    }.items():  # fmt: skip
        yield call(f"{sql}({{}})", f"temporal_{name} {kind}", value)
    for name in ("instants", "sequences", "segments"):
        yield call(f"{name}({{}})", f"temporal_{name} {kind}", value, then=items)
    yield call("timestamps({})", f"temporal_timestamps {kind}", value, then=lambda r: [*map(as_time, items(r))])
    for end in ("start", "end"):
        yield call(f"{end}Timestamp({{}})", f"temporal_{end}_timestamptz {kind}", value, then=as_time)
        yield call(f"{end}Value({{}})", f"{prefix(kind)}_{end}_value {kind}", value)
    yield call("instantN({}, {})", f"temporal_instant_n {kind}", value, position)
    yield call("sequenceN({}, {})", f"temporal_sequence_n {kind}", value, position)
    yield call("extract(epoch FROM duration({}, {}))", f"temporal_duration {kind}", value, FLAG)
    name = f"{prefix(kind)}_value_at_timestamptz {kind}"
    yield call("valueAtTimestamp({}, {})", name, value, any_.timestamp, more=(True,))
    for end in ("min", "max") if kind in ORDERED else ():
        yield call(f"{end}Value({{}})", f"{kind}_{end}_value", value)
        yield call(f"{end}Instant({{}})", f"temporal_{end}_instant {kind}", value)
    for axis in "XY" if kind in POINTS else "":
        yield call(f"get{axis}({{}})", f"tpoint_get_{axis.lower()} {kind}", value)


def constructors(kind: str) -> Iterator[Expression]:
    stem, value = "tpoint" if kind in POINTS else kind, base(kind)
    continuous = kind in any_.CONTINUOUS
    usual = (3,) * continuous
    lasting = any_.interpolation(*["step", "linear"][: 1 + continuous])
    yield call(f"{kind}({{}}, {{}})", f"{stem}inst_make {kind}", value, any_.timestamp)
    yield call(f"{kind}({{}}, {{}})", f"{stem}seq_from_base_tstzset {kind}", value, any_.tstzset)
    yield call(f"{kind}({{}}, {{}})", f"{stem}seq_from_base_tstzspan {kind}", value, any_.tstzspan, more=usual)
    yield call(f"{kind}({{}}, {{}})", f"{stem}seqset_from_base_tstzspanset {kind}", value, any_.tstzspanset, more=usual)
    yield custom(
        f"{kind}Seq({{}}, {{}}, {{}}, {{}})",
        f"tsequence_make {kind}",
        lambda instants, interp, lower, upper: meos.tsequence_make(instants, len(instants), lower, upper, interp, True),
        *(any_.instants(kind), lasting, FLAG, FLAG),
    )
    yield custom(
        f"{kind}SeqSetGaps({{}}, {{}}, {{}})",
        f"tsequenceset_make_gaps {kind}",
        lambda instants, gap, far: meos.tsequenceset_make_gaps(instants, 2 + continuous, gap, far),
        *(
            any_.instants(kind),
            any_.interval(10, 30),
            any_.distance(kind) if kind in (*NUMBERS, *POINTS) else one_of(0),
        ),
    )
    yield call(f"{kind}Inst({{}})", f"temporal_to_tinstant {kind}", temporal(kind))
    yield call(f"{kind}Seq({{}}, {{}})", f"temporal_to_tsequence {kind}", temporal(kind), lasting)
    yield call(f"{kind}SeqSet({{}}, {{}})", f"temporal_to_tsequenceset {kind}", temporal(kind), lasting)


def restriction(kind: str) -> Iterator[Expression]:
    value = temporal(kind)
    for verb in ("at", "minus"):
        for name, time in TIMES.items():
            name = name if name == "timestamptz" else f"tstz{name}"
            yield call(f"{verb}Time({{}}, {{}})", f"temporal_{verb}_{name} {kind}", value, time)
        yield call(f"{verb}Values({{}}, {{}})", f"{prefix(kind)}_{verb}_value {kind}", value, base(kind))
        for end in ("Min", "Max") if kind in ORDERED else ():
            yield call(f"{verb}{end}({{}})", f"temporal_{verb}_{end.lower()} {kind}", value)
        if kind == "tfloat":
            yield call(f"{verb}Values({{}}, {{}})", f"tnumber_{verb}_span", value, any_.floatspan)
            yield call(f"{verb}Tbox({{}}, {{}})", f"tnumber_{verb}_tbox", value, any_.tbox("X", "T", "XT"))
        if kind == "tgeompoint":
            yield call(f"{verb}Geometry({{}}, {{}})", f"tgeo_{verb}_geom", value, any_.geometry)
            yield call(f"{verb}Stbox({{}}, {{}}, {{}})", f"tgeo_{verb}_stbox", value, any_.stbox("X", "T", "XT"), FLAG)


def change(kind: str) -> Iterator[Expression]:
    value, continuous, step = temporal(kind), kind in any_.CONTINUOUS, any_.interval(7, 10, 30)
    interp = any_.interpolation(*["discrete", "step", "linear"][: 2 + continuous])
    yield call("merge({}, {})", f"temporal_merge {kind}", value, value)
    name, instant = f"temporal_append_tinstant {kind}", temporal(kind, ("instant",))
    yield call("appendInstant({}, {})", name, value, instant, more=(2 + continuous, 0, None, False))
    for name, time in TIMES.items():
        name = name if name == "timestamptz" else f"tstz{name}"
        yield call("deleteTime({}, {}, {})", f"temporal_delete_{name} {kind}", value, time, FLAG)
    yield call("shiftTime({}, {})", f"temporal_shift_time {kind}", value, any_.interval(-90, 2000))
    yield call("setInterp({}, {})", f"temporal_set_interp {kind}", value, interp)
    yield call("tsample({}, {}, {}, {})", f"temporal_tsample {kind}", value, step, any_.timestamp, interp)
    yield call("tsample({}, {})", f"temporal_tsample {kind} discrete", value, step, more=(MONDAY, 1))
    if kind in (*NUMBERS, "tgeompoint"):
        yield call("tprecision({}, {}, {})", f"temporal_tprecision {kind}", value, step, any_.timestamp)
    if continuous:
        far = any_.distance(kind)
        yield call("round({}, {})", f"temporal_round {kind}", value, one_of(0, 1, 3))
        yield call("douglasPeuckerSimplify({}, {}, {})", f"temporal_simplify_dp {kind}", value, far, FLAG)
        yield call("minDistSimplify({}, {})", f"temporal_simplify_min_dist {kind}", value, far)
        yield call("minTimeDeltaSimplify({}, {})", f"temporal_simplify_min_tdelta {kind}", value, step)
        yield call("stops({}, {}, {})", f"temporal_stops {kind}", temporal(kind, LINEAR), far, any_.interval(0, 10, 30))
    if kind in POINTS:
        srid = one_of(4326, 4258)
        yield call(
            "asEWKT(setSRID({}, {}))",
            f"tspatial_set_srid {kind}",
            value,
            srid,
            then=lambda r: meos.tspatial_as_ewkt(r, 15),
        )


def numbers() -> Iterator[Expression]:
    for kind, (word, symbol) in product(NUMBERS, {"add": "+", "sub": "-", "mult": "*", "div": "/"}.items()):
        value, sql = temporal(kind), f"{{}} {symbol} {{}}"
        yield call(sql, f"{word}_tnumber_tnumber {kind}", value, value)
        yield call(sql, f"{word}_{kind}_{kind[1:]}", value, base(kind))
        yield call(sql, f"{word}_{kind[1:]}_{kind}", base(kind), value)
    for kind in NUMBERS:
        for sql, name in {"abs": "abs", "integral": "integral", "twAvg": "twavg"}.items():
            yield call(f"{sql}({{}})", f"tnumber_{name} {kind}", temporal(kind))
    number, truth = temporal("tfloat"), temporal("tbool")
    yield call("degrees({}, {})", "tfloat_degrees", number, FLAG)
    yield call("radians({})", "tfloat_radians", number)
    yield call("derivative({})", "temporal_derivative", number)
    yield call("{}::tint", "tfloat_to_tint", number)
    yield call("{}::tfloat", "tint_to_tfloat", temporal("tint"))
    yield call("{}::tint", "tbool_to_tint", truth)
    yield call("~{}", "tnot_tbool", truth)
    yield call("whenTrue({})", "tbool_when_true", truth)
    for word, symbol in {"tand": "&", "tor": "|"}.items():
        yield call(f"{{}} {symbol} {{}}", f"{word}_tbool_tbool", truth, truth)
        yield call(f"{{}} {symbol} {{}}", f"{word}_bool_tbool", base("tbool"), truth)


def comparisons(kind: str) -> Iterator[Expression]:
    value, stem = temporal(kind), prefix(kind)
    pairs = {f"{stem}_{stem[1:]}": (value, base(kind)), f"{stem[1:]}_{stem}": (base(kind), value)}
    symbols = {"eq": "=", "ne": "<>"} | ({"lt": "<", "le": "<=", "gt": ">", "ge": ">="} if kind in ORDERED else {})
    for word, symbol in symbols.items():
        for pair, sources in (pairs | {"temporal_temporal": (value, value)}).items():
            yield call(f"{{}} #{symbol} {{}}", f"t{word}_{pair} {kind}", *sources)
            pair = "tgeo_tgeo" if kind in POINTS and pair == "temporal_temporal" else pair
            yield call(f"{{}} ?{symbol} {{}}", f"ever_{word}_{pair} {kind}", *sources, then=as_truth)
            yield call(f"{{}} %{symbol} {{}}", f"always_{word}_{pair} {kind}", *sources, then=as_truth)
    yield call("{} = {}", f"temporal_eq {kind}", value, value)


def motion(kind: str) -> Iterator[Expression]:
    trip, point = temporal(kind), base(kind)
    for sql, name in {"length": "length", "cumulativeLength": "cumulative_length", "speed": "speed"}.items():
        yield call(f"{sql}({{}})", f"tpoint_{name} {kind}", trip)
    yield call("azimuth({})", f"tpoint_azimuth {kind}", trip)
    yield call("trajectory({})", f"tpoint_trajectory {kind}", trip, more=(False,))
    yield call("bearing({}, {})", f"bearing_point_point {kind}", point, point)
    yield call("bearing({}, {})", f"bearing_tpoint_tpoint {kind}", trip, trip)
    yield call("bearing({}, {})", f"bearing_tpoint_point {kind}", trip, point, more=(False,))
    yield call("bearing({1}, {0})", f"bearing_tpoint_point {kind} inverted", trip, point, more=(True,))
    if kind == "tgeompoint":
        yield call("twCentroid({})", "tpoint_twcentroid", trip)


def distances(kind: str) -> Iterator[Expression]:
    value = temporal(kind)
    for sql, name in {"frechet": "frechet", "hausdorff": "hausdorff", "dynTimeWarp": "dyntimewarp"}.items():
        yield call(f"{sql}Distance({{}}, {{}})", f"temporal_{name}_distance {kind}", value, value)
    if kind in NUMBERS:
        yield call("{} <-> {}", f"tdistance_tnumber_tnumber {kind}", value, value)
        yield call("{} <-> {}", f"tdistance_{kind}_{kind[1:]}", value, base(kind))
        yield call("{} |=| {}", f"nad_{kind}_{kind}", value, value, then=as_distance)
        yield call("{} |=| {}", f"nad_{kind}_{kind[1:]}", value, base(kind), then=as_distance)
        return
    yield call("{} <-> {}", f"tdistance_tgeo_tgeo {kind}", value, value)
    yield call("{} <-> {}", f"tdistance_tgeo_geo {kind}", value, base(kind))
    for name, other in {"tgeo": value, "geo": any_.geometry if kind == "tgeompoint" else base(kind)}.items():
        yield call("{} |=| {}", f"nad_tgeo_{name} {kind}", value, other, then=as_distance)
        yield call("nearestApproachInstant({}, {})", f"nai_tgeo_{name} {kind}", value, other)
        yield call("shortestLine({}, {})", f"shortestline_tgeo_{name} {kind}", value, other)
    if kind == "tgeompoint":
        box = any_.stbox("X", "XT")
        yield call("{} |=| {}", "nad_tgeo_stbox", value, box, then=as_distance)
        yield call("{} |=| {}", "nad_stbox_stbox", box, box, then=as_distance)
        yield call("{} |=| {}", "nad_stbox_geo", box, any_.geometry, then=as_distance)


def relations(kind: str) -> Iterator[Expression]:
    trip, planar = temporal(kind), kind == "tgeompoint"
    fixed = any_.geometry if planar else base(kind)
    for when, relation in product("eat", ("Intersects", "Disjoint", "Dwithin", "Contains")):
        pairs = {"geo_tgeo": (fixed, trip)} if relation == "Contains" else {"tgeo_geo": (trip, fixed)}
        if relation == "Contains":
            pairs = pairs if planar else {}
        else:
            pairs["tgeo_tgeo"] = (trip, trip)
        for pair, sources in pairs.items():
            arguments = (*sources, any_.distance(kind)) if relation == "Dwithin" else sources
            sql = f"{when}{relation}({', '.join(['{}'] * len(arguments))})"
            name = f"{when}{relation.lower()}_{pair} {kind}"
            if when == "t":
                yield call(sql, name, *arguments, more=(False, False))
            else:
                yield call(sql, name, *arguments, then=as_truth)


def tiles() -> Iterator[Expression]:
    def records(fields: list[str], result: tuple[Any, ...]) -> list[str]:
        parts, *keys, count = result
        columns = [[as_time(key[i]) if isinstance(key[i], int) else key[i] for i in range(count)] for key in keys]
        rows = zip(*columns, items((parts, count)), strict=True)
        return ["{" + ", ".join(f"{f}: {to_json(v)}" for f, v in zip(fields, row, strict=True)) + "}" for row in rows]

    step, size, trip = any_.interval(10, 25, 60), one_of(2.0, 15.0), temporal("tgeompoint")
    for kind in KINDS:
        name = f"temporal_time_split {kind}"
        yield call(
            "timeSplit({}, {}, {})",
            name,
            temporal(kind),
            step,
            any_.timestamp,
            then=lambda r: records(["time", "temp"], r),
        )
    yield custom(
        "spaceSplit({}, {}, {})",
        "tgeo_space_split",
        lambda trip, size, origin: records(
            ["point", "tpoint"], meos.tgeo_space_split(trip, size, size, size, origin, True, True)
        ),
        *(trip, size, base("tgeompoint")),
    )
    yield custom(
        "spaceTimeSplit({}, {}, {}, {}, {})",
        "tgeo_space_time_split",
        lambda trip, size, step, origin, start: records(
            ["point", "time", "tpoint"],
            meos.tgeo_space_time_split(trip, size, size, size, step, origin, start, True, True),
        ),
        *(trip, size, step, base("tgeompoint"), any_.timestamp),
    )


def aggregates() -> Iterator[Expression]:
    def aggregate(sql: str, name: str, item: Source, finish: Callable[[Any], Any] = lambda state: state) -> Expression:
        add = getattr(lib, name.split()[0])
        return custom(
            f"(SELECT {sql}(v) FROM {{}})", name, lambda rows: finish(reduce(add, rows, ffi.NULL)), any_.rows(item)
        )

    for label, shapes in {"discrete": ("instant", "discrete"), "step": ("step", "step set"), "linear": LINEAR}.items():
        for kind in ("tint", "tgeompoint"):
            yield aggregate(
                "tCount", f"temporal_tcount_transfn {kind} {label}", temporal(kind, shapes), meos.temporal_tagg_finalfn
            )
        for sql, word, kinds in [
            ("tMinAgg", "tmin", ORDERED), ("tMaxAgg", "tmax", ORDERED), ("tSum", "tsum", NUMBERS),
            ("tAnd", "tand", ("tbool",)), ("tOr", "tor", ("tbool",)),
        ]:  # fmt: skip
            for kind in kinds:
                yield aggregate(
                    sql, f"{kind}_{word}_transfn {label}", temporal(kind, shapes), meos.temporal_tagg_finalfn
                )
        for kind in NUMBERS:
            yield aggregate(
                "tAvg", f"tnumber_tavg_transfn {kind} {label}", temporal(kind, shapes), meos.tnumber_tavg_finalfn
            )
        yield aggregate(
            "tCentroid",
            f"tpoint_tcentroid_transfn {label}",
            temporal("tgeompoint", shapes),
            meos.tpoint_tcentroid_finalfn,
        )
    for name, time in TIMES.items():
        stem = name if name == "timestamptz" else f"tstz{name}"
        yield aggregate("tCount", f"{stem}_tcount_transfn", time, meos.temporal_tagg_finalfn)
        yield aggregate("extent", f"{name}_extent_transfn", time)
    yield aggregate("spanUnion", "span_union_transfn", any_.tstzspan, meos.spanset_union_finalfn)
    yield aggregate("spanUnion", "spanset_union_transfn", any_.tstzspanset, meos.spanset_union_finalfn)
    yield aggregate("extent", "temporal_extent_transfn", temporal("tbool"))
    yield aggregate("extent", "tspatial_extent_transfn", temporal("tgeompoint"))
    for kind in NUMBERS:
        yield aggregate("extent", f"tnumber_extent_transfn {kind}", temporal(kind))
        rows = any_.rows(temporal(kind, ("instant", "discrete")))
        yield custom(
            "(SELECT mergeAgg(v) FROM {})",
            f"temporal_merge {kind} aggregate",
            lambda rows: meos.temporal_set_interp(reduce(meos.temporal_merge, rows), 1),
            rows,
        )


def formats(kind: str) -> Iterator[Expression]:
    value = temporal(kind)

    def json(value: Any, with_box: bool = False) -> str:
        return str(meos.temporal_as_mfjson(value, with_box, 0, 15, "EPSG:4326" if kind == "tgeogpoint" else None))

    yield custom("asText({})", f"{kind}_out", to_json, value)
    yield custom("asMFJSON({})", f"temporal_as_mfjson {kind}", json, value)
    if kind != "tgeogpoint":
        yield custom("asMFJSON({}, 1)", f"temporal_as_mfjson {kind} box", lambda value: json(value, True), value)
    for order, flag in {"NDR": 8, "XDR": 16}.items():
        name = f"temporal_as_hexwkb {kind} {order}"
        yield call(f"asHexWKB({{}}, '{order}')", name, value, more=(4 | flag,), then=lambda pair: pair[0])
    for form, write in {"MFJSON": json, "HexWKB": lambda value: meos.temporal_as_hexwkb(value, 4)[0]}.items():
        yield custom(f"{kind}From{form}({{}})", f"{kind}_from_{form.lower()}", to_json, any_.written(value, write))
    if kind in POINTS:
        yield call("asText({}, {})", f"tspatial_as_text {kind}", value, one_of(0, 1, 3))
        yield call("asEWKT({})", f"tspatial_as_ewkt {kind}", value, more=(15,))
        yield call("asHexWKB({})", f"temporal_as_hexwkb {kind}", value, more=(4,), then=lambda pair: pair[0])


def detours() -> Iterator[Expression]:
    """Where one of MEOS's functions is flawed, others of them referee."""

    def minus(a: Any, b: Any) -> Any:
        spans = [meos.spanset_span_n(b, n + 1) for n in range(meos.spanset_num_spans(b))]
        return reduce(lambda rest, span: rest and meos.minus_spanset_span(rest, span), spans, a)

    def ever(truth: Any, value: bool) -> bool | None:
        return truth and bool(meos.ever_eq_tbool_bool(truth, value))

    def never(truth: Any, value: bool) -> bool | None:
        return truth and not ever(truth, value)

    def on_grid(value: Any) -> Any:
        times = ", ".join(f"2024-05-04 {tens // 6}:{tens % 6}0" for tens in range(14))
        return meos.temporal_at_tstzset(value, meos.tstzset_in(f"{{{times}}}"))

    trip, sequences = temporal("tgeompoint", LINEAR), temporal("tfloat", LINEAR)
    counts = [temporal("tint")] * 2
    yield custom("{} - {}", "detour of minus", minus, any_.tstzspanset, any_.tstzspanset)
    yield custom("abs(derivative({}))", "detour of derivative", meos.temporal_derivative, sequences)
    yield custom("tsample({}, '10 minutes')", "detour of tsample", on_grid, temporal("tfloat", any_.LASTING))
    for word, symbol in {"teq": "=", "tne": "<>", "tlt": "<", "tge": ">="}.items():
        compare = getattr(meos, f"{word}_temporal_temporal")
        yield custom(f"{{}} %{symbol} {{}}", "detour of always", lambda a, b, f=compare: never(f(a, b), False), *counts)
    yield custom(
        "eIntersects({}, {})",
        "detour of eIntersects",
        lambda a, b: ever(meos.tintersects_tgeo_tgeo(a, b, False, False), True),
        *[temporal("tgeompoint", ("discrete", "step", "step set"))] * 2,
    )
    yield custom(
        "deleteTime({}, {}, false)",
        "detour of deleteTime",
        lambda value, time: meos.temporal_delete_tstzset(value, meos.timestamptz_to_set(time), False),
        *(temporal("tfloat", ("discrete", "linear set", "step set")), any_.timestamp),
    )
    yield custom(
        "{} <-> {}",
        "detour of the distance to a number",
        lambda value, fixed: meos.tdistance_tnumber_tnumber(value, meos.tfloat_from_base_temp(fixed, value)),
        *(sequences, base("tfloat")),
    )
    yield custom(
        "{} <-> {}",
        "detour of the distance to a point",
        lambda trip, point: meos.tdistance_tgeo_tgeo(trip, meos.tpoint_from_base_temp(point, trip)),
        *(trip, base("tgeompoint")),
    )


def every_expression() -> Iterator[Expression]:
    for group in (spans, boxes, numbers, tiles, aggregates, detours):
        yield from group()
    for of_kind, kind in product((accessors, constructors, restriction, change, comparisons, formats), KINDS):
        yield from of_kind(kind)
    for of_kind, kind in [*product((motion, distances, relations), POINTS), *product([distances], NUMBERS)]:
        yield from of_kind(kind)
