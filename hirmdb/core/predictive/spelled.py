"""Predictive distributions that are worked out row by row, in the guise of blocks."""

from typing import NamedTuple

import numpy as np

from hirmdb.core.predictive.bundles import Bundles
from hirmdb.core.predictive.levels import LevelBlocks
from hirmdb.core.predictive.mixture import Membership, Part
from hirmdb.core.system import Floats, Ints


class _Listed(LevelBlocks):
    def __init__(self, table: Floats) -> None:
        self.table, self.count = table, len(table)

    def parameters(self, blocks: Ints, without: Floats) -> Floats:
        return self.table[blocks]

    def probabilities(self, blocks: Ints, levels: Ints, without: Floats) -> Floats:
        return self.table[blocks, levels]

    def add_evidence(self, bundles: Bundles) -> None:
        raise TypeError("These are no blocks of a sample, and have no stored cells.")


class Spelled(NamedTuple):
    """A mixture for each of some cells. Those of cell i are starts[i] up to starts[i + 1]."""

    starts: Ints
    shares: Floats  # (component)
    parameters: Floats  # (component, parameter), as the relation's outcome reads them

    @classmethod
    def of_levels(cls, probabilities: Floats) -> "Spelled":
        cells = len(probabilities)
        return cls(np.arange(cells + 1, dtype=np.int32), np.ones(cells), probabilities)

    def part(self, rows: Ints, weights: Floats) -> Part:
        components = np.arange(len(self.shares), dtype=np.int32)
        membership = Membership(self.starts, components, self.shares)
        cells = np.arange(len(rows), dtype=np.int32)
        return Part(_Listed(self.parameters), membership, cells, rows, weights)
