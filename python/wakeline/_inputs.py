"""Other libraries' tables as Arrow streams."""

import os
import sys
from typing import Any

from wakeline._optional import need
from wakeline._wakeline import Error

_COORDINATE_NAMES = {"lon", "lat", "longitude", "latitude"}


def arrow_stream(data: Any) -> tuple[object, bool]:
    """The capsule of an Arrow stream of `data`, and whether its owner can change that memory later."""
    if _is(data, "movingpandas", "TrajectoryCollection") or _is(data, "movingpandas", "Trajectory"):
        data = data.to_point_gdf()
    if _is(data, "pandas", "Series") or _is(data, "polars", "Series"):
        data = data.to_frame()
    if _is(data, "polars", "LazyFrame"):
        data = data.collect()
    if _is(data, "polars", "DataFrame"):
        changes = {name: usual for name, own in data.schema.items() if (usual := _usual_polars_type(own)) != own}
        data = data.cast(changes) if changes else data
        # Polars copies a frame into one piece to export it, but exports a column of structs in the pieces that it has.
        data = data.to_struct() if data.width and data.height else data
    if _is(data, "pandas", "DataFrame"):
        return _from_pandas(data).__arrow_c_stream__(), True
    if hasattr(data, "__arrow_c_stream__"):
        return data.__arrow_c_stream__(), False
    hint = " Query a file by its path, as in sql('FROM $path', path=…)." if isinstance(data, str | os.PathLike) else ""
    raise TypeError(
        f"cannot register a value of type {type(data).__name__}.{hint} "
        "Give a frame of pandas, Polars, GeoPandas or PyArrow, or any object with __arrow_c_stream__"
    )


def _is(data: object, library: str, class_name: str) -> bool:
    """Tests an object's class without importing its library, which is loaded already if it made the object."""
    return isinstance(data, getattr(sys.modules.get(library), class_name, ()))


def _usual_polars_type(dtype: Any) -> Any:
    """The type without the two that Polars exports in a way of its own, which Arrow's readers refuse."""
    import polars

    if isinstance(dtype, polars.List):
        return polars.List(_usual_polars_type(dtype.inner))
    if isinstance(dtype, polars.Struct):
        return polars.Struct({field.name: _usual_polars_type(field.dtype) for field in dtype.fields})
    return {"Null": polars.String, "Int128": polars.Decimal(38, 0)}.get(str(dtype), dtype)


def _from_pandas(frame: Any) -> Any:
    need("registering a pandas frame", "pyarrow")
    import pyarrow

    frame = _with_index_as_columns(frame)
    if _is(frame, "geopandas", "GeoDataFrame"):
        frame = _with_coordinates(frame)
    fields, arrays = [], []
    for name, column in frame.items():
        if column.dtype.name.startswith("period"):
            # Arrow would keep only a count of periods.
            column = column.dt.to_timestamp()
        try:
            array, metadata = _geometries(column) if column.dtype.name == "geometry" else (pyarrow.array(column), None)
        except (pyarrow.ArrowException, OverflowError) as error:
            raise Error(
                f"cannot register column {name}: {error}. Give it one type, as in frame.astype({{{name!r}: str}})"
            ) from None
        fields.append(pyarrow.field(str(name), array.type, metadata=metadata))
        arrays.append(array)
    return pyarrow.Table.from_arrays(arrays, schema=pyarrow.schema(fields))


def _with_index_as_columns(frame: Any) -> Any:
    """Keeps the levels of the index that hold data: those with a name, and times, which are then named `t`."""
    if frame.index.name is None and frame.index.dtype.kind == "M":
        frame = frame.rename_axis("t")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(level=levels) if levels else frame


def _with_coordinates(frame: Any) -> Any:
    """Adds `lon` and `lat` to points with times, since track functions read positions from those columns."""
    if frame.active_geometry_name not in frame.columns:
        return frame
    has_times = any(dtype.kind == "M" for dtype in frame.dtypes)
    has_coordinates = any(str(name).lower() in _COORDINATE_NAMES for name in frame.columns)
    if has_coordinates or not has_times or not (frame.geom_type.dropna() == "Point").all():
        return frame
    points = frame.geometry if frame.crs is None else frame.geometry.to_crs(4326)
    return frame.assign(lon=points.x.to_numpy(), lat=points.y.to_numpy())


def _geometries(column: Any) -> tuple[Any, dict[str, str]]:
    """A column of Shapely geometries as GeoArrow: its WKB, and the metadata of its field."""
    import json

    import pyarrow
    import shapely

    crs = column.array.crs
    about = {}
    if crs is not None:
        # A definition from a shapefile has no code, but may match one.
        code = crs.to_epsg()
        about = {"crs": crs.to_json_dict() if code is None else f"EPSG:{code}"}
    values = pyarrow.array(shapely.to_wkb(column.to_numpy(), flavor="iso"), pyarrow.large_binary())
    return values, {"ARROW:extension:name": "geoarrow.wkb", "ARROW:extension:metadata": json.dumps(about)}
