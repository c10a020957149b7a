"""The result of a statement, and the ways to read it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from wakeline import _frames, _parameters, _trajectories
from wakeline._display import ROWS_SHOWN, Map, Preview
from wakeline._optional import need
from wakeline._wakeline import Error, Reader, Rows, Statement

if TYPE_CHECKING:
    import geopandas
    import movingpandas
    import pandas
    import polars
    import pyarrow

    from wakeline._connection import Connection

_ROWS_CONVERTED_AT_ONCE = 2048


class Result:
    """What `sql` gives. A query runs afresh each time that its result is read, on the tables and files as they are."""

    def __init__(self, connection: Connection, source: Statement | Rows, columns: list[str]) -> None:
        self._connection = connection
        self._source = source
        self._columns = columns
        self._cursor: Iterator[tuple[Any, ...]] | None = None

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return list(self._columns)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        """Streams the rows as tuples. Trips and other temporal values are text, and geometries are WKB."""
        return _tuples(self._start(), self._connection)

    def fetchall(self) -> list[tuple[Any, ...]]:
        """All the rows, as tuples."""
        return list(self)

    def fetchone(self) -> tuple[Any, ...] | None:
        """The first row, then the next at each call, and then None. Other ways of reading start from the first."""
        self._cursor = self._cursor or iter(self)
        try:
            return next(self._cursor, None)
        except BaseException:
            # A generator that has failed would look like one that has given all its rows.
            self._cursor = None
            raise

    def to_arrow(self) -> pyarrow.Table:
        """A PyArrow table. Geometries are GeoArrow WKB, with their CRS."""
        need("to_arrow", "pyarrow")
        import pyarrow

        return pyarrow.table(self._start().read())

    def to_polars(self) -> polars.DataFrame:
        """A Polars frame."""
        need("to_polars", "polars")
        import polars

        return polars.DataFrame(self._for_frames())

    def to_pandas(self) -> pandas.DataFrame:
        """A pandas frame. Geometries are WKB, and a trip is a dict of arrays, which `register` reads back."""
        need("to_pandas", "pandas", "pyarrow")
        return _frames.to_pandas(self._for_frames())

    def to_geopandas(self) -> geopandas.GeoDataFrame:
        """A GeoDataFrame. Its geometry is the first geometry column or trip's line, or else `lon` and `lat`."""
        need("to_geopandas", "geopandas", "pyarrow")
        return _frames.to_geopandas(self._for_frames())

    def to_movingpandas(self) -> movingpandas.TrajectoryCollection:
        """A trajectory for each trip, with its times in UTC. Without a trip column, one for each `id` of positions."""
        need("to_movingpandas", "movingpandas", "pyarrow")
        return _trajectories.to_movingpandas(self._for_frames())

    def write(
        self,
        path: str | os.PathLike[str],
        *,
        format: str | None = None,
        partitioned_by: str | Sequence[str] = (),
        **options: str | int | float | bool,
    ) -> int:
        """Writes the rows as `COPY` does, with its options, and gives their number.

        The extension picks the format, unless `format` names one. The file appears whole or not at all.
        """
        connection = self._connection
        connection._open()
        if not isinstance(self._source, Statement):
            raise Error("only the result of a query can be written or drawn, such as that of SELECT or FROM")
        values = {f"__{name}": _option_text(value) for name, value in options.items()}
        clauses = "" if format is None else f" STORED AS {_word('format', format)}"
        if partitioned_by:
            columns = [partitioned_by] if isinstance(partitioned_by, str) else partitioned_by
            clauses += f" PARTITIONED BY ({', '.join(map(_quoted, columns))})"
        if options:
            settings = (f"{_word('option', name)} $__{name}" for name in options)
            clauses += f" OPTIONS ({', '.join(settings)})"
        copy = self._source.surround("COPY (", f") TO $__path{clauses}")
        counts = _parameters.bind(copy, {**values, "__path": path}).start(connection._report()).read()
        return sum(count for (count,) in counts.tuples())

    def map(
        self,
        color: str | None = None,
        *,
        title: str = "Wakeline",
        basemap: str | None = None,
        basemap_credit: str | None = None,
    ) -> Map:
        """Draws the rows' trips, geometries or points, coloured by the column `color`.

        `basemap` is "none" for a grid of degrees, or the address of other tiles, with {z}, {x} and {y} in it.
        """
        # Importing this takes longer than importing the rest of the package.
        import tempfile

        given = {"color": color, "title": title, "basemap": basemap, "basemap_credit": basemap_credit}
        options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        with tempfile.TemporaryDirectory(prefix="wakeline-map-") as folder:
            path = os.path.join(folder, "map.html")
            self.write(path, **options)
            with open(path, encoding="utf-8") as page:
                return Map(page.read())

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Streams the rows to a library that knows Arrow's PyCapsule interface. It leaves casting to that library."""
        return self._start().arrow_stream()

    def __arrow_c_schema__(self) -> object:
        """The schema of that stream."""
        return self._start().arrow_schema()

    def __repr__(self) -> str:
        try:
            return self._preview().text()
        except Error as error:
            # Debuggers and test runners call this on whatever they find, and do not expect it to fail.
            return f"error: {error}"

    def _repr_html_(self) -> str:
        return self._preview().html()

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, str]:
        """Gives a notebook both forms from one run of the query."""
        preview = self._preview()
        return {"text/plain": preview.text(), "text/html": preview.html()}

    def _preview(self) -> Preview:
        reader = self._start()
        rows = reader.read(ROWS_SHOWN + 1)
        reader.close()
        return Preview(rows)

    def _start(self) -> Reader:
        self._connection._open()
        return self._source.start(self._connection._report())

    def _for_frames(self) -> Rows:
        return self._start().read().for_frames(self._connection._report())

    def _query_on(self, connection: Connection) -> Statement | None:
        """The query, if this is the result of one on that connection."""
        return self._source if connection is self._connection and isinstance(self._source, Statement) else None


def _tuples(reader: Reader, connection: Connection) -> Iterator[tuple[Any, ...]]:
    while rows := reader.read(_ROWS_CONVERTED_AT_ONCE):
        yield from rows.for_frames(connection._report()).tuples()


def _option_text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _word(role: str, text: str) -> str:
    """Text that has to stand in the SQL itself, once it is known to be a single word."""
    if not (text.isascii() and text.isidentifier()):
        raise Error(f"there is no {role} {text!r}")
    return text


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
