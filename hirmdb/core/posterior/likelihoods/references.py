"""Links to another domain: a Poisson count of links per block, seen from the owner."""

from typing import TYPE_CHECKING

import numpy as np

from hirmdb.core.posterior.grid import Grid
from hirmdb.core.posterior.likelihoods.base import taken_out
from hirmdb.core.posterior.likelihoods.counts import poisson_gain
from hirmdb.core.posterior.likelihoods.levels import LevelBlocks
from hirmdb.core.system import Floats, Ints

if TYPE_CHECKING:
    from hirmdb.core.posterior.bundles import Bundles
    from hirmdb.core.posterior.mixture import Part


class References(LevelBlocks):
    """To a question the blocks are the owner's clusters, and the levels are the targets.

    The parameters are, per cluster of targets, the ratio of a target's probability to its share.
    """

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.count = grid.shape[0]
        self._targets = grid.partitions[1].clusters
        self._links = grid.tally()[0].reshape(grid.shape)
        self._owners, self._exposed = grid.exposed

    def parameters(self, blocks: Ints, without: Floats) -> Floats:
        shape, rate = self.grid.hyperparameters[:2]
        absent, targets = taken_out(without)
        links = self._links[blocks]
        links[np.arange(len(blocks)), self._targets[targets.astype(np.intp)]] -= absent
        rates = (links + shape) / (np.outer(self._owners[blocks] - absent, self._exposed) + rate)
        return np.asarray(rates / (rates * self._exposed).sum(axis=1, keepdims=True))

    def probabilities(self, blocks: Ints, levels: Ints, without: Floats) -> Floats:
        clusters = self._targets[levels]
        ratios = self.table[blocks, clusters]
        if (without == without).any():
            blocks, clusters, without = np.broadcast_arrays(blocks, clusters, without)
            own = without == without
            left = self.parameters(blocks[own], without[own])
            ratios[own] = left[np.arange(len(left)), clusters[own]]
        return np.asarray(ratios * self.grid.relation.shares[levels])

    def summarise(self, part: "Part", totals: Floats) -> None:
        ratios = np.zeros((len(totals), len(self._exposed)))
        part.add_parameters(ratios)
        totals[:, :-1] += ratios.take(self._targets, axis=1) * self.grid.relation.shares

    def add_evidence(self, bundles: "Bundles") -> None:
        """The links that point at an entity."""
        gain = poisson_gain(self.grid.capacity(), self._links.ravel(), self.grid.hyperparameters)
        bundles.add(gain, [bundles.sizes, bundles.sums()])
