"""The blocks of a boolean relation in a braid. They hold what they say of the cells."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hirmdb._ext.gammas import log_rising
from hirmdb._ext.pair_chances import count_says
from hirmdb.core.effects.braids import Bytes
from hirmdb.core.predictive.bundles import Bundles
from hirmdb.core.predictive.grid import Grid
from hirmdb.core.predictive.levels import LevelBlocks
from hirmdb.core.system import Floats, Ints


class Tabulated(LevelBlocks):
    """Blocks whose probabilities (block, value) are worked out elsewhere, with no cell in them."""

    chances: Callable[[], Floats]

    @cached_property
    def table(self) -> Floats:
        return self.chances()

    def parameters(self, blocks: Ints, without: Floats) -> Floats:
        return self.table[blocks]

    def probabilities(self, blocks: Ints, levels: Ints, without: Floats) -> Floats:
        return self.table[blocks, levels]

    def add_evidence(self, bundles: Bundles) -> None:
        """They hold no cells."""


class Gated(Tabulated):
    """`chances` are for a pair of new entities, of which nothing else is known."""

    def __init__(self, grid: Grid, says: Bytes) -> None:
        super().__init__(grid)
        self.says = says
        first, second = (np.ascontiguousarray(each.clusters) for each in grid.partitions)
        counts = grid.mirrored(count_says(grid.cells.keys, says, first, second, *grid.shape))
        if grid.relation.closed:
            counts[:, 0] = np.maximum(grid.capacity() - counts[:, 1], 0)
        self._prior = grid.hyperparameters[1::-1]
        self.counts = counts + self._prior  # (block, value)

    def add_evidence(self, bundles: Bundles) -> None:
        def gain(blocks: Ints, tallies: Floats, inside: bool) -> Floats:
            zeros, ones = (
                np.maximum(self.counts[blocks, value] - inside * tallies[value], self._prior[value])
                for value in (0, 1)
            )
            together = log_rising(zeros + ones, tallies[0] + tallies[1])
            return log_rising(zeros, tallies[0]) + log_rising(ones, tallies[1]) - together

        says = self.says[bundles.cells]
        ones = bundles.sums(1.0 * (says == 1))
        closed = self.grid.relation.closed
        bundles.add(
            gain, [bundles.sizes - ones if closed else bundles.sums(1.0 * (says == 0)), ones]
        )
