"""Any frame as an Arrow table that DuckDB can read, and the way back."""

import sys
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.base.errors import Error, unknown
from hirmdb.files.columns import column_names
from hirmdb.files.options import Options
from hirmdb.frames import of_arrow, of_numpy, of_pandas, of_polars
from hirmdb.frames.of_arrow import Fills


class Library(Protocol):
    """What each module `of_<library>` gives."""

    def labels(self, frame: Any) -> Sequence[Any]: ...

    def columns(self, frame: Any) -> list[pa.Array]: ...

    def filled(self, frame: Any, fills: dict[int, Fills]) -> Any:
        """A copy of the frame, with the fills of each column put in."""


class FrameTable:
    def __init__(self, frame: Any, names: list[str] | None = None) -> None:
        self._frame, self._library = frame, library_of(frame)
        self._labels = list(self._library.labels(frame))
        if not self._labels:
            raise Error("The frame has no columns, so there is nothing to fill.")
        names = names or column_names(list(map(str, self._labels)), Options(), [])
        self.arrow = pa.table(list(map(of_arrow.plain, self._library.columns(frame))), names)

    def name(self, label: Any) -> str:
        """What SQL calls the column that the frame calls `label`."""
        if label not in self._labels:
            raise unknown("column", str(label), map(str, self._labels), "the frame")
        return str(self.arrow.column_names[self._labels.index(label)])

    def filled(self, imputed: pa.Table) -> Any:
        """The frame, with its gaps taken from the table's columns of the same names."""
        fills = {}
        for position, name in enumerate(self.arrow.column_names):
            gaps = pc.and_(self.arrow[name].is_null(), imputed[name].is_valid())
            if len(rows := np.flatnonzero(gaps)):
                fills[position] = Fills(rows, imputed[name].filter(gaps).combine_chunks())
        return self._library.filled(self._frame, fills)


def library_of(frame: object) -> Library:
    if isinstance(frame, pa.Table | pa.RecordBatch):
        return of_arrow
    if isinstance(frame, np.ndarray) and frame.ndim == 2:
        return of_numpy
    for name, library in (("pandas", of_pandas), ("polars", of_polars)):
        if name in sys.modules and isinstance(frame, sys.modules[name].DataFrame):
            return library
    advice = {"Series": " Call .to_frame() on it.", "LazyFrame": " Call .collect() on it."}
    kind = type(frame).__name__
    raise Error(
        f"Expected a pandas or Polars DataFrame, an Arrow table or a matrix, not {kind}."
        + advice.get(kind, " For a file, use hirmdb impute, or connect().load().")
    )
