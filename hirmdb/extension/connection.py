"""The connection that the engine is given in the worker. Its SQL runs in the host's DuckDB."""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import chain, islice
from typing import Any

import duckdb
import pyarrow as pa

from hirmdb.base.quoting import fold, identifier, literal
from hirmdb.engine.language.parameters import Parameters, by_name
from hirmdb.engine.language.tokens import Sort, tokenize
from hirmdb.extension import columns
from hirmdb.extension.wire import Channel, Field, Kind, Message

_VECTOR = 2048  # rows; the most that DuckDB takes at once
_EXCEPTIONS = {
    name.removesuffix("Exception").lower(): getattr(duckdb, name)
    for name in dir(duckdb)
    if name.endswith("Exception")
} | {"transactioncontext": duckdb.TransactionException}

Row = tuple[Any, ...]


def exception(text: str) -> duckdb.Error:
    """What DuckDB's Python client would raise for this error."""
    kind = re.sub("[ _]", "", text.partition(" Error:")[0]).lower()
    error: duckdb.Error = _EXCEPTIONS.get(kind, duckdb.Error)(text)
    return error


class HostConnection:
    """It serves one call at a time, and `channel` is that call's."""

    channel: Channel

    def __init__(self) -> None:
        self._unread = False

    def execute(self, query: str, parameters: Parameters = None, /) -> "HostResult":
        return self.sql(query, params=parameters)

    def sql(self, query: str, /, *, params: Parameters = None) -> "HostResult":
        query = _with_values(query, by_name(params)) if params else query
        header = self._ask(Kind.QUERY, query)
        self._unread = True
        names = [header.text() for _ in range(header.number())]
        return HostResult(self, query, names, self._batches(names))

    def extract_statements(self, script: str, /) -> list[str]:
        return [script]

    def register(self, name: str, table: pa.Table, /) -> None:
        declared = (f"{identifier(f.name)} {columns.sql_type(f.type)}" for f in table.schema)
        self.execute(f"CREATE OR REPLACE TEMP TABLE {identifier(name)} ({', '.join(declared)})")
        batches = (columns.batch_fields(batch.columns) for batch in table.to_batches(_VECTOR))
        self._ask(Kind.APPEND, name, *chain.from_iterable(batches))

    def unregister(self, name: str, /) -> None:
        self.execute(f"DROP TABLE IF EXISTS temp.main.{identifier(name)}")

    def members(self, struct_type: str) -> dict[str, str]:
        """The type of each, by name."""
        described = self.execute(f"DESCRIBE SELECT unnest(CAST(NULL AS {struct_type}))").fetchall()
        return {name: sql_type for name, sql_type, *_ in described}

    def evaluate_as_caller(self, expression: str) -> str:
        return self._ask(Kind.EVALUATE, expression).text()

    def settle(self) -> None:
        """Pass over the rest of a result, which stands in the way of anything else."""
        while self._unread:
            self._unread = self.channel.receive().kind is Kind.ROWS

    def start(self, channel: Channel) -> None:
        self.channel, self._unread = channel, False

    def _ask(self, kind: Kind, *fields: Field) -> Message:
        self.settle()
        self.channel.send(kind, *fields)
        return self._receive()

    def _receive(self) -> Message:
        message = self.channel.receive()
        self._unread = message.kind is Kind.ROWS
        if message.kind is Kind.FAILURE:
            raise exception(message.text())
        return message

    def _batches(self, names: list[str]) -> Iterator[pa.RecordBatch]:
        while (message := self._receive()).kind is Kind.ROWS:
            yield pa.RecordBatch.from_arrays(columns.read_batch(message)[1], names)


class HostResult:
    """It can be read once, and only until the next query."""

    def __init__(
        self, connection: HostConnection, query: str, names: list[str], rows: Iterator[Any]
    ) -> None:
        self.columns = names
        self._connection = connection
        self._query = query
        self._batches = rows

    @cached_property
    def types(self) -> list[str]:
        self._batches = iter(list(self._batches))
        return [row[1] for row in self._connection.sql(f"DESCRIBE {self._query}").fetchall()]

    def fetchall(self) -> list[Row]:
        return list(self._rows)

    def fetchmany(self, size: int = 1) -> list[Row]:
        return list(islice(self._rows, size))

    def to_arrow_table(self) -> pa.Table:
        return pa.Table.from_batches(list(self._batches)).combine_chunks()

    def to_arrow_reader(self, batch_size: int, /) -> pa.RecordBatchReader:
        first = next(self._batches)
        batches = _regrouped(chain([first], self._batches), batch_size)
        return pa.RecordBatchReader.from_batches(first.schema, batches)

    @cached_property
    def _rows(self) -> Iterator[Row]:
        return (
            row
            for batch in self._batches
            for row in zip(*(column.to_pylist() for column in batch.columns), strict=True)
        )


def _regrouped(batches: Iterator[pa.RecordBatch], size: int) -> Iterator[pa.RecordBatch]:
    while group := list(islice(batches, max(1, size // _VECTOR))):
        yield from pa.Table.from_batches(group).combine_chunks().to_batches(size)


def _with_values(query: str, values: Mapping[str, object]) -> str:
    pieces, done = [], 0
    parameters = (token for token in tokenize(query) if token.sort is Sort.PARAMETER)
    for place, token in enumerate(parameters, 1):
        pieces += [query[done : token.start], _constant(values[fold(token.text or str(place))])]
        done = token.end
    return "".join([*pieces, query[done:]])


def _constant(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_constant, value))}]"
    if value is None:
        return "NULL"
    return f"CAST({literal(str(value))} AS {columns.sql_type(pa.scalar(value).type)})"
