"""Where MEOS 1.3 is wrong, or refuses what Wakeline answers. docs/temporal.md gives the evidence.

A flaw excuses nothing by itself. It says how to work out the right answer, and Wakeline must then give that one.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import in_space
import in_time
from answers import to_json
from case import Case, same


@dataclass(frozen=True)
class Flaw:
    what: str
    #: A pattern for the names of the functions that have it.
    names: str
    #: The right answer to a case of one of them, which is MEOS's where the flaw does not show.
    right: Callable[[Case], Any]

    def concerns(self, name: str) -> bool:
        return re.search(self.names, name) is not None


#: The first flaw that changes an answer stands.
FLAWS = [
    Flaw("keeps spans that it should subtract", "minus_spanset_spanset", in_time.minus_each_span),
    Flaw("ignores a box's open bounds", "contain(s|ed)_(stbox|tspatial)", in_time.containment),
    Flaw("misses boxes that touch at an open bound", "adjacent_(stbox|tspatial)", in_time.adjacency),
    Flaw("counts whole numbers as adjacent", "adjacent_tnumber_tnumber tint", in_time.as_floats),
    Flaw("compares a missing dimension", "(before|after)_tnumber_tbox|intersection_s?tbox", in_time.missing_dimension),
    Flaw("answers ever for always", "^always_.._temporal_temporal", in_time.ever_or_always),
    Flaw("ignores open bounds, or misses a crossing", "^(ever|always)_.._(?!t?geo)", in_time.ever_or_always),
    Flaw("misjudges whether points meet", "^(ever|always)_.._t?geo", in_space.ever_or_always_equal),
    Flaw("rounds an exact crossing away", "^t(eq|ne|[lg][te])_.* tfloat", in_time.comparison),
    Flaw("misses where a product turns", "mult_tnumber_tnumber tfloat", in_time.product),
    Flaw("divides by zero at an open bound", "^div_", in_time.division),
    Flaw("drops the sign", "temporal_derivative", in_time.derivative),
    Flaw("measures to the wrong number", "tdistance_tfloat_float", in_time.distance_to_number),
    Flaw("measures to a box", "nad_tint_int|nad_tfloat_t?float", in_time.least_difference),
    Flaw("swaps the meaning of connect", "temporal_delete_timestamptz", in_time.deletion),
    Flaw("moves bounds, or joins gaps that were there", "temporal_delete_tstz", in_time.deletion),
    Flaw("loses samples that fall on an instant", "temporal_tsample", in_time.samples),
    Flaw("misplaces or loses the end of a bin", "temporal_time_split", in_time.time_split),
    Flaw("loses tiles", "tgeo_space_(time_)?split", in_space.tiles),
    Flaw("makes a simplified value linear", "temporal_simplify", in_time.unchanged_unless_linear),
    Flaw("ignores the interpolation that is asked for", "temporal_to_tsequence t(float|geo)", in_time.as_sequence),
    Flaw("simplifies in degrees", "temporal_simplify_dp tgeogpoint", in_space.simplified_in_metres),
    Flaw("loses what is outside the box", "tnumber_minus_tbox|tgeo_minus_stbox", in_time.minus_what_is_in_the_box),
    Flaw("misses the nearest approach", "tdistance_tgeo_geo", in_space.distance_to_point),
    Flaw("ignores a dimension", "nad_(tgeo|stbox)_stbox", in_space.distance_to_box),
    Flaw("picks a later of equal answers", "(shortestline|nai)_tgeo_geo", in_space.first_nearest_approach),
    Flaw("misjudges two points' nearness", "^[eat](dwithin|disjoint|intersects)_tgeo_tgeo", in_space.nearness),
    Flaw("misjudges or refuses a geometry", "^[eat](dwithin|disjoint|intersects)_tgeo_geo", in_space.nearness),
    Flaw("cuts a box at 180°", "^t(disjoint|intersects)_tgeo_geo tgeogpoint", in_space.as_set_within_the_box),
    Flaw("runs a bearing across its jumps", "bearing_tpoint", in_space.bearing),
    Flaw(
        "ramps across the jumps of a step value",
        "^(add|sub|div|tdistance)_tnumber_tnumber tfloat|^(tdistance|nad)_tgeo_tgeo",
        in_time.with_steps_as_flat_ramps,
    ),
    Flaw("takes the wrong side of a jump", "(nai|shortestline)_tgeo_tgeo", in_space.at_the_nearest_time),
    Flaw("orders the points otherwise", "tpoint_trajectory", in_space.sorted_points),
    Flaw("takes the long way round", "temporal_stops tgeogpoint", in_space.away_from_the_antimeridian),
    Flaw("refuses stops that touch", "temporal_stops", in_space.stops_of_each_sequence),
    Flaw("leaves touching sequences apart", "tpoint_cumulative_length", in_time.reparsed),
    Flaw("writes 180 as -180", "tgeogpoint", in_space.with_180_east),
]


def correction(case: Case) -> tuple[Flaw, Any] | None:
    """The flaw that shows in a case, if one does, with the right answer."""
    answers = ((flaw, to_json(flaw.right(case))) for flaw in FLAWS if flaw.concerns(case.name))
    return next(((flaw, right) for flaw, right in answers if not same(right, case.meos)), None)
