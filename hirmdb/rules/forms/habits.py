"""What a table's rows avoid, though no rule forbids it. Fills avoid it too, where they can."""

from dataclasses import dataclass

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.cells import Cells, Mask
from hirmdb.rules.columns import Column
from hirmdb.rules.forms.rule import Rule


class Habit(Rule):
    origin = "habit"

    @property
    def sql(self) -> str:
        return "true"

    def broken(self, cells: Cells) -> Mask:
        return np.zeros(len(cells), np.bool_)


@dataclass(eq=False)
class Strangers(Habit):
    """Levels that were never seen together, and that two fills of one row should not be."""

    first: Column
    second: Column
    pairs: Floats  # (2, pair)

    def __post_init__(self) -> None:
        self.columns = self.first, self.second

    def doubted(self, cells: Cells) -> Mask:
        both = cells.is_free(self.first) & cells.is_free(self.second)
        found = cells[self.first][both] + 1j * cells[self.second][both]
        both[both] = np.isin(found, self.pairs[0] + 1j * self.pairs[1])
        return both


class Void(Habit):
    """A stretch between two modes in which a column has no value, and which draws should skip."""

    def __init__(self, column: Column) -> None:
        self.columns = (column,)

    def doubted(self, cells: Cells) -> Mask:
        [column] = self.columns
        empty = np.interp(cells[column], *column.support.depths, 1, 1) == 0
        return np.asarray(empty & cells.is_free(column) & (cells.seeds is not None))
