"""The Dirichlet-categorical likelihood, of which the beta-Bernoulli is the two-level case."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hirmdb._ext.gammas import log_rising
from hirmdb._ext.sparse_counts import add_counts
from hirmdb.core.predictive.blocks import taken_out
from hirmdb.core.predictive.bundles import Bundles
from hirmdb.core.predictive.grid import Grid
from hirmdb.core.predictive.levels import FEW_LEVELS, LevelBlocks
from hirmdb.core.predictive.mixture import Part
from hirmdb.core.system import Floats, Ints


class Dirichlet(LevelBlocks):
    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.prior = self.prior_counts()
        self.strength = float(self.prior.sum())
        self.cells = self._tally()

    def prior_counts(self) -> Floats:
        return np.asarray(self.grid.hyperparameters[0] * self.grid.relation.shares)

    def parameters(self, blocks: Ints, without: Floats) -> Floats:
        levels = np.arange(len(self.prior), dtype=np.int32)
        return self.probabilities(blocks[:, None], levels, without[:, None])

    def probabilities(self, blocks: Ints, levels: Ints, without: Floats) -> Floats:
        counts = self._counts(blocks, levels) - (levels == without)
        cells = self.cells[blocks] - (without == without)
        return np.asarray((counts + self.prior[levels]) / (cells + self.strength))

    def add_evidence(self, bundles: Bundles) -> None:
        def of_level(blocks: Ints, tallies: Floats, inside: bool) -> Floats:
            levels, counts = tallies[0].astype(np.int32), tallies[1]
            before = self._counts(blocks, levels) - inside * counts
            return log_rising(np.maximum(before, 0) + self.prior[levels], counts)

        def of_any(blocks: Ints, tallies: Floats, inside: bool) -> Floats:
            before = self.cells.take(blocks) - inside * tallies[0]
            return -log_rising(np.maximum(before, 0) + self.strength, tallies[0])

        if self.grid.relation.closed:
            ones = bundles.sums()
            every = np.arange(len(ones))
            bundles.add(of_level, [np.ones_like(ones), ones], every[ones > 0])
            bundles.add(of_level, [np.zeros_like(ones), bundles.sizes - ones])
        else:
            values = self.grid.relation.values[bundles.cells]
            codes = bundles.of_cell.astype(np.int64) * len(self.prior) + values
            codes, counts = np.unique(codes, return_counts=True)
            owners, levels = np.divmod(codes, len(self.prior))
            bundles.add_each(of_level, np.array([levels, counts], np.float64), owners)
        bundles.add(of_any, [bundles.sizes])

    def _tally(self) -> Floats:
        """Count the levels in each block, and return its number of cells."""
        grid, levels = self.grid, len(self.prior)
        codes = grid.blocks_of(grid.relation.keys) * np.int64(levels) + grid.relation.values
        counts = np.bincount(codes, minlength=grid.size * levels).astype(np.float64)
        self.counts = grid.mirrored(counts.reshape(grid.size, levels))
        if grid.relation.closed:
            self.counts[:, 0] = grid.capacity() - self.counts[:, 1]
        return np.asarray(self.counts.sum(axis=1))

    def _counts(self, blocks: Ints, levels: Ints) -> Floats:
        return self.counts.take(blocks * np.int64(len(self.prior)) + levels)


class SparseDirichlet(Dirichlet):
    """Keeps only the counts that are not zero, so memory does not grow as levels times blocks."""

    def summarise(self, part: Part, totals: Floats) -> None:
        found, blocks, without = part.placements()
        absent, levels = taken_out(without)
        each = found.weights / (self.cells[blocks] - absent + self.strength)
        add_counts(found.rows, blocks, each, *self._by_block, totals)
        own = absent > 0
        totals[found.rows[own], levels[own].astype(np.intp)] -= each[own]
        totals[:, -1] += np.bincount(found.rows, each, len(totals)) * self.strength

    def _tally(self) -> Floats:
        grid, relation = self.grid, self.grid.relation
        blocks, values = grid.blocks_of(relation.keys), relation.values
        if relation.symmetric:
            images = grid.blocks_of(relation.keys[::-1])
            values = np.append(values, values[images != blocks])
            blocks = np.append(blocks, images[images != blocks])
        codes, counts = np.unique(values * np.int64(self.count) + blocks, return_counts=True)
        self._codes = np.append(codes, np.iinfo(np.int64).max)
        self._numbers = np.append(counts, 0).astype(np.float32)
        return np.bincount(blocks, minlength=self.count).astype(np.float64)

    def _counts(self, blocks: Ints, levels: Ints) -> Floats:
        codes = levels * np.int64(self.count) + blocks
        at = np.searchsorted(self._codes, codes)
        return np.where(self._codes[at] == codes, self._numbers[at], np.float64(0))

    @cached_property
    def _by_block(self) -> tuple[NDArray[np.int64], Ints, NDArray[np.float32]]:
        """Where each block's counts start, their levels, and the counts."""
        levels, blocks = np.divmod(self._codes[:-1], self.count)
        order = blocks.argsort(kind="stable")
        starts = blocks[order].searchsorted(np.arange(self.count + 1)).astype(np.int64)
        return starts, levels[order].astype(np.int32), self._numbers[order]


def dirichlet(grid: Grid) -> Dirichlet:
    return SparseDirichlet(grid) if grid.relation.levels > FEW_LEVELS else Dirichlet(grid)
