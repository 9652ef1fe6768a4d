"""The caller's Python variables as tables, as DuckDB offers them to whoever calls it directly."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from types import FrameType
from typing import Any, TypeVar

import duckdb

from hirmdb.base.connection import DuckConnection
from hirmdb.base.quoting import fold

_Result = TypeVar("_Result")

_CALL = compile("_hirmdb_call()", "<hirmdb>", "eval")
_FRAME_TYPES = {
    "pandas": ("DataFrame",),
    "polars": ("DataFrame", "LazyFrame"),
    "pyarrow": ("Table", "RecordBatch", "InMemoryDataset", "FileSystemDataset"),
    "duckdb": ("DuckDBPyRelation",),
    "_duckdb": ("DuckDBPyRelation",),  # before DuckDB 2
}


class Variables:
    """What a stack frame can see. Frames of hirmdb's own show nothing."""

    def __init__(self, frame: FrameType | None, streams: Collection[str] = ()) -> None:
        self._streams = streams  # the folded names of those that were registered
        self._globals: dict[str, Any] = {}
        self._locals: Mapping[str, Any] = {}
        if frame and not frame.f_globals.get("__name__", "").startswith("hirmdb."):
            self._globals = frame.f_globals
            if (own := frame.f_locals) is not frame.f_globals:
                self._locals = own

    def call(self, function: Callable[[], _Result]) -> _Result:
        """Call a partial of a DuckDB method, which looks for tables in the frame that calls it."""
        result: _Result = eval(_CALL, self._globals, {**self._locals, "_hirmdb_call": function})
        return result

    def is_stream(self, name: str) -> bool:
        return fold(name) in self._streams or is_stream(self._value(name))

    @contextmanager
    def registered(self, connection: DuckConnection, names: Iterable[str]) -> Iterator[None]:
        """Let code further down see the data frames that have these names. Tables come first."""
        values = {name: self._value(name) for name in names}
        frames = {name: value for name, value in values.items() if _is_frame(value)}
        with ExitStack() as stack:
            for name in _free(connection, frames) if frames else ():
                connection.register(name, frames[name])
                stack.callback(_unregister, connection, name)
            yield

    def _value(self, name: str) -> object:
        return self._locals.get(name, self._globals.get(name))


def is_stream(value: object) -> bool:
    """Whether it is a table that can be read only once, as an Arrow reader is."""
    kind = type(value)
    exports = hasattr(kind, "__arrow_c_stream__") or kind.__name__ in ("PyCapsule", "Scanner")
    return exports and not _is_frame(value)


def _is_frame(value: object) -> bool:
    return any(
        kind.__name__ in _FRAME_TYPES.get(kind.__module__.partition(".")[0], ())
        for kind in type(value).__mro__
    )


def _free(connection: DuckConnection, names: Iterable[str]) -> list[str]:
    """The names for which DuckDB would look among the variables."""
    [(allowed, tables)] = connection.execute(
        "SELECT current_setting('python_enable_replacements'), list(table_name) "
        "FROM information_schema.tables WHERE in_search_path(table_catalog, table_schema)"
    ).fetchall()
    taken = set(map(fold, tables or ()))
    return [name for name in names if allowed and fold(name) not in taken]


def _unregister(connection: DuckConnection, name: str) -> None:
    with suppress(duckdb.Error):  # in an aborted transaction, the rollback removes it
        connection.unregister(name)
