"""The rows of one model in the store's tables."""

import uuid
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hirmdb.base.connection import DuckConnection
from hirmdb.base.quoting import identifier, literal
from hirmdb.store.versions import MODEL_TABLES, SCHEMA

_BYTES_AT_ONCE = 32 << 20
_LONG_ROWS_AT_ONCE = 128


class Damage(ValueError):
    """What is stored is not what was written."""


def expect(condition: object, fault: str) -> None:
    if not condition:
        raise Damage(fault)


@dataclass(frozen=True)
class Rows:
    connection: DuckConnection
    database: str
    model: str

    def delete(self) -> None:
        for table in MODEL_TABLES:
            self.connection.execute(f"DELETE {self._mine(table)}")

    def insert(self, table: str, columns: Mapping[str, Any]) -> None:
        """Add rows, given as all the columns but `model`."""
        name = f"hirmdb_rows_{uuid.uuid4().hex}"
        try:
            self.connection.register(name, pa.table(columns))
            self.connection.execute(
                f"INSERT INTO {identifier(self.database, SCHEMA, table)} BY NAME "
                f"SELECT {literal(self.model)} AS model, * FROM {name}"
            )
        finally:
            with suppress(duckdb.Error):  # in an aborted transaction, the rollback removes it
                self.connection.unregister(name)

    def select(self, table: str, columns: str, order: Sequence[str]) -> pa.Table:
        keys = ", ".join(f"{key} ASC" for key in order)
        query = f"SELECT {columns} {self._mine(table)} ORDER BY {keys}"
        found = self.connection.sql(query).to_arrow_table()
        return found.rename_columns([name.lower() for name in found.column_names])

    def stream(self, table: str, columns: str, where: str = "true") -> Generator[pa.RecordBatch]:
        """Long rows in any order, a few at a time. Close the iterator before the next query."""
        query = f"SELECT {columns} {self._mine(table)} AND ({where})"
        with self.connection.sql(query).to_arrow_reader(_LONG_ROWS_AT_ONCE) as reader:
            yield from reader

    def _mine(self, table: str) -> str:
        where = f"model COLLATE C = {literal(self.model)}"
        return f"FROM {identifier(self.database, SCHEMA, table)} WHERE {where}"


def batches(rows: Iterable[Sequence[Any]]) -> Iterator[list[tuple[Any, ...]]]:
    """Rows whose last field is long, as the columns of batches of a bounded size."""
    batch: list[Sequence[Any]] = []
    size = 0
    for row in rows:
        batch.append(row)
        size += memoryview(row[-1]).nbytes
        if size >= _BYTES_AT_ONCE:
            yield list(zip(*batch, strict=True))
            batch, size = [], 0
    if batch:
        yield list(zip(*batch, strict=True))


def list_column(lists: Sequence[NDArray[Any]]) -> pa.Array:
    offsets = np.cumsum(list(chain([0], map(len, lists))))
    return pa.LargeListArray.from_arrays(offsets, np.concatenate(lists))


def matrix_column(matrix: NDArray[Any]) -> pa.Array:
    """A list per row of the matrix."""
    offsets = np.arange(len(matrix) + 1) * matrix.shape[1]
    return pa.LargeListArray.from_arrays(offsets, matrix.ravel())
