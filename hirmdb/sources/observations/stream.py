"""Streaming a table's rows, as Arrow batches, into compact columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hirmdb.base import limits
from hirmdb.base.connection import DuckConnection, Relation
from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold, identifier
from hirmdb.catalog import coding
from hirmdb.catalog.coding import Family, family
from hirmdb.sources.columns import Column, label_order
from hirmdb.sources.tables import Table

_BATCH_CELLS = 2**18
_VECTOR = 2048  # the rows that DuckDB makes at a time
_NUMBERS = (Family.FRACTION, Family.TIME)
# A low estimate, so that only a hopeless job is refused.
_BYTES_PER_ROW, _BYTES_PER_CELL = 40, 4


@dataclass(eq=False)
class _Collector:
    """One column's batches. Integers shrink as they arrive, and text becomes codes."""

    name: str
    sql_type: str
    sql: str
    chunks: list[NDArray[Any]] = field(default_factory=list)
    masks: list[NDArray[np.bool_] | None] = field(default_factory=list)
    dictionaries: list[pa.Array] = field(default_factory=list)

    def add(self, array: pa.Array) -> None:
        if pa.types.is_floating(array.type):  # NaN is missing
            array = pa.array(array.to_numpy(zero_copy_only=False), from_pandas=True)
        self.masks.append(np.asarray(array.is_valid()) if array.null_count else None)
        if not (pa.types.is_integer(array.type) or pa.types.is_floating(array.type)):
            encoded = array.cast(pa.large_string()).dictionary_encode()
            self.dictionaries.append(encoded.dictionary)
            array = encoded.indices
        values = np.asarray(array.fill_null(0) if array.null_count else array)
        self.chunks.append(values + 0.0 if values.dtype.kind == "f" else _narrowed(values))

    def finish(self) -> Column:
        present = None
        if any(mask is not None for mask in self.masks):
            pairs = zip(self.masks, self.chunks, strict=True)
            present = np.concatenate([np.ones(len(c), bool) if m is None else m for m, c in pairs])
        texts = self._merge_dictionaries() if self.dictionaries else None
        values = np.concatenate(self.chunks)
        self.chunks, self.masks, self.dictionaries = [], [], []
        return Column(self.name, self.sql_type, values, present, texts)

    def _merge_dictionaries(self) -> pa.Array:
        merged = pa.concat_arrays(self.dictionaries).dictionary_encode()
        order = label_order(merged.dictionary, self.sql_type)
        ranks = np.empty(len(order), np.int32)
        ranks[order] = np.arange(len(order))
        places, start = _narrowed(np.append(ranks[np.asarray(merged.indices)], 0)), 0
        for number, dictionary in enumerate(self.dictionaries):
            self.chunks[number] = places[start:][self.chunks[number]]
            start += len(dictionary)
        return merged.dictionary.take(order)


def _narrowed(values: NDArray[Any]) -> NDArray[Any]:
    reach = max(int(values.max()), -int(values.min()))
    return values.astype(np.min_scalar_type(-min(reach + 1, 2**63)))


def load(
    connection: DuckConnection, table: Table, tables: Sequence[Table]
) -> NDArray[np.int64] | None:
    """Fill in the table's columns. Returns the rows' fingerprints if it may turn out keyless."""
    skipped = _unread(table)
    read = [name for name in table.types if name not in skipped]
    _count_rows(connection, table, len(read), skipped)
    if not read:
        return np.zeros(table.rows, np.int64)
    columns = [_collector(table, name) for name in read]
    spelt = [
        _Collector(name, table.types[name], coding.label_sql(identifier(name), table.types[name]))
        for name in _to_spell(table, read, tables)
    ]
    extra = []
    if not _is_surely_keyed(connection, table, read):
        sql = coding.fingerprint_sql((identifier(name), table.types[name]) for name in read)
        extra = [_Collector("", "BIGINT", sql)]
    table.rows = _stream(connection, table, [*columns, *spelt, *extra])
    table.columns = {collector.name: collector.finish() for collector in columns}
    table.spelt = {collector.name: collector.finish() for collector in spelt}
    return extra[0].finish().values.astype(np.int64) if extra else None


def _unread(table: Table) -> list[str]:
    declaration = table.declaration
    nested = [name for name, sql_type in table.types.items() if family(sql_type) is Family.NESTED]
    for name in (*(key.column for key in declaration.key), *dict(declaration.types)):
        if name in nested:
            raise Error(
                f"{table.name}.{name} holds nested values, of type {table.types[name]}. "
                "Model a view that unnests it, or casts it to VARCHAR."
            )
    unread = {*nested, *declaration.ignore} - {declaration.relation_column}
    return [name for name in table.types if name in unread]


def _count_rows(connection: DuckConnection, table: Table, width: int, skipped: list[str]) -> None:
    """Refuse a table that is empty or too large before reading it, even an endless one."""
    row_bytes = _BYTES_PER_ROW + _BYTES_PER_CELL * width
    most = min(limits.memory() // row_bytes, limits.ROWS.most)
    counts = "".join(f", count({identifier(name)})" for name in skipped)
    kept = ", ".join(map(identifier, skipped)) or "1"
    rows = f"SELECT {kept} FROM {table.sql} LIMIT {most + 1}"
    [(table.rows, *found)] = connection.execute(f"SELECT count(*){counts} FROM ({rows})").fetchall()
    table.counts = dict(zip(skipped, found, strict=True))
    if not table.rows:
        raise _no_rows(table)
    limits.check(limits.ROWS, table.rows, table.name)
    limits.check_memory(table.rows * row_bytes, f"Reading {table.name}", limits.ROWS.advice)


def _no_rows(table: Table) -> Error:
    return Error(f"{table.name} has no rows. Add some, or leave it out of the model.")


def _collector(table: Table, name: str) -> _Collector:
    column, sql_type = identifier(name), table.types[name]
    if name == table.declaration.relation_column:
        return _Collector(name, "VARCHAR", f"CAST({column} AS VARCHAR)")
    if family(sql_type) not in _NUMBERS:
        plain = family(sql_type) is Family.INTEGER and not sql_type.startswith("DECIMAL")
        return _Collector(name, sql_type, column if plain else coding.label_sql(column, sql_type))
    if family(sql_type) is Family.FRACTION:
        return _Collector(name, sql_type, f"CAST({column} AS DOUBLE)")
    sql = coding.number_sql(column, sql_type)
    if sql_type.startswith(("DATE", "TIMESTAMP")):  # an infinite one has no epoch
        sql = f"CASE WHEN {column} IS NOT NULL THEN coalesce({sql}, 'inf'::DOUBLE) END"
    return _Collector(name, sql_type, sql)


def _to_spell(table: Table, read: list[str], tables: Sequence[Table]) -> list[str]:
    """The dates and fractions that may have to name entities or levels."""
    numbers = [name for name in read if family(table.types[name]) in _NUMBERS]
    wanted = {name for link in table.links for name in link.columns}
    for other in tables:
        wanted |= {name for link in other.links if link.parent is table for name in link.keys}
        if other is not table:  # times that two tables share may be part of a key
            wanted |= {name for name, kind in other.types.items() if family(kind) is Family.TIME}
        wanted |= {name for key in other.declaration.key for name in (key.column, key.domain or "")}
        wanted |= {*other.primary_key, *(other.earlier.key if other.earlier else ())}
    kinds = [(name, r.kind) for (name, _), r in table.earlier_relations.items()]
    for name, kind in table.declaration.types:
        kinds += [(column, kind) for column in ([name] if name in table.types else numbers)]
    wanted |= {name for name, kind in kinds if kind.has_levels}
    wanted = set(map(fold, wanted)) - {fold(table.declaration.relation_column or "")}
    return [name for name in numbers if fold(name) in wanted]


def _is_surely_keyed(connection: DuckConnection, table: Table, read: list[str]) -> bool:
    """Fingerprints are the dearest part of reading, so skip them in the common cases."""
    if table.declaration.key or table.earlier:
        return bool(table.declaration.key or (table.earlier and table.earlier.key))
    free = set(read) - set(dict(table.declaration.types)) - {table.declaration.relation_column}
    if table.primary_key and set(table.primary_key) <= free:
        return True
    for name in free:
        if fold(name) == "id" and family(table.types[name]) is Family.INTEGER:
            unique = f"SELECT count(DISTINCT {identifier(name)}) = count(*)"
            return bool(connection.execute(f"{unique} FROM {table.sql}").fetchall()[0][0])
    return False


def _stream(connection: DuckConnection, table: Table, collectors: list[_Collector]) -> int:
    """All in one query, since a view need not give its rows in the same order twice."""
    select = ", ".join(f"{c.sql} AS c{number}" for number, c in enumerate(collectors))
    rows = connection.sql(f"SELECT {select} FROM {table.sql}")
    count = 0
    for batch in _batches(rows, max(_VECTOR, _BATCH_CELLS // len(collectors))):
        count += len(batch)
        for collector, array in zip(collectors, batch.columns, strict=True):
            collector.add(array)
    if not count:
        raise _no_rows(table)
    return count


def _batches(rows: Relation, size: int) -> Iterator[pa.RecordBatch]:
    try:
        with rows.to_arrow_reader(size) as reader:
            yield from reader
    except OSError as error:  # all that Arrow makes of DuckDB's errors
        interrupted = str(error).lower().startswith("interrupt")
        raise (duckdb.InterruptException if interrupted else duckdb.Error)(str(error)) from None
