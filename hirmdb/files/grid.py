"""Rows of text of any length, as a CSV file or a sheet holds them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Indices = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Grid:
    fields: pa.Array  # (field): trimmed text, row after row
    starts: Indices  # (row + 1): each row's first field; every row has at least one
    place: Callable[[int], str]  # where a user finds a row, such as "line 7"

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]], place: Callable[[int], str]) -> "Grid":
        lists = pa.array([row or [""] for row in rows], pa.large_list(pa.large_string()))
        return cls(pc.utf8_trim_whitespace(lists.values), lists.offsets.to_numpy(), place)

    @cached_property
    def widths(self) -> Indices:
        """(row): how many fields it has."""
        return np.diff(self.starts)

    @cached_property
    def used(self) -> NDArray[np.bool_]:
        """(field): whether it holds anything."""
        return np.asarray(pc.not_equal(self.fields, ""), dtype=bool)

    @cached_property
    def filled(self) -> Indices:
        """(row): how many of its fields hold anything."""
        return np.add.reduceat(self.used, self.starts[:-1], dtype=np.int64)

    def row(self, row: int) -> list[str]:
        return list(self.fields[self.starts[row] : self.starts[row + 1]].to_pylist())

    def column(self, position: int, rows: Indices) -> pa.Array:
        """One field of each of the rows; blank where a row is too short."""
        fields, short = self.starts[rows] + position, self.widths[rows] <= position
        if not short.any():
            return self.fields.take(fields)
        return self.fields.take(pa.array(fields, mask=short)).fill_null("")
