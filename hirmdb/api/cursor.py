"""DB-API cursors that share their connection, as marimo, JupySQL and pandas expect."""

import sys
import threading
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, Protocol, Self

from hirmdb.api.result import Result, Row, fetches
from hirmdb.api.session import Closed, Session
from hirmdb.base.errors import Error
from hirmdb.engine.language.parameters import Parameters

_MOST_KEPT = 100_000  # rows; a notebook leaves a cursor open on the rest of any large table


class _Connection(Protocol):
    _session: Session

    def duplicate(self) -> "_Connection": ...


class Cursor:
    """Whatever a cursor lacks, such as `df` or `sql`, comes from its connection."""

    arraysize = 1

    def __init__(self, connection: _Connection) -> None:
        connection._session.check_open()
        self._parent = self._current = connection
        self._result: Result | None = None
        self._closed = False

    @property
    def description(self) -> list[Row] | None:
        return self._result.description if self._result else None

    @property
    def rowcount(self) -> int:
        return self._result.rowcount if self._result else -1

    def execute(self, query: Any, parameters: Parameters = None) -> Self:
        self._result, session = None, self._connection()._session
        self._result = session.execute(query, parameters, sys._getframe(1), _MOST_KEPT)
        return self

    def executemany(self, query: Any, parameters: Iterable[Parameters] | None = None) -> Self:
        self._result, session = None, self._connection()._session
        self._result = session.execute_many(query, parameters, sys._getframe(1), _MOST_KEPT)
        return self

    def fetchone(self) -> Row | None:
        return self._rows().fetchone()

    def fetchmany(self, size: int | None = None) -> list[Row]:
        return self._rows().fetchmany(self.arraysize if size is None else size)

    def fetchall(self) -> list[Row]:
        return self._rows().fetchall()

    def setinputsizes(self, sizes: object) -> None:
        """The DB-API asks for this method, and DuckDB needs no sizes."""

    def setoutputsize(self, size: object, column: object = None) -> None:
        """Likewise."""

    def close(self) -> None:
        if self._result and not self._closed:
            self._result.discard()
        self._closed = True
        if self._current is not self._parent:
            self._current._session.close()

    def __iter__(self) -> Iterator[Row]:
        return iter(self.fetchone, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(f"'Cursor' object has no attribute {name!r}")
        attribute = getattr(self._parent, name)
        if not callable(attribute):
            return attribute
        return partial(self._fetch, name) if fetches(name) else getattr(self._connection(), name)

    def _fetch(self, method: str, *arguments: Any, **keywords: Any) -> Any:
        return self._rows().fetch(method, *arguments, **keywords)

    def _connection(self) -> _Connection:
        self._check_open()
        if self._current is self._parent and threading.get_ident() != self._parent._session.thread:
            self._current = self._parent.duplicate()
        return self._current

    def _rows(self) -> Result:
        self._check_open()
        if self._result is None:
            raise Error("The cursor has no result to fetch. Call execute() first.")
        return self._result

    def _check_open(self) -> None:
        self._parent._session.check_open()
        if self._closed:
            raise Closed("The cursor is closed. Get another from connection.cursor().")
