"""MEOS's results as JSON values, each with the SQL that makes ours comparable."""

from collections.abc import Callable
from typing import Any

import pymeos_cffi as meos
from _meos_cffi import ffi

DIGITS = 12
#: MEOS's codes of the types.
WRITERS: dict[int, Callable[[Any], str]] = {
    13: lambda value: meos.floatspan_out(value, DIGITS),
    26: meos.tbool_out,
    33: lambda value: meos.tfloat_out(value, DIGITS),
    35: meos.tint_out,
    39: meos.tstzspan_out,
    41: meos.ttext_out,
    46: lambda value: meos.tspatial_as_text(value, DIGITS),
    47: lambda value: meos.tspatial_as_text(value, DIGITS),
}


def normalised(value: Any) -> Any:
    """Some of MEOS's functions leave repeats in a step value that its own parser drops."""
    return meos.tbool_in(meos.tbool_out(value)) if value.temptype == 26 else value


def to_json(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return "[" + ", ".join(str(to_json(item)) for item in value) + "]"
    if not isinstance(value, ffi.CData):
        return value
    if value == ffi.NULL:
        return None
    match ffi.typeof(value).cname.removesuffix(" *"):
        case "Span":
            return WRITERS[value.spantype](value)
        case "SpanSet":
            return meos.tstzspanset_out(value)
        case "Set":
            return meos.tstzset_out(value)
        case "TBox":
            return meos.tbox_out(value, DIGITS)
        case "STBox":
            return meos.stbox_out(value, DIGITS)
        case "GSERIALIZED":
            return meos.geo_as_text(value, DIGITS)
        case "GSERIALIZED *":
            return to_json(value[0])
        case "text *" | "struct varlena *":
            return meos.text2cstring(value[0])
        case "Interval":
            return meos.interval_to_timedelta(value).total_seconds()
        case _:
            return WRITERS[value.temptype](normalised(value))


def as_time(time: int | None) -> str | None:
    return None if time is None else str(meos.pg_timestamptz_out(time))


def as_truth(code: int) -> bool | None:
    """MEOS answers ever and always with 1, 0, or -1 for NULL."""
    return None if code < 0 else bool(code)


def as_distance(number: float) -> float | None:
    return None if number < 0 or number >= 2**31 - 1 else number


def items(array_and_count: tuple[Any, int]) -> list[Any]:
    array, count = array_and_count
    return [array[index] for index in range(count)]
