"""An entity's cells in relations of higher arity, as evidence of its cluster."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from hirmdb._ext.mixtures import add_rows
from hirmdb.core.predictive.grid import Grid
from hirmdb.core.system import Floats, Ints

# From blocks and tallies (statistic, ...), which broadcast, to the log probability of cells with
# those tallies. The flag says that the blocks hold those cells already.
Gain = Callable[[Ints, Floats, bool], Floats]
Indices = NDArray[np.intp]

_MOST_SCORES = 1 << 19  # worked out at once


class Bundles:
    """Some entities' cells at one argument, bundled by entity and by the others' clusters.

    Whichever cluster the entity joins, a bundle lands in one block, and is scored jointly there.
    Cells that relate an entity to itself are left out.
    """

    def __init__(self, grid: Grid, argument: int, entities: Ints, scores: Floats) -> None:
        """`scores` is (entity, cluster), and is added to."""
        self._grid, self._argument, self._scores = grid, argument, scores
        self._homes = grid.partitions[argument].clusters[entities]
        owners, self.cells, keys = self._cells_about(entities)
        offsets = grid.blocks_of(keys) - self._homes[owners] * grid.strides[argument]
        codes = owners * np.int64(grid.size) + offsets
        if grid.relation.closed:
            every, self.sizes = self._capacities(entities)
            self.of_cell = every.searchsorted(codes)
        else:
            every, self.of_cell = np.unique(codes, return_inverse=True)
            self.sizes = self.sums()
        self._owners, self._offsets = (a.astype(np.int32) for a in np.divmod(every, grid.size))

    def sums(self, amounts: Floats | None = None) -> Floats:
        """Per bundle, the sum of its listed cells' amounts, or else their number."""
        length = len(self.sizes) if self._grid.relation.closed else 0
        return np.bincount(self.of_cell, amounts, length).astype(np.float64)

    def add(self, gain: Gain, tallies: Sequence[Floats], only: Indices | None = None) -> None:
        """Score the bundles, given their tallies."""
        chosen = np.arange(len(self.sizes)) if only is None else only
        self.add_each(gain, np.take(tallies, chosen, axis=1), chosen)

    def add_each(self, gain: Gain, tallies: Floats, bundles: Indices) -> None:
        """Score pieces of bundles, each with its own tallies."""
        stride, clusters = self._grid.strides[self._argument], self._scores.shape[1]
        candidates = np.arange(clusters, dtype=np.int32) * stride
        owners, offsets = self._owners[bundles], self._offsets[bundles]
        homes = self._homes[owners]
        firsts, which = _distinct(np.vstack([tallies, offsets]))
        inside = gain(offsets + homes * stride, tallies, True)
        step = max(_MOST_SCORES // clusters, 1)
        for start in range(0, len(firsts), step):
            some = firsts[start : start + step]
            table = gain(offsets[some, None] + candidates, tallies[:, some, None], False)
            at = np.flatnonzero((start <= which) & (which < start + step))
            entries = (which[at] - start).astype(np.int32)
            add_rows(table, entries, owners[at], homes[at], inside[at], self._scores)

    def _cells_about(self, entities: Ints) -> tuple[Ints, Ints, Ints]:
        """Which entity, which cell, and the cell's keys with that entity at the argument."""
        relation, argument = self._grid.relation, self._argument
        owners, cells = self._grid.cells.about(argument, entities)
        keys = relation.keys.take(cells, axis=1)
        if relation.symmetric:
            more_owners, more = self._grid.cells.about(1, entities)
            owners, cells = np.append(owners, more_owners), np.append(cells, more)
            keys = np.hstack([keys, relation.keys[::-1, more]])
        alike = np.equal(relation.domains, relation.domains[argument])
        once = (keys[alike] == keys[argument]).sum(axis=0) == 1
        return owners[once], cells[once], keys[:, once]

    def _capacities(self, entities: Ints) -> tuple[NDArray[np.int64], Floats]:
        """The code and size of every bundle of a closed relation that has any cells."""
        grid, argument = self._grid, self._argument
        domains, exposures = grid.relation.domains, grid.cells.exposures
        sizes = exposures[argument][entities, None]
        offsets = np.zeros(1, np.int64)
        for other in np.delete(np.arange(len(domains)), argument):
            exposed = np.tile(grid.exposed[other], (len(entities), 1))
            if domains[other] == domains[argument]:
                exposed[np.arange(len(entities)), self._homes] -= exposures[other][entities]
            sizes = (sizes[:, :, None] * exposed[:, None]).reshape(len(entities), -1)
            offsets = np.add.outer(
                offsets, np.arange(grid.shape[other]) * grid.strides[other]
            ).ravel()
        codes = np.add.outer(np.arange(len(entities)) * grid.size, offsets)
        return codes[sizes > 0], sizes[sizes > 0]


def _distinct(columns: Floats) -> tuple[Indices, Indices]:
    """One column of each kind, and each column's kind."""
    # Equal columns get equal keys, and so lie side by side unless another has that key too.
    order = np.einsum("sc,s->c", columns, np.exp(np.arange(len(columns)) * 2.5)).argsort()
    ordered = columns.take(order, axis=1)
    new = np.ones(len(order), np.bool_)
    new[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    which = np.empty_like(order)
    which[order] = new.cumsum() - 1
    return order[new], which
