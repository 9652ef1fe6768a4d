"""Rows on their way to being filled."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hirmdb.core.system import Floats
from hirmdb.rules.columns import Column

Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]
Seeds = NDArray[np.uint64]


@dataclass(frozen=True, eq=False)
class Cells:
    """Arrays are (row), and are replaced but never written into, so copies can share them."""

    places: Rows  # of the rows in `given`
    values: dict[Column, Floats]  # NaN where nothing is known; so is a column that is absent
    free: dict[Column, Mask] = field(default_factory=dict)  # the cells that are ours to fill
    seeds: Seeds | None = None  # None for best guesses
    # By folded name, the columns that declared conditions read, as the query gave them.
    given: Mapping[str, pa.Array] = field(default_factory=dict)
    invented: bool = False  # the rows are simulated, so their blanks say nothing

    @classmethod
    def of(cls, values: dict[Column, Floats]) -> "Cells":
        return cls(np.arange(len(next(iter(values.values())))), values)

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, column: Column) -> Floats:
        return self.values[column] if column in self.values else np.full(len(self), np.nan)

    def is_free(self, *columns: Column) -> Mask:
        """The rows in which any of these is ours to fill."""
        found = np.zeros(len(self), np.bool_)
        for column in columns:
            if column in self.free:
                found |= self.free[column]
        return found

    def gaps(self) -> dict[Column, Mask]:
        """The free cells that have no value yet."""
        gaps = {column: free & np.isnan(self[column]) for column, free in self.free.items()}
        return {column: mask for column, mask in gaps.items() if mask.any()}

    def put(self, column: Column, rows: Rows | Mask, values: Floats | float) -> None:
        changed = self[column].copy()
        changed[rows] = values
        self.values[column] = changed

    def update(self, rows: Rows, other: "Cells") -> None:
        """Take over the fills of `other`, which holds these rows."""
        for column, free in other.free.items():
            if free.any():
                self.put(column, rows[free], other[column][free])

    def copy(self) -> "Cells":
        return replace(self, values=dict(self.values), free=dict(self.free))

    def take(self, rows: Rows, columns: Iterable[Column] | None = None) -> "Cells":
        kept = list(self.values if columns is None else columns)
        return Cells(
            self.places[rows],
            {column: self.values[column][rows] for column in kept if column in self.values},
            {column: self.free[column][rows] for column in kept if column in self.free},
            None if self.seeds is None else self.seeds[rows],
            self.given,
            self.invented,
        )

    def chances(self, purpose: int, count: int = 1) -> Floats:
        """(count, row): uniform numbers from a row's seed alone; without one, 0.5 first."""
        if self.seeds is None:
            spaced = (0.5 + np.arange(count) * (np.sqrt(5) - 1) / 2) % 1
            return np.repeat(spaced[:, None], len(self), axis=1)
        state = varied(
            varied(self.seeds, np.array([purpose + 1])), np.arange(1, count + 1)[:, None]
        )
        return ((state >> np.uint64(12)) + 0.5) / 2.0**52


def varied(seeds: Seeds, numbers: NDArray[np.integer]) -> Seeds:
    """Other seeds, unrelated for each number: a step of SplitMix64."""
    state = seeds + numbers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(multiplier)
    return np.asarray(state ^ (state >> np.uint64(31)))
