"""The front door: a statement goes in, and a DuckDB result comes out."""

import os
import re
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, Self, TypeVar

import duckdb

from hirmdb.api.cursor import Cursor, Cursors, fetches
from hirmdb.base.errors import Error
from hirmdb.engine.language.parameters import Parameters
from hirmdb.engine.variables import Variables
from hirmdb.engine.vocabulary import is_interrupt, may_have_calls, own_error

if TYPE_CHECKING:
    from hirmdb.api.model import Model
    from hirmdb.engine.runner import Runner
    from hirmdb.store import Store

_Result = TypeVar("_Result")

_WHILE_RUNNING = ("interrupt", "query_progress", "complete", "abort")
_STATEMENT = re.compile(
    r"(?:create|replace|temp|temporary|fit|drop|desc|describe|show)(?:\s+models?\b|\s*(?:/\*|--))"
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
        self._owned = owned
        self._runner: Runner | None = None
        self._cursors = Cursors()
        self._unread = False  # whether the last result may still have rows
        self._lock = threading.RLock()  # one of our statements is many of DuckDB's

    def execute(self, query: Any, parameters: Parameters = None) -> Self:
        """Run one statement or several. The last one's result is there to be fetched."""
        self._execute(query, parameters, Variables(sys._getframe(1)))
        return self

    def executemany(self, query: Any, parameters: Iterable[Parameters] | None = None) -> Self:
        """Run a statement once for each set of parameters."""
        self._execute_many(query, parameters, Variables(sys._getframe(1)))
        return self

    def sql(
        self, query: Any, *, alias: str = "", params: Parameters = None
    ) -> duckdb.DuckDBPyRelation:
        """The result as a DuckDB relation. A query runs when it is read, all else at once."""
        variables = Variables(sys._getframe(1))
        with self._lock:
            query, params = self._translated(query, params, variables)
            relation = partial(self._ready().sql, query, alias=alias, params=params)
            return _call(partial(variables.call, relation))

    query = from_query = sql

    def register(self, view_name: str, python_object: object) -> Self:
        """Show a pandas, Polars or Arrow frame as a temporary view."""
        self._ready().register(view_name, python_object)
        return self

    def load(self, path: str | os.PathLike[str], table: str | None = None, **options: Any) -> str:
        """Read a CSV, TSV, Excel, Parquet or JSON file into a table, and give the table's name."""
        from hirmdb import files

        with self._lock:
            return files.load(self._ready(), path, table, **options)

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
        return Connection(self._duckdb.cursor(), owned=True)

    def close(self) -> None:
        with self._lock:
            if runner := self._runner:
                self._runner = None
                with suppress(duckdb.ConnectionException):  # a borrowed one may be closed
                    self._ready()
                    runner.close()
            if self._owned:
                self._duckdb.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(f"'Connection' object has no attribute {name!r}")
        attribute = getattr(self._duckdb, name)
        if not callable(attribute):
            return attribute

        @wraps(attribute)
        def method(*arguments: Any, **keywords: Any) -> Any:
            if not fetches(name) and name not in _WHILE_RUNNING:
                self._ready()
            result = _call(partial(attribute, *arguments, **keywords))
            return self if result is self._duckdb else result

        return method

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *(n for n in dir(self._duckdb) if n[0] != "_")})

    def _execute(self, query: Any, parameters: Parameters, variables: Variables) -> None:
        with self._lock:
            query, parameters = self._translated(query, parameters, variables)
            self._cursors.set_aside()
            self._unread = True
            _call(partial(variables.call, partial(self._duckdb.execute, query, parameters)))

    def _execute_many(
        self, query: Any, parameters: Iterable[Parameters] | None, variables: Variables
    ) -> None:
        if _may_be_ours(query):
            for values in parameters or ():
                self._execute(query, values, variables)
        else:
            variables.call(partial(self._ready().executemany, query, parameters))
            self._unread = True

    def _translated(
        self, query: Any, parameters: Parameters, variables: Variables
    ) -> tuple[Any, Parameters]:
        if not _may_be_ours(query):
            return query, parameters
        self._ready()
        try:
            return _call(partial(self._started().run, query, parameters, variables))
        except RuntimeError as error:
            if is_interrupt(error):
                raise KeyboardInterrupt from None
            raise

    @contextmanager
    def _store(self) -> Iterator["Store"]:
        with self._lock:
            self._ready()
            yield self._started().store

    def _started(self) -> "Runner":
        if self._runner is None:
            from hirmdb.engine.runner import Runner

            self._runner = Runner(self._duckdb)
        return self._runner

    def _ready(self) -> duckdb.DuckDBPyConnection:
        """DuckDB's connection, free for other work."""
        self._cursors.set_aside()
        if (self._unread or not self._owned) and hasattr(self._duckdb, "abort"):
            # DuckDB 2 refuses other work until a result is read to its end or replaced. Its
            # abort() would do, but can fail the user's transaction.
            self._unread = False
            with suppress(duckdb.TransactionException):  # failed already, and ROLLBACK may follow
                self._duckdb.execute("SELECT 1").fetchall()
        return self._duckdb


def _may_be_ours(query: object) -> bool:
    """False for nearly all plain SQL, which then reaches DuckDB without being read."""
    if not isinstance(query, str):
        return False
    lowered = query.lower()
    return ("model" in lowered and _STATEMENT.search(lowered) is not None) or may_have_calls(query)


def _call(function: Callable[[], _Result]) -> _Result:
    """Call into DuckDB, and unwrap an error of ours that was raised within a query."""
    try:
        return function()
    except duckdb.Error as error:
        if (own := own_error(error)) is error:
            raise
        raise own from None
