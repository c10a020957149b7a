"""SQL for things that move: ship and GPS positions, trajectories, stops and encounters.

>>> import wakeline
>>> stops = wakeline.sql("FROM stops($path)", path="ais/*.zip").to_geopandas()
"""

from wakeline._connection import Connection, connect, register, sql
from wakeline._display import Map
from wakeline._report import Warning
from wakeline._result import Result
from wakeline._wakeline import Error, __version__

__all__ = ["Connection", "Error", "Map", "Result", "Warning", "__version__", "connect", "register", "sql"]

# Tracebacks and help() should show the names that users import.
for _class in (Connection, Map, Result, Warning):
    _class.__module__ = __name__
