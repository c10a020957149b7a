"""Gives a script's `$name`, `$1` and `?` their values."""

import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from wakeline._wakeline import Error, Statement

Parameters = Sequence[object] | Mapping[str, object] | None


def by_name(parameters: Parameters, named: Mapping[str, object]) -> dict[str, object]:
    """All the values of a call. Those given in order are named "1", "2" and so on."""
    if parameters is None:
        return dict(named)
    if isinstance(parameters, Mapping):
        return {**parameters, **named}
    if isinstance(parameters, str | bytes) or not isinstance(parameters, Sequence):
        raise TypeError(
            "give parameters in a list, as in sql('SELECT ?', [1]), or by name, as in sql('SELECT $n', n=1)"
        )
    return {**{str(place): value for place, value in enumerate(parameters, 1)}, **named}


def bound(statements: list[Statement], values: Mapping[str, object]) -> list[Statement]:
    """The statements with their values. A missing or unused value is refused before any of them runs."""
    wanted = list(dict.fromkeys(name for statement in statements for name in statement.parameters))
    for name in wanted:
        if name not in values:
            how = "in a list, as in sql(query, [1, 'a'])" if name.isdigit() else f"as in sql(query, {name}=…)"
            raise Error(f"${name} has no value. Give one {how}. Values were given for: {_listed(list(values))}")
    for name in values:
        if name not in wanted:
            raise Error(f"a value was given for ${name}, which the SQL lacks. Its parameters are: {_listed(wanted)}")
    return [bind(statement, values) for statement in statements]


def bind(statement: Statement, values: Mapping[str, object]) -> Statement:
    """The statement with those of the values that it uses."""
    for name in statement.parameters:
        if name in values:
            statement = statement.bind(name, _built_in(values[name]))
    return statement


def _listed(names: list[str]) -> str:
    return ", ".join(f"${name}" for name in names) or "none"


def _built_in(value: Any) -> object:
    """A path, or a value of NumPy, pandas, Polars, PyArrow or Shapely, as one of Python's own types."""
    numpy, pandas, shapely = (sys.modules.get(name) for name in ("numpy", "pandas", "shapely"))
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return None
    if shapely and isinstance(value, shapely.Geometry):
        return shapely.to_wkb(value, include_srid=True)
    if numpy and isinstance(value, numpy.generic | numpy.ndarray) and value.dtype.kind in "Mm":
        # NumPy would give nanoseconds as a bare number.
        value = value.astype(f"{value.dtype.kind}8[us]")
    for method in ("tolist", "to_list", "as_py"):
        if hasattr(value, method):
            value = getattr(value, method)()
            break
    if isinstance(value, list | tuple | set | frozenset | range):
        return [_built_in(item) for item in value]
    return value
