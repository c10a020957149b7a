"""Rows in memory as frames of pandas and GeoPandas."""

from typing import Any

from wakeline._wakeline import Error, Rows


def to_pandas(rows: Rows) -> Any:
    import pyarrow

    return pandas_frame(pyarrow.table(rows))


def pandas_frame(table: Any) -> Any:
    """Converts a PyArrow table. Integers with a NULL among them stay integers, since a float cannot hold every id."""
    import pandas
    import pyarrow

    def converted(column: Any) -> Any:
        if pyarrow.types.is_integer(column.type) and column.null_count:
            dtype = pandas.api.types.pandas_dtype(str(column.type).replace("u", "U").replace("i", "I"))
            return column.to_pandas(types_mapper=lambda _: dtype)
        return column.to_pandas()

    return pandas.DataFrame(dict(zip(table.column_names, map(converted, table.columns), strict=True)))


def to_geopandas(rows: Rows) -> Any:
    import geopandas

    rows, place = rows.with_geometry()
    frame = to_pandas(rows)
    systems = rows.coordinate_systems
    if place not in systems:
        raise Error(
            f"column {rows.names[place]} mixes coordinate systems, or geometries and other bytes, and a GeoDataFrame "
            "has one system for a column. Select one kind of row, or correct them with ST_SetSRID"
        )
    for column, crs in systems.items():
        # GeoPandas keeps longitude first in both, but would not join a frame in one with a frame in the other.
        name, crs = rows.names[column], "EPSG:4326" if crs == "OGC:CRS84" else crs
        frame[name] = geopandas.array.from_wkb(frame[name].to_numpy(dtype=object, na_value=None), crs=crs)
    return geopandas.GeoDataFrame(frame, geometry=rows.names[place])
