"""One column is never above another."""

from dataclasses import dataclass

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.calendar import DAY
from hirmdb.rules.cells import Cells, Mask
from hirmdb.rules.columns import Column
from hirmdb.rules.forms.rule import Rule

_CLOSE = 0.1  # the spread of the differences over that of the columns
_DONORS = 6


def unit(column: Column) -> float:
    """Dates count days, and are compared with timestamps in seconds."""
    return DAY if column.sql_type == "DATE" else 1.0


@dataclass(eq=False)
class Order(Rule):
    lower: Column
    upper: Column
    differences: Floats  # observed ones, evenly spaced in rank

    def __post_init__(self) -> None:
        self.columns = self.upper, self.lower
        self._strict = bool(self.differences[0] > 0)

    @property
    def sql(self) -> str:
        return f"{self.lower.sql} {'<' if self._strict else '<='} {self.upper.sql}"

    def broken(self, cells: Cells) -> Mask:
        return self._difference(cells) <= 0 if self._strict else self._difference(cells) < 0

    def proposals(self, column: Column, cells: Cells) -> list[Floats]:
        least = unit(column) * (column.support.step or column.support.spread * 1e-9)
        steps = [*self._donors(cells, _DONORS), self.differences[0], least * self._strict, least]
        found = [self._beside(column, cells, step) for step in steps]
        return [*map(column.snap, found), *map(column.round, found[-3:])]

    def adjust(self, cells: Cells) -> None:
        """The model cannot resolve a stay of days among dates of years, so real stays are lent."""
        spread = min(column.support.spread * unit(column) for column in self.columns)
        if (self.differences / spread).std() > _CLOSE:
            return
        for column in self.columns:
            difference = self._difference(cells)
            odd = (difference < self.differences[0]) | (difference > self.differences[-1])
            if (odd := odd & cells.is_free(column)).any():
                lent = self._beside(column, cells, self._donors(cells, 1)[0])
                cells.put(column, odd, column.dated(column.round(lent[odd])))

    def _difference(self, cells: Cells) -> Floats:
        return cells[self.upper] * unit(self.upper) - cells[self.lower] * unit(self.lower)

    def _donors(self, cells: Cells, count: int) -> Floats:
        chances = cells.chances(self.lower.number << 20 | self.upper.number, count)
        return self.differences[(chances * len(self.differences)).astype(np.intp)]

    def _beside(self, column: Column, cells: Cells, difference: Floats | float) -> Floats:
        other, sign = (self.lower, 1) if column is self.upper else (self.upper, -1)
        return (cells[other] * unit(other) + sign * difference) / unit(column)
