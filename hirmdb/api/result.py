"""The rows of a statement that was executed, for a connection or a cursor to fetch."""

import sys
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import duckdb

from hirmdb.base.errors import Error
from hirmdb.engine.vocabulary import own_error

Row = tuple[Any, ...]
_Value = TypeVar("_Value")


class Result:
    """DuckDB holds one result per connection. When another is due, this keeps some of its rows."""

    def __init__(
        self, connection: duckdb.DuckDBPyConnection, most_kept: int, rowcount: int | None = None
    ) -> None:
        self._connection = connection
        self._most_kept = most_kept
        self._rowcount = rowcount
        self._description: list[Row] | None = None
        self._rows: deque[Row] | None = None  # None while DuckDB holds them
        self._fault: Exception | None = None  # what comes after the kept rows
        self._taken = False  # whether all the rows have been handed over

    @property
    def description(self) -> list[Row] | None:
        return self._connection.description if self._rows is None else self._description

    @property
    def rowcount(self) -> int:
        return self._connection.rowcount if self._rowcount is None else self._rowcount

    def fetchone(self) -> Row | None:
        if self._rows is None:
            return unwrapped(self._connection.fetchone)
        return next(iter(self.fetchmany(1)), None)

    def fetchmany(self, size: int) -> list[Row]:
        if self._rows is None:
            return unwrapped(partial(self._connection.fetchmany, size))
        if self._fault and size > len(self._rows):
            raise self._fault
        return [self._rows.popleft() for _ in range(min(size, len(self._rows)))]

    def fetchall(self) -> list[Row]:
        if self._rows is not None:
            return self.fetchmany(sys.maxsize)
        self._taken = True
        return unwrapped(self._connection.fetchall)

    def fetch(self, method: str, *arguments: Any, **keywords: Any) -> Any:
        """The rows by another of DuckDB's methods, such as `df`."""
        if self._rows is not None:
            raise Error(f"Call {method}() right after execute(), before any other statement.")
        self._taken = "chunk" not in method
        return unwrapped(partial(getattr(self._connection, method), *arguments, **keywords))

    def discard(self) -> None:
        """Keep the description and the count, and no rows."""
        self._taken = True
        with suppress(duckdb.ConnectionException):
            self.set_aside()

    def set_aside(self) -> None:
        if self._rows is not None:
            return
        self._description, self._rowcount, rows = self.description, self.rowcount, []
        try:
            rows = [] if self._taken else self.fetchmany(self._most_kept + 1)
        except (Error, duckdb.Error) as error:
            self._fault = error
        if len(rows) > self._most_kept:
            self._fault = Error(
                f"Another statement has run, and only {self._most_kept:,} rows of this result "
                "were kept. Fetch them all first, or read them on connection.duplicate()."
            )
        self._rows = deque(rows)


def fetches(method: str) -> bool:
    """Whether this method of DuckDB's reads the open result."""
    frames = ("df", "pl", "arrow", "torch", "tf")
    return method.startswith(("fetch", "to_arrow")) or method in frames


def unwrapped(function: Callable[[], _Value]) -> _Value:
    """Call into DuckDB, and unwrap an error of ours that was raised within a query."""
    try:
        return function()
    except duckdb.Error as error:
        if (own := own_error(error)) is error:
            raise
        raise own from None
