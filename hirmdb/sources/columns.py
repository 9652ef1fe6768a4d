"""A column of a user's table as compact arrays."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hirmdb.catalog.coding import Family, Labels, family, has_integer_labels
from hirmdb.core.system import Floats, Ints

_LONGEST_EXACT = 1e15  # whole floats below this are written without an exponent


class _Span(NamedTuple):
    least: int
    used: NDArray[np.intp]  # the distinct values less `least`, in order


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    sql_type: str
    values: NDArray[Any]  # (row): integers, floats, or places in `texts`; arbitrary where NULL
    present: NDArray[np.bool_] | None = None  # (row): not NULL; None if every row has a value
    texts: pa.Array | None = None  # distinct and sorted

    def __len__(self) -> int:
        return len(self.values)

    @property
    def family(self) -> Family:
        return family(self.sql_type)

    @property
    def observed(self) -> NDArray[Any]:
        return self.values if self.present is None else self.values[self.present]

    @property
    def count(self) -> int:
        return len(self) if self.present is None else int(np.count_nonzero(self.present))

    @cached_property
    def distinct(self) -> int:
        return len(self._span.used) if self._span else len(_unique(self.observed))

    @property
    def unique(self) -> bool:
        """Whether each row has a value of its own."""
        return self.count == len(self) == self.distinct

    @cached_property
    def can_label(self) -> bool:
        """Whether the arrays hold enough to spell each value as `coding.label_sql` does."""
        if self.values.dtype.kind != "f":
            return True
        values = self.observed
        whole = (values == np.round(values)) & (np.abs(values) < _LONGEST_EXACT)
        return self.family is Family.FRACTION and bool(whole.all())

    def take(self, rows: NDArray[np.intp]) -> "Column":
        """Rows that all have a value."""
        return Column(self.name, self.sql_type, self.values[rows], None, self.texts)

    def numbers(self) -> Floats:
        """The observed values. Raises ArrowInvalid for text that is no number."""
        if self.texts is None:
            return self.observed.astype(np.float64, copy=False)
        texts = pc.utf8_trim_whitespace(self.texts.take(self.observed))
        return np.asarray(texts.cast(pa.float64()), np.float64)

    def labels(self, sql_type: str | None = None) -> pa.Array:
        """The distinct values in order, as labels of this type or of the column's own."""
        distinct = self._span.used + self._span.least if self._span else _unique(self.observed)
        if self.texts is None:
            labels = pa.array(distinct.astype(np.int64))
        else:
            labels = self.texts.take(distinct)
        integers = has_integer_labels(sql_type or self.sql_type)
        return labels.cast(pa.int64() if integers else pa.string())

    def places(self) -> Ints:
        """The place of each observed value in `labels`."""
        if not self._span:
            return np.unique(self.observed, return_inverse=True)[1].astype(np.int32)
        least, used = self._span
        places = np.zeros(used[-1] + 1, np.int32)
        places[used] = np.arange(len(used))
        return places[self.observed.astype(np.int64) - least]

    def codes(self, labels: Labels) -> Ints:
        """The code of each observed value among labels that include them all."""
        return labels.codes(self.labels(labels.sql_type))[self.places()]

    def show(self, row: int) -> str:
        """One value, for a message."""
        if self.texts is not None:
            return repr(self.texts[int(self.values[row])].as_py())
        value = self.values[row].item()
        if self.family is Family.BOOLEAN:
            return "true" if value else "false"
        if self.sql_type.startswith(("DATE", "TIMESTAMP")) and np.isfinite(value):
            return str(np.datetime64(int(value), "D" if self.sql_type == "DATE" else "s"))
        return str(value)

    @cached_property
    def _span(self) -> _Span | None:
        """For integers in a narrow range, which are quicker to count than to sort."""
        values = self.observed
        if values.dtype.kind == "f" or not len(values):
            return None
        least = int(values.min())
        if int(values.max()) - least > 2 * len(values):
            return None
        return _Span(least, np.bincount(values.astype(np.int64) - least).nonzero()[0])


def label_order(labels: pa.Array, sql_type: str) -> NDArray[np.intp]:
    """The places of the labels, least first. Numbers go by size even when they are text."""
    order = np.asarray(pc.sort_indices(labels)).astype(np.intp)
    if family(sql_type) in (Family.WIDE_INTEGER, Family.FRACTION):
        order = order[np.argsort(np.asarray(labels.cast(pa.float64()))[order], kind="stable")]
    return order


def row_ranks(columns: Iterable[Column], rows: int) -> NDArray[np.int64]:
    """Numbers that sort as the rows do, NULL last, and are equal only for equal rows."""
    ranks, span = np.zeros(rows, np.int64), 1
    for column in columns:
        width = column.distinct + (column.count < rows)
        if span * width >= 2**62:
            distinct, ranks = np.unique(ranks, return_inverse=True)
            if (span := len(distinct)) == rows:
                break
        ranks *= width
        if column.present is None:
            ranks += column.places()
        else:
            ranks[column.present] += column.places()
            ranks[~column.present] += width - 1
        span *= width
        if column.unique:
            break
    return ranks


def unique_together(columns: list[Column]) -> bool:
    rows = len(columns[0])
    complete = all(column.count == rows for column in columns)
    return complete and len(_unique(row_ranks(columns, rows))) == rows


def _unique(values: NDArray[Any]) -> NDArray[Any]:
    ordered = np.sort(values)
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])
