"""The blocks into which one sample cuts one relation."""

import math
from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from hirmdb.core.predictive.listed import Cells, lacks_diagonal
from hirmdb.core.system import Floats, Ints, Sample


class Grid:
    """Blocks are numbered in row-major order. Each argument's last cluster is the fresh one.

    A symmetric relation has each cell counted in both of its mirror-image blocks.
    """

    def __init__(self, cells: Cells, index: int, sample: Sample, shape: Sequence[int]) -> None:
        self.cells = cells
        self.relation = cells.relation
        self.index = index  # of the relation
        self.sample = sample
        self.hyperparameters: Floats = sample.hyperparameters[index]
        subsystem = int(sample.subsystems[index])
        self.partitions = [sample.partitions[subsystem, d] for d in self.relation.domains]
        self.shape = tuple(shape)
        self.size = math.prod(shape)
        self.strides = [math.prod(shape[a + 1 :]) for a in range(len(shape))]

    def blocks_of(self, keys: Ints) -> Ints:
        """The block of each cell about stored entities."""
        blocks: Ints = self.partitions[0].clusters[keys[0]]
        for a in range(1, len(keys)):
            blocks = blocks * self.shape[a] + self.partitions[a].clusters[keys[a]]
        return blocks

    def tally(self, *amounts: Floats) -> list[Floats]:
        """Per block, the number of listed cells and the sum of each of the cells' amounts."""
        blocks = self.blocks_of(self.relation.keys)
        sums = [np.bincount(blocks, amount, self.size) for amount in (None, *amounts)]
        return [self.mirrored(total.astype(np.float64)) for total in sums]

    def mirrored(self, totals: Floats) -> Floats:
        """Pool the blocks (k, l) and (l, k) of a symmetric relation. Blocks are the first axis."""
        if not self.relation.symmetric:
            return totals
        square = totals.reshape(*self.shape, -1)
        apart = 1 - np.eye(self.shape[0])[:, :, None]
        return np.asarray(square + apart * square.swapaxes(0, 1)).reshape(totals.shape)

    @cached_property
    def exposed(self) -> list[Floats]:
        """By argument of a closed relation, the summed exposure of each cluster."""
        each = zip(self.partitions, self.cells.exposures, self.shape, strict=True)
        return [np.bincount(p.clusters, weights, n).astype(np.float64) for p, weights, n in each]

    def capacity(self) -> Floats:
        """How many cells each block of a closed relation has."""
        cells: Floats = reduce(np.multiply.outer, self.exposed, np.ones(()))
        relation = self.relation
        loopless = lacks_diagonal(relation) and not relation.kind.refers
        if loopless or relation.symmetric:
            first, second = self.cells.exposures
            loops = np.bincount(self.partitions[0].clusters, first * second, self.shape[0])
            pairs = (cells.diagonal() - loops) / (2 if relation.symmetric else 1)
            np.fill_diagonal(cells, pairs if loopless else pairs + loops)
        return cells.ravel()
