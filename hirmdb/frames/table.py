"""Any frame as an Arrow table that DuckDB can read, and the way back."""

import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.base.errors import DataWarning, Error, unknown
from hirmdb.base.quoting import fold
from hirmdb.files.columns import column_names
from hirmdb.files.markers import Markers, checked
from hirmdb.files.options import Options
from hirmdb.frames import of_arrow, of_numpy, of_pandas, of_polars, times
from hirmdb.frames.of_arrow import Fills


class Library(Protocol):
    """What each module `of_<library>` gives."""

    def labels(self, frame: Any) -> Sequence[Any]: ...

    def columns(self, frame: Any) -> list[pa.Array]: ...

    def filled(self, frame: Any, fills: dict[int, Fills]) -> Any:
        """A copy of the frame, with the fills of each column put in."""

    def extended(self, frame: Any, added: pa.Table) -> Any: ...


class FrameTable:
    def __init__(self, frame: Any, like: pa.Schema | None = None, missing: Any = None) -> None:
        """`like` is the schema of an earlier table, whose names and units this one takes."""
        self._frame, self._library = frame, library_of(frame)
        self._labels = list(self._library.labels(frame))
        if not self._labels:
            raise Error("The frame has no columns, so there is nothing to fill.")
        self._names = (
            like.names if like else column_names(list(map(str, self._labels)), Options(), [])
        )
        if isinstance(missing, Mapping):
            missing = {self.name(label): each for label, each in missing.items()}
        self._markers = Markers(None if missing is None else checked(missing), self._names)
        self._dictionaries: dict[str, pa.Array] = {}
        self.ordered: list[str] = []  # the columns of ordered categories
        self.means_order = self._library is not of_polars  # whose every Enum is ordered
        fields, columns = [], []
        for name, column in zip(self._names, self._library.columns(frame), strict=True):
            if pa.types.is_dictionary(column.type):
                self._dictionaries[name] = column.dictionary
                self.ordered += [name] * column.type.ordered
            column, metadata = times.prepared(column, like.field(name) if like else None)
            columns.append(self._markers.blank(name, of_arrow.plain(column)))
            fields.append(pa.field(name, columns[-1].type, metadata=metadata))
        self.arrow = pa.table(columns, schema=pa.schema(fields))

    def name(self, label: Any) -> str:
        """What SQL calls the column that the frame calls `label`."""
        if label in self._labels:
            return str(self._names[self._labels.index(label)])
        for name in self._names:
            if isinstance(label, str) and fold(name) == fold(label):
                return str(name)
        raise unknown("column", str(label), map(str, self._labels), "the frame")

    def names(self, labels: Any) -> list[str]:
        return list(dict.fromkeys(map(self.name, listed(labels))))

    def levels(self, names: Iterable[str]) -> dict[str, list[str]]:
        """The categories of those of the columns that have any, in order and as text."""
        found = {
            n: of_arrow.levels(self._dictionaries[n]) for n in names if n in self._dictionaries
        }
        return {
            name: [
                level
                for level in levels.drop_null().unique().to_pylist()
                if level not in self._markers.of(name)
            ]
            for name, levels in found.items()
            if levels.type == pa.large_string()
        }

    def warn_of_markers(self) -> None:
        for note in self._markers.notes():
            warnings.warn(note, DataWarning, stacklevel=4)

    def check_can_add(self, names: Iterable[str]) -> None:
        if taken := set(map(fold, names)) & set(map(fold, self._names)):
            raise Error(f"The filling needs the name {min(taken)} for a column. Rename yours.")

    def filled(self, imputed: pa.Table, added: pa.Table, *, plausible: bool) -> Any:
        """The frame, with gaps taken from the columns of `imputed`, and then those of `added`."""
        fills = {}
        wanted = set(imputed.column_names)
        for position, name in enumerate(self._names):
            if name not in wanted or not self.arrow[name].null_count:
                continue
            gaps = pc.and_(self.arrow[name].is_null(), imputed[name].is_valid())
            if len(rows := np.flatnonzero(gaps)):
                values = of_arrow.decoded(imputed[name].filter(gaps).combine_chunks())
                values = times.restored(values, self.arrow.field(name), plausible=plausible)
                fills[position] = Fills(rows, values)
        frame = self._library.filled(self._frame, fills)
        return self._library.extended(frame, added) if added.num_columns else frame


def listed(given: Any) -> list[Any]:
    """An option that takes a list also takes one item."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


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
        f"Expected a pandas, Polars or Dask DataFrame, an Arrow table or a matrix, not {kind}."
        + advice.get(kind, " For a file, use hirmdb impute, or connect().load().")
    )
