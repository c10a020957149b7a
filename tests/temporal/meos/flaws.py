"""Where MEOS 1.3 is wrong, or refuses what Wakeline answers. docs/temporal.md gives the evidence."""

import re
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Case:
    sql: str
    #: Whether bounds are likely to touch and values to tie.
    coarse: bool
    refused: bool


def always(case: Case) -> bool:
    return True


def has(pattern: str) -> Callable[[Case], bool]:
    return lambda case: re.search(pattern, case.sql) is not None


def mixes_step_and_linear(case: Case) -> bool:
    return case.sql.count("Interp=Step") == 1 and re.search(r"(float|point) '\{?[\[(]", case.sql) is not None


def has_ties(case: Case) -> bool:
    return case.coarse


def is_refused(case: Case) -> bool:
    return case.refused


#: What goes wrong, in the functions whose names match, for which cases.
FLAWS: list[tuple[str, str, Callable[[Case], bool]]] = [
    ("keeps spans that it should subtract", "minus_spanset_spanset", always),
    ("ignores open bounds", "(contain(s|ed)|adjacent)_(stbox|tspatial)", has_ties),
    ("ignores open bounds", "(ever|always)_(eq|ne|lt|gt|le|ge)_", has(r"[( ]'\{?\(|\)\}?'")),
    ("compares a missing dimension", "(before|after)_tnumber_tbox|intersection_s?tbox", has(r" X\(")),
    ("counts whole numbers as adjacent", "adjacent_tnumber_tnumber tint", always),
    (
        "ramps across the jumps of a step value",
        "_tnumber_tnumber|_tgeo_tgeo|_tpoint_tpoint|nad_tfloat_tfloat",
        mixes_step_and_linear,
    ),
    ("drops the sign", "temporal_derivative", always),
    ("answers ever for always", "always_.*_(temporal_temporal|tgeo_tgeo)", always),
    ("misses a crossing", "always_ne_t?float", always),
    ("sees a meeting where there is none", "(ever_eq|eintersects|adisjoint)_tgeo_tgeo", always),
    ("swaps the meaning of connect", "temporal_delete_timestamptz", always),
    (
        "closes open bounds, or joins gaps that were there",
        "temporal_delete_tstz",
        has(r"(@.*\)[,}']|['{ ]\(|\], \[).*True"),
    ),
    ("loses samples that fall on an instant", "temporal_tsample", has_ties),
    ("misplaces or loses the end of a bin", "temporal_time_split", always),
    ("loses tiles", "tgeo_space_(time_)?split", always),
    ("makes the value linear", "temporal_simplify|temporal_to_tsequence", has(r"Interp=Step|'step'|'\{[^\[(]")),
    ("measures in degrees", "temporal_simplify_dp tgeogpoint|[eat]dwithin_tgeo_tgeo tgeogpoint", always),
    ("loses what is outside the box", "tnumber_minus_tbox|tgeo_minus_stbox", has(r" XT\(")),
    ("misses the nearest approach", "tdistance_tgeo_geo|bearing_tpoint_point.*inverted", has(r"point '\{?[\[(]")),
    ("measures to a box or the wrong number", "tdistance_tfloat_float|nad_tint_int|nad_tfloat_float", always),
    ("ignores a dimension", "nad_tgeo_stbox", has(r" XT\(")),
    ("ignores a dimension", "nad_stbox_stbox", always),
    ("picks another of equal answers", "shortestline_tgeo_geo|nai_tgeo_geo", has("POLYGON|LINESTRING")),
    ("orders the points otherwise", "tpoint_trajectory", has(r"Interp=Step|'\{P")),
    ("takes the long way round", "(temporal_stops|t(intersects|disjoint)_tgeo_geo) tgeogpoint", has(r"\(-179\.")),
    ("divides by zero at an open bound", "div_", has(r"\(0@| 0@[^,]*\)")),
    ("writes 180 as -180", "tgeogpoint", has(r"\(180\.0 ")),
    ("rounds a crossing to the next microsecond", "^t.._temporal_temporal tfloat", has_ties),
    (
        "adds an instant, or misses one",
        "bearing_tpoint_tpoint|mult_tnumber_tnumber tfloat",
        has(r"'\{?[\[(].*'\{?[\[(]"),
    ),
    ("sees nearness where there is none", "a(dwithin|intersects)_tgeo_geo", has("POLYGON|LINESTRING")),
    ("leaves touching sequences apart", "tpoint_cumulative_length", has(r"point '(Interp=Step;)?\{[\[(]")),
    ("does not take such a geometry", "[eat](dwithin|disjoint|intersects)_tgeo_geo", is_refused),
]


def flaw(name: str, case: Case) -> str | None:
    return next((what for what, names, applies in FLAWS if re.search(names, name) and applies(case)), None)
