"""The quick way to a cell of higher arity: look its block up in every sample."""

import math
import weakref

import numpy as np

from hirmdb._ext.lookups import gather, gather_numbers
from hirmdb.core.effects import TRAITS, traits_of
from hirmdb.core.likelihoods.category.blocks import Dirichlet
from hirmdb.core.posterior.braided import Braided
from hirmdb.core.posterior.ensemble import Ensemble
from hirmdb.core.predictive import Blocks, Levels, Numbers, Outcome, student
from hirmdb.core.predictive.mixture import Part
from hirmdb.core.system import Floats, Ints

_MOST_ENTRIES = 1 << 24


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
        self.nbytes, self._relation = 0, relation
        braided = ensemble.braided.get(relation)
        # A proxy, since it holds the cache that holds this.
        self._braided: Braided | None = weakref.proxy(braided) if braided else None
        if self._braided:  # which has its own tables
            self.usable = True
        elif self.usable:
            self._build(ensemble, relation)

    @classmethod
    def of(cls, ensemble: Ensemble, relation: int) -> "Stack":
        return ensemble.cache.get(("stack", relation), lambda: cls(ensemble, relation))

    def totals(self, keys: Ints, stored: Floats) -> Floats:
        """For cells about stored entities, with their stored levels or NaN."""
        if self._braided:
            return self._braided.totals(self._relation, keys)
        entities = np.ascontiguousarray(keys + self._firsts)
        places = self._clusters, entities, self._strides, self._starts
        if self._traits:
            keys, (first, second) = np.ascontiguousarray(keys), self._traits
            return gather_numbers(*places, self._table, keys, first, second, self._moments)
        return gather(*places, self._table, self._width, stored)

    def _build(self, ensemble: Ensemble, relation: int) -> None:
        outcome, domains = ensemble.outcomes[relation], ensemble.cells[relation].domains
        grids, tables = [], []
        for sample in range(len(ensemble.samples)):
            blocks = ensemble.blocks(sample, relation)
            grids.append(blocks.grid)
            tables.append(_table(outcome, blocks, len(ensemble.samples)))
        self._width, self._table = outcome.width, np.concatenate(tables, axis=None)
        self._starts = np.cumsum([0, *(table.size for table in tables[:-1])], dtype=np.int32)
        strides = np.array([grid.strides for grid in grids], np.int32) * tables[0].shape[1]
        self._strides = strides.T.copy()
        distinct = sorted(set(domains))
        firsts = np.cumsum([0, *(ensemble.system.sizes[domain] for domain in distinct)])
        self._firsts = np.array([[firsts[distinct.index(d)]] for d in domains], np.int32)
        self._clusters = np.empty((firsts[-1], len(grids)), np.uint16)  # (entity, sample)
        for sample, grid in enumerate(grids):
            clusters = [grid.partitions[domains.index(d)].clusters for d in distinct]
            self._clusters[:, sample] = np.concatenate(clusters)
        self._traits = []  # (argument)(entity, trait, sample)
        if isinstance(outcome, Numbers) and traits_of(ensemble.samples[0], relation):
            each = ([TRAITS.of(s)[relation, at] for s in ensemble.samples] for at in (0, 1))
            self._traits = [np.stack(own, axis=-1) for own in each]
            self._moments = outcome.recording.moments
        self.nbytes = sum(array.nbytes for array in (self._table, self._clusters, *self._traits))


def _table(outcome: Outcome, blocks: Blocks, samples: int) -> Floats:
    """Each block's totals and their weights, as `gather` reads them; with traits, its parameters.

    For a stored cell, a sample's probabilities without that cell are weighted by one over the
    probability of its own level. That leaves each level's count over the own level's less one.
    """
    if isinstance(blocks, Dirichlet):
        counts = blocks.counts + blocks.prior
        unstored = 1 / (blocks.cells[:, None] + blocks.strength)
        return np.hstack([counts, unstored, 1 / (np.maximum(blocks.counts - 1, 0) + blocks.prior)])
    if isinstance(outcome, Numbers) and traits_of(blocks.grid.sample, blocks.grid.index):
        variances = student.variance(blocks.table)
        spreads = 1 / (1 + variances**-0.5)
        return np.stack([blocks.table[:, 0], variances, spreads], axis=1)
    each = Part.certain(blocks, np.arange(blocks.count, dtype=np.int32))
    return np.hstack(
        [outcome.totals([each], blocks.count), np.full((blocks.count, 1), 1 / samples)]
    )
