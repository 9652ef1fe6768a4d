"""All that the engine asks of its connection.

DuckDB's Python connection is one such. The loadable extension has another, whose SQL runs in the
program that loaded it. A query that fails raises one of the `duckdb` module's exceptions.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import pyarrow as pa


class Result(Protocol):
    def fetchall(self) -> list[tuple[Any, ...]]: ...

    def fetchmany(self, size: int = 1) -> list[tuple[Any, ...]]: ...


class Relation(Protocol):
    @property
    def columns(self) -> list[str]: ...

    @property
    def types(self) -> Sequence[object]:
        """The `str` of each is its name in SQL."""

    def fetchall(self) -> list[tuple[Any, ...]]: ...

    def to_arrow_table(self) -> "pa.Table": ...

    def to_arrow_reader(self, batch_size: int, /) -> "pa.RecordBatchReader":
        """Close it before the next query."""


class DuckConnection(Protocol):
    def execute(self, query: Any, parameters: Any = None, /) -> Result: ...

    def sql(self, query: str, /, *, params: Any = None) -> Relation: ...

    def extract_statements(self, script: str, /) -> list[Any]:
        """Pieces that `execute` takes."""

    def register(self, name: str, table: Any, /) -> object:
        """Show an Arrow table under a temporary name."""

    def unregister(self, name: str, /) -> object: ...
