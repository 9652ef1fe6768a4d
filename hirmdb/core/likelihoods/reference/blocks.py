"""Links to another domain: a Poisson count of links per block, seen from the owner."""

import numpy as np

from hirmdb.core.likelihoods.count.blocks import gamma_posterior, poisson_gain
from hirmdb.core.predictive.blocks import taken_out
from hirmdb.core.predictive.bundles import Bundles
from hirmdb.core.predictive.grid import Grid
from hirmdb.core.predictive.levels import LevelBlocks
from hirmdb.core.predictive.mixture import Part
from hirmdb.core.system import Floats, Ints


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
        absent, targets = taken_out(without)
        links = self._links[blocks]
        links[np.arange(len(blocks)), self._targets[targets.astype(np.intp)]] -= absent
        exposures = np.outer(self._owners[blocks] - absent, self._exposed)
        rates = np.divide(*gamma_posterior(self.grid.hyperparameters, exposures, links))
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

    def summarise(self, part: Part, totals: Floats) -> None:
        ratios = np.zeros((len(totals), len(self._exposed)))
        part.add_parameters(ratios)
        totals[:, :-1] += ratios.take(self._targets, axis=1) * self.grid.relation.shares

    def add_evidence(self, bundles: Bundles) -> None:
        """The links that point at an entity."""
        gain = poisson_gain(self.grid.capacity(), self._links.ravel(), self.grid.hyperparameters)
        bundles.add(gain, [bundles.sizes, bundles.sums()])
