"""What the rest of the posterior asks of a likelihood."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from hirmdb.core.predictive.bundles import Bundles
from hirmdb.core.predictive.grid import Grid
from hirmdb.core.system import Floats, Ints


class Blocks(ABC):
    """One relation's statistics in one sample.

    `without` is a stored cell to take out of a block first, as `held` gives it, or NaN for none.
    """

    loadings: Floats = np.empty(0)  # (factor)

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.count = grid.size  # how many blocks a question's cell can lie in

    @property
    def nbytes(self) -> int:
        """The arrays held, and as much again for those made on demand."""
        return 2 * sum(a.nbytes for a in vars(self).values() if isinstance(a, np.ndarray)) + 1000

    @cached_property
    def table(self) -> Floats:
        """(block, parameter)"""
        return self.parameters(np.arange(self.count, dtype=np.int32), np.full(self.count, np.nan))

    def held(self, values: Floats, positions: Ints) -> Floats:
        """Stored cells, in the form in which the statistics hold them."""
        return values

    def shifts(self, keys: Ints) -> Floats | None:
        """(cell, parameter): what these cells' own entities add to their blocks' parameters."""
        return None

    @abstractmethod
    def parameters(self, blocks: Ints, without: Floats) -> Floats:
        """(block, parameter) of the predictive distribution, as the relation's outcome reads it."""

    @abstractmethod
    def add_evidence(self, bundles: Bundles) -> None:
        """Score entities' stored cells in each cluster that they might join."""


def taken_out(without: Floats) -> tuple[Floats, Floats]:
    """How many cells `without` stands for (0 or 1), and their value."""
    present = without == without
    return present.astype(np.float64), np.where(present, without, 0.0)
