"""Connections, and the one that the module's own functions use."""

from __future__ import annotations

import os
import threading

from wakeline import _inputs, _parameters, _wakeline
from wakeline._parameters import Parameters
from wakeline._report import Report
from wakeline._result import Result
from wakeline._wakeline import Error

_ROWS_DISCARDED_AT_ONCE = 8192


class Connection:
    """A session with its own tables, settings and worker threads. Threads may share it. See `connect`."""

    def __init__(
        self,
        *,
        threads: int | None = None,
        memory_limit: str | int | None = None,
        temp_dir: str | os.PathLike[str] | None = None,
        cluster: str | None = None,
        progress: bool | None = None,
    ) -> None:
        self._shows_progress = progress
        size = None if memory_limit is None else str(memory_limit)
        self._native: _wakeline.Connection | None
        self._native = _wakeline.Connection(threads, size, temp_dir, cluster, self._report())
        # Until a zone is set, now() and a bound datetime would come back without one, as the command's CSV has them.
        self.sql("SET TimeZone = 'UTC'")

    def sql(self, query: str, parameters: Parameters = None, /, **named: object) -> Result:
        """Gives the result of the last statement in `query`.

        A final query is checked now, and runs whenever its result is read. Any other statement runs now.
        `$name` takes its value from a keyword or a dict, and `?` and `$1` from a list. A value is never read as SQL.
        """
        statements = _parameters.bound(self._open().prepare(query), _parameters.by_name(parameters, named))
        if not statements:
            raise Error("there is no statement in the SQL")
        *earlier, last = statements
        for statement in earlier:
            reader = statement.start(self._report())
            while reader.read(_ROWS_DISCARDED_AT_ONCE):
                pass
        if last.is_query:
            return Result(self, last, last.columns(self._report()))
        rows = last.start(self._report()).read()
        return Result(self, rows, rows.names)

    def register(self, name: str, data: object) -> None:
        """Makes `data` the table `name`, in place of any table of that name.

        It may be a frame of pandas, Polars, GeoPandas or PyArrow, MovingPandas trajectories, or any Arrow stream, which
        is read into memory now. A result of this connection becomes a view, and stays lazy.
        """
        if isinstance(data, Result) and (query := data._query_on(self)) is not None:
            # The view is planned once, without warnings, so a run that ends before its first row is there to give them.
            data._start().close()
            self._open().register_query(name, query, self._report())
        else:
            native = self._open()
            stream, can_change = _inputs.arrow_stream(data)
            native.register_stream(name, stream, can_change, self._report())

    def unregister(self, name: str) -> None:
        """Forgets the table `name`."""
        if not self._open().unregister(name):
            raise Error(f"there is no table {name}")

    def close(self) -> None:
        """Ends the connection. Its memory and threads are freed once its results are gone too."""
        self._native = None

    def __enter__(self) -> Connection:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _open(self) -> _wakeline.Connection:
        native = self._native
        if native is None:
            raise Error("the connection is closed. Read results before closing it, or call wakeline.connect() again")
        return native

    def _report(self) -> Report:
        return Report(self._shows_progress)


def connect(
    *,
    threads: int | None = None,
    memory_limit: str | int | None = None,
    temp_dir: str | os.PathLike[str] | None = None,
    cluster: str | None = None,
    progress: bool | None = None,
) -> Connection:
    """Opens a connection.

    Args:
        threads: How many cores to use. By default, all.
        memory_limit: A size such as "2G", or bytes, past which work spills to disk. By default, 70% of the machine's.
        temp_dir: Where it spills. By default, the system's temporary folder.
        cluster: The "host:port" of a scheduler, to run queries on its cluster.
        progress: Whether long work shows its progress. By default it does on a terminal and in a notebook.
    """
    return Connection(threads=threads, memory_limit=memory_limit, temp_dir=temp_dir, cluster=cluster, progress=progress)


def sql(query: str, parameters: Parameters = None, /, **named: object) -> Result:
    """`Connection.sql`, on a connection that the whole process shares."""
    return _shared.connection().sql(query, parameters, **named)


def register(name: str, data: object) -> None:
    """`Connection.register`, on the connection that `wakeline.sql` uses."""
    _shared.connection().register(name, data)


class _Shared:
    """The connection of `sql` and `register`, opened at its first use."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._lock = threading.Lock()
        self._connection: Connection | None = None

    def connection(self) -> Connection:
        with self._lock:
            self._connection = self._connection or Connection()
            return self._connection


_shared = _Shared()
# A forked child has none of its parent's worker threads, so it needs a connection of its own.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_shared.forget)
