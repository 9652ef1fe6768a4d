"""The front door: a statement goes in, and a DuckDB result comes out."""

import os
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, Self

import duckdb

from hirmdb.api import changes
from hirmdb.api.cursor import Cursor
from hirmdb.api.result import Result, fetches, unwrapped
from hirmdb.api.session import Session
from hirmdb.base.errors import Error
from hirmdb.engine.language.parameters import Parameters

if TYPE_CHECKING:
    from hirmdb.api.model import Model
    from hirmdb.store import Store

_WHILE_RUNNING = ("interrupt", "query_progress", "complete", "abort")
_OF_RESULT = ("description", "rowcount", "fetchone", "fetchall")
_MOST_KEPT = (
    2048  # rows of a half-read result, when the connection is needed: DuckDB has them ready
)


def connect(
    database: "str | os.PathLike[str] | duckdb.DuckDBPyConnection | Connection" = ":memory:",
    read_only: bool = False,
    config: dict[str, Any] | None = None,
) -> "Connection":
    """Open a database file, or one in memory, or add hirmdb to an open DuckDB connection.

    A connection that was passed in stays open when this one is closed.
    """
    if isinstance(database, str | os.PathLike):
        opened = duckdb.connect(os.fspath(database), read_only, config or {})
        return Connection(opened, owned=True)
    if not isinstance(database, duckdb.DuckDBPyConnection | Connection):
        raise Error(
            "connect() takes the path of a database or an open DuckDB connection, not a "
            f"{type(database).__name__}. For a data frame, use connect().register(name, frame)."
        )
    if read_only or config:
        raise Error("read_only and config apply to a path. Set them where the database is opened.")
    return Connection(database._duckdb if isinstance(database, Connection) else database)


class Connection:
    """A DuckDB connection that also knows hirmdb's statements and functions.

    Any method of DuckDB's that is not listed here works too, such as `df` and `begin`.
    """

    def __init__(self, connection: duckdb.DuckDBPyConnection, *, owned: bool = False) -> None:
        self._duckdb = connection
        self._session = Session(connection, owned)
        self._result: Result | None = None

    def execute(self, query: Any, parameters: Parameters = None) -> Self:
        """Run one statement or several. The last one's result is there to be fetched."""
        self._result = None
        self._result = self._session.execute(query, parameters, sys._getframe(1), _MOST_KEPT)
        return self

    def executemany(self, query: Any, parameters: Iterable[Parameters] | None = None) -> Self:
        """Run a statement once for each set of parameters."""
        self._result = None
        self._result = self._session.execute_many(query, parameters, sys._getframe(1), _MOST_KEPT)
        return self

    def fetchmany(self, size: int = 1) -> list[tuple[Any, ...]]:
        self._session.check_open()
        return (self._result or self._duckdb).fetchmany(size)

    def sql(
        self, query: Any, *, alias: str = "", params: Parameters = None
    ) -> duckdb.DuckDBPyRelation:
        """The result as a DuckDB relation. A query runs when it is read, all else at once."""
        return self._session.sql(query, alias, params, sys._getframe(1))

    query = from_query = sql

    def register(self, view_name: str, python_object: object) -> Self:
        """Show a pandas, Polars or Arrow frame as a temporary view."""
        self._session.register(view_name, python_object)
        return self

    def load(self, path: str | os.PathLike[str], table: str | None = None, **options: Any) -> str:
        """Read a CSV, TSV, Excel, Parquet or JSON file into a table, and give the table's name."""
        from hirmdb import files

        with self._session.lock:
            return files.load(self._session.ready(), path, table, **options)

    def model(self, name: str) -> "Model":
        """A stored model, to look at."""
        from hirmdb.api.model import Model

        return Model(self, name)

    def cursor(self) -> Cursor:
        """A DB-API cursor. It shares this connection's transaction, temporary tables and frames.

        Used on another thread, it has a connection of its own, as DuckDB's cursors do.
        """
        return Cursor(self)

    def duplicate(self) -> "Connection":
        """A new connection to the same database."""
        self._session.check_open()
        return Connection(self._duckdb.cursor(), owned=True)

    def close(self) -> None:
        self._session.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(f"'Connection' object has no attribute {name!r}")
        if self._result and name in _OF_RESULT:
            self._session.check_open()
            return getattr(self._result, name)
        attribute = getattr(self._duckdb, name)
        if not callable(attribute):
            return attribute

        @wraps(attribute)
        def method(*arguments: Any, **keywords: Any) -> Any:
            self._session.check_open()
            if fetches(name) and self._result:
                return self._result.fetch(name, *arguments, **keywords)
            if not fetches(name) and name not in _WHILE_RUNNING:
                self._session.ready()
                changes.note()
            result = unwrapped(partial(attribute, *arguments, **keywords))
            return self if result is self._duckdb else result

        return method

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *(n for n in dir(self._duckdb) if n[0] != "_")})

    def _store(self) -> AbstractContextManager["Store"]:
        return self._session.store()
