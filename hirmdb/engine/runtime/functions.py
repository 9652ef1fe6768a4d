"""The SQL functions through which DuckDB runs a plan: one for each shape of result."""

import itertools
import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import Enum
from typing import Protocol

import duckdb
import pyarrow as pa

Run = Callable[..., pa.Array]  # takes a chunked array per argument

_RECORD = "STRUCT(numbers DOUBLE[], texts VARCHAR[])"
# Connections to one database share the names of functions, and a view may keep a name and the
# number of a plan for another process to find. So no two processes count alike.
serial = itertools.count(2**40 + secrets.randbits(60))


class Shape(Enum):
    NUMBER = "DOUBLE"
    TEXT = "VARCHAR"
    RECORD = _RECORD
    RECORDS = _RECORD + "[]"

    @property
    def is_volatile(self) -> bool:
        """Keeps DuckDB from copying the call to each use of a field, or folding a table."""
        return self in (Shape.RECORD, Shape.RECORDS)


class Functions(Protocol):
    def call(self, shape: Shape, run: Run, arguments: Sequence[str]) -> str:
        """SQL that passes batches of the arguments to `run`, which is the same in every call."""

    def start_statement(self) -> None: ...

    def close(self) -> None: ...


class PythonFunctions:
    """Those of a connection in this process."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection
        self._names: dict[Shape, str] = {}
        self._checked: set[Shape] = set()

    def call(self, shape: Shape, run: Run, arguments: Sequence[str]) -> str:
        if shape not in self._checked and not self._exists(shape):
            name = f"hirmdb_{shape.name.lower()}_{next(serial)}"
            self._connection.create_function(
                name,
                run,
                None,
                self._connection.sqltype(shape.value),
                type="arrow",  # type: ignore[call-overload]
                null_handling="special",
                side_effects=shape.is_volatile,
            )
            self._names[shape] = name
        self._checked.add(shape)
        return f"{self._names[shape]}({', '.join(arguments)})"

    def start_statement(self) -> None:
        self._checked.clear()

    def close(self) -> None:
        for name in self._names.values():
            with suppress(duckdb.Error):
                self._connection.remove_function(name)
        self._names.clear()

    def _exists(self, shape: Shape) -> bool:
        """A ROLLBACK removes a function that was made in the transaction, but not its name."""
        if shape in self._names:
            with suppress(duckdb.CatalogException):
                self._connection.sql(f"SELECT {self._names[shape]}(0)")
                return True
        return False
