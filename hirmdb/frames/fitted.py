"""A model of one frame that fills the gaps of others, and can be pickled."""

import threading
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa

from hirmdb.base.quoting import identifier, literal
from hirmdb.files.columns import column_names
from hirmdb.files.options import Options
from hirmdb.frames.filling import Filling
from hirmdb.frames.statements import add_view, create_model, drop_view, open_database
from hirmdb.frames.table import FrameTable


class Fitted:
    """Rows get a key of our own. No column is then taken for one, and later rows are all new."""

    def __init__(self, frame: Any, options: Mapping[str, Any]) -> None:
        table = FrameTable(frame, missing=options.get("missing"))
        Filling.of(table, options)
        table.warn_of_markers()
        self._schema = table.arrow.schema
        self._key = column_names([*self._schema.names, "row"], Options(), [])[-1]
        self._db, self._lock = open_database(), threading.Lock()
        add_view(self._db, "given", table, options)
        # Numbered by their contents, so that the order of the rows does not matter.
        self._db.execute(
            f"CREATE TABLE X AS SELECT *, row_number() OVER () AS {identifier(self._key)} "
            f"FROM (FROM given ORDER BY ALL)"
        )
        drop_view(self._db, "given")
        create_model(self._db, "X", table, options, self._key)

    def fill(self, frame: Any, options: Mapping[str, Any], first_row: int = 0) -> Any:
        """The frame has the columns of the first, in their order. There is one draw at most."""
        table = FrameTable(frame, self._schema, options.get("missing"))
        filling = Filling.of(table, options)
        columns = map(_as_fitted, table.arrow.columns, self._schema.types)
        keys = -1 - first_row - np.arange(table.arrow.num_rows)
        with self._lock:
            self._db.register("rows", pa.table([*columns, keys], [*self._schema.names, self._key]))
            try:
                [filled] = filling.completions(self._db, "rows", table)
                return filled
            finally:
                self._db.unregister("rows")

    def __getstate__(self) -> tuple[pa.Schema, str, bytes]:
        """The model travels as a database file, in the one format that hirmdb stores."""
        with self._lock, TemporaryDirectory() as folder:
            path = Path(folder, "model.duckdb")
            self._copy(path, "BLOCK_SIZE 16384", "memory TO file")
            return self._schema, self._key, zlib.compress(path.read_bytes(), 1)

    def __setstate__(self, state: tuple[pa.Schema, str, bytes]) -> None:
        self._schema, self._key, database = state
        self._db, self._lock = open_database(), threading.Lock()
        with TemporaryDirectory() as folder:
            path = Path(folder, "model.duckdb")
            path.write_bytes(zlib.decompress(database))
            self._copy(path, "READ_ONLY", "file TO memory")

    def _copy(self, path: Path, how: str, direction: str) -> None:
        self._db.execute(f"ATTACH {literal(str(path))} AS file ({how})")
        try:
            self._db.execute(f"COPY FROM DATABASE {direction}")
        finally:
            self._db.execute("DETACH file")


def _as_fitted(column: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    """A gap turns integers into floats, and a column of gaps alone may have any type."""
    if column.null_count == len(column):
        return pa.chunked_array([pa.nulls(len(column), kind)])
    with suppress(pa.ArrowException):
        return column.cast(kind)
    return column
