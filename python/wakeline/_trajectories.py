"""Rows in memory as MovingPandas trajectories."""

from typing import Any

from wakeline._frames import pandas_frame, to_geopandas
from wakeline._report import warn
from wakeline._wakeline import Error, Rows

_TRIP_TYPES = ("tgeogpoint", "tgeompoint")


def to_movingpandas(rows: Rows) -> Any:
    import movingpandas

    place = next((place for place, sql_type in enumerate(rows.types) if sql_type in _TRIP_TYPES), None)
    tracks = _tracks_of_positions(rows) if place is None else _tracks_of_trips(rows, place)
    trajectories = [
        movingpandas.Trajectory(points, name, traj_id_col=id_column, obj_id=object_id, crs=points.crs)
        for points, name, id_column, object_id in tracks
        if len(points) > 1
    ]
    if short := len(tracks) - len(trajectories):
        warn(f"left out {short} of {len(tracks)} trips, since a MovingPandas trajectory needs two positions")
    return movingpandas.TrajectoryCollection(trajectories)


# A GeoDataFrame indexed by time, the trajectory's id, the column that holds that id, and the object's id.
_Track = tuple[Any, object, str, object]


def _tracks_of_trips(rows: Rows, place: int) -> list[_Track]:
    """One track for each row. The row's plain columns are repeated at each position."""
    import geopandas
    import pandas
    import pyarrow

    table = pyarrow.table(rows)
    is_plain = [not pyarrow.types.is_nested(kind) and kind != pyarrow.binary() for kind in table.schema.types]
    kept = [column for column, name in enumerate(rows.names) if is_plain[column] and name not in ("t", "geometry")]
    facts = pandas_frame(table.select(kept)).reindex(range(len(rows)))
    id_column = next((name for name in ("track_id", "id") if name in facts and facts[name].is_unique), "traj_id")
    if id_column not in facts or not facts[id_column].is_unique:
        facts[id_column] = range(len(rows))

    tracks: list[_Track] = []
    with_gaps = 0
    for row, trip in enumerate(table.column(place)):
        if not trip.is_valid:
            tracks.append(((), None, id_column, None))
            continue
        times, x, y = (trip[part].values.to_numpy() for part in ("t", "x", "y"))
        srid = trip["srid"].as_py() or (4326 if rows.types[place] == "tgeogpoint" else None)
        repeated = facts.iloc[[row] * len(times)].set_axis(pandas.DatetimeIndex(times, name="t"))
        points = geopandas.GeoDataFrame(repeated, geometry=geopandas.points_from_xy(x, y), crs=srid)
        tracks.append((points, facts[id_column][row], id_column, facts["id"][row] if "id" in facts else None))
        with_gaps += len(trip["ends"]) > 1
    if with_gaps:
        warn(f"joined the sequences of {with_gaps} of {len(rows)} trips, since a MovingPandas trajectory has no gaps")
    return tracks


def _tracks_of_positions(rows: Rows) -> list[_Track]:
    """One track for each `id`."""
    types = dict(zip(rows.names, rows.types, strict=True))
    if "id" not in types or not types.get("t", "").startswith("timestamp"):
        raise Error(
            "the result has no trips. It needs a tgeogpoint or tgeompoint column, or positions with id, t, lon and "
            f"lat. Its columns are: {', '.join(rows.names)}"
        )
    points = to_geopandas(rows)
    known = points.dropna(subset=["id", "t", points.active_geometry_name])
    if len(known) < len(points):
        warn(f"left out {len(points) - len(known)} of {len(points)} rows, which have no id, time or position")
    # MovingPandas drops a zone and keeps the local time.
    known = known.set_index("t")
    known = known if known.index.tz is None else known.tz_convert(None)
    return [(track, name, "id", name) for name, track in known.groupby("id")]
