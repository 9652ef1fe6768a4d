"""The quick way to a cell of higher arity: look its block up in every sample."""

import math

import numpy as np

from hirmdb._ext.lookups import gather
from hirmdb.posterior.ensemble import Ensemble
from hirmdb.posterior.likelihoods.levels import Dirichlet
from hirmdb.posterior.mixture import Part
from hirmdb.posterior.outcomes import Levels
from hirmdb.system import Floats, Ints

_MOST_ENTRIES = 1 << 25


class Stack:
    """All samples' tables of one relation. It gives the same totals as `Tuples` with no one unsure.

    `usable` is false where the tables would be too large.
    """

    def __init__(self, ensemble: Ensemble, relation: int) -> None:
        outcome, domains = ensemble.outcomes[relation], ensemble.cells[relation].domains
        samples = range(len(ensemble.samples))
        subsystems = [int(sample.subsystems[relation]) for sample in ensemble.samples]
        shapes = [
            [len(ensemble.cluster_sizes(s, subsystems[s], d)) for d in domains] for s in samples
        ]
        # Only for levels can a cell's own value be taken out by arithmetic on the table.
        self.removes = isinstance(outcome, Levels)
        self.usable = (
            sum(map(math.prod, shapes)) * outcome.width <= _MOST_ENTRIES
            and max(map(max, shapes)) <= np.iinfo(np.uint16).max
            and (not isinstance(outcome, Levels) or outcome.few)
        )
        self.nbytes = 0
        if self.usable:
            self._build(ensemble, relation)

    @classmethod
    def of(cls, ensemble: Ensemble, relation: int) -> "Stack":
        return ensemble.cache.get(("stack", relation), lambda: cls(ensemble, relation))

    def totals(self, keys: Ints, stored: Floats) -> Floats:
        """For cells about stored entities, with their stored levels or NaN."""
        entities = np.ascontiguousarray(keys + self._firsts)
        return gather(self._clusters, entities, self._strides, self._starts, self._table, stored)

    def _build(self, ensemble: Ensemble, relation: int) -> None:
        outcome, domains = ensemble.outcomes[relation], ensemble.cells[relation].domains
        grids, tables = [], []
        for sample in range(len(ensemble.samples)):
            blocks = ensemble.blocks(sample, relation)
            each = Part.certain(blocks, np.arange(blocks.count, dtype=np.int32))
            table, mass = outcome.totals([each], blocks.count), np.ones((blocks.count, 1))
            if isinstance(blocks, Dirichlet):
                table, mass = blocks.counts + blocks.prior, blocks.cells[:, None] + blocks.strength
            grids.append(blocks.grid)
            tables.append(np.hstack([table, 1 / mass / len(ensemble.samples)]))
        self._table = np.concatenate(tables)
        self._starts = np.cumsum([0, *map(len, tables[:-1])], dtype=np.int32)
        self._strides = np.array([grid.strides for grid in grids], np.int32).T.copy()
        distinct = sorted(set(domains))
        firsts = np.cumsum([0, *(ensemble.system.sizes[domain] for domain in distinct)])
        self._firsts = np.array([[firsts[distinct.index(d)]] for d in domains], np.int32)
        self._clusters = np.empty((firsts[-1], len(grids)), np.uint16)  # (entity, sample)
        for sample, grid in enumerate(grids):
            clusters = [grid.partitions[domains.index(d)].clusters for d in distinct]
            self._clusters[:, sample] = np.concatenate(clusters)
        self.nbytes = self._table.nbytes + self._clusters.nbytes
