"""DB-API cursors that share their connection, as marimo, JupySQL and pandas expect."""

import sys
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Self

from hirmdb.base.errors import Error
from hirmdb.engine.language.parameters import Parameters
from hirmdb.engine.variables import Variables

if TYPE_CHECKING:
    from hirmdb.api.connection import Connection

Row = tuple[Any, ...]

_MOST_KEPT = 100_000  # rows; a notebook leaves a cursor open on the rest of any large table


class Cursors:
    """A connection has one open result. This knows which of its cursors is reading that."""

    def __init__(self) -> None:
        self.thread = threading.get_ident()
        self.reader: Callable[[], Cursor | None] = _nobody

    def set_aside(self) -> None:
        """Keep the reader's remaining rows for it, since the connection is needed."""
        cursor, self.reader = self.reader(), _nobody
        if cursor is not None:
            cursor._rows = deque(cursor._current.fetchmany(_MOST_KEPT + 1))
            cursor._cut_short = len(cursor._rows) > _MOST_KEPT


class Cursor:
    """Whatever a cursor lacks, such as `df` or `sql`, comes from its connection."""

    arraysize = 1

    def __init__(self, connection: "Connection") -> None:
        self._parent = self._current = connection
        self._rows: deque[Row] | None = deque()  # None while DuckDB holds them
        self._cut_short = False
        self.description: list[Row] | None = None
        self.rowcount = -1

    def execute(self, query: Any, parameters: Parameters = None) -> Self:
        self._forget()
        self._connection._execute(query, parameters, Variables(sys._getframe(1)))
        return self._begin_reading()

    def executemany(self, query: Any, parameters: Iterable[Parameters] | None = None) -> Self:
        self._forget()
        self._connection._execute_many(query, parameters, Variables(sys._getframe(1)))
        return self._begin_reading()

    def fetchone(self) -> Row | None:
        return next(iter(self.fetchmany(1)), None)

    def fetchmany(self, size: int | None = None) -> list[Row]:
        size = self.arraysize if size is None else size
        if self._rows is None:
            return list(self._current.fetchmany(size))
        self._check_kept(size)
        return [self._rows.popleft() for _ in range(min(size, len(self._rows)))]

    def fetchall(self) -> list[Row]:
        self._check_kept(sys.maxsize)
        rows = list(self._current.fetchall() if self._rows is None else self._rows)
        self._forget()
        return rows

    def close(self) -> None:
        self._forget()
        if self._current is not self._parent:
            self._current.close()

    def __iter__(self) -> Iterator[Row]:
        return iter(self.fetchone, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(f"'Cursor' object has no attribute {name!r}")
        attribute = getattr(self._connection, name)
        if not fetches(name):
            return attribute

        def fetch(*arguments: Any, **keywords: Any) -> Any:
            if self._rows is not None:
                raise Error(f"Call {name}() right after execute(), before any other statement.")
            if "chunk" not in name:
                self._forget()
            return attribute(*arguments, **keywords)

        return fetch

    @property
    def _connection(self) -> "Connection":
        if self._current is self._parent and threading.get_ident() != self._parent._cursors.thread:
            self._current = self._parent.duplicate()
        return self._current

    def _begin_reading(self) -> Self:
        self._rows, self.description = None, self._current.description
        self.rowcount = self._current.rowcount
        self._current._cursors.reader = weakref.ref(self)
        return self

    def _check_kept(self, wanted: int) -> None:
        if self._cut_short and wanted > len(self._rows or ()):
            raise Error(
                f"Another statement has run, and only {_MOST_KEPT:,} rows of this cursor's result "
                "were kept. Fetch them all first, or read them on connection.duplicate()."
            )

    def _forget(self) -> None:
        self._rows, self._cut_short = deque(), False
        if self._current._cursors.reader() is self:
            self._current._cursors.reader = _nobody


def fetches(method: str) -> bool:
    """Whether this method of DuckDB's reads the open result."""
    return method.startswith(("fetch", "to_arrow")) or method in (
        "df",
        "pl",
        "arrow",
        "torch",
        "tf",
    )


def _nobody() -> None:
    return None
