"""What an entity's cells in relations of higher arity say of its cluster, kept per entity."""

import numpy as np

from hirmdb.posterior.bundles import Bundles
from hirmdb.posterior.ensemble import Ensemble
from hirmdb.posterior.mixture import Singles
from hirmdb.system import Ints

_MOST_KEPT = 1 << 21  # scores; beyond that they are worked out afresh for each batch
_MOST_BUNDLES = 1 << 19  # scored at once


class Links:
    def __init__(self, ensemble: Ensemble, sample: int, subsystem: int, domain: int) -> None:
        self._ensemble, self._sample = ensemble, sample
        subsystems = ensemble.samples[sample].subsystems
        self._places = [(r, a) for r, a in ensemble.places[domain] if subsystems[r] == subsystem]
        self.exist = bool(self._places)
        self._clusters = len(ensemble.cluster_sizes(sample, subsystem, domain))
        size = ensemble.system.sizes[domain]
        kept = size if self.exist and size * self._clusters <= _MOST_KEPT else 0
        self._kept = np.empty((kept, self._clusters), np.float32)
        self._known = np.zeros(kept, np.bool_)
        self.nbytes = self._kept.nbytes

    def scores(self, entities: Ints) -> Singles:
        """(entity, cluster): the log probability of its cells there, less the greatest."""
        if not len(self._kept):
            distinct, which = np.unique(entities, return_inverse=True)
            return self._work_out(distinct)[which]
        missing = np.unique(entities[~self._known[entities]])
        if len(missing):
            self._kept[missing] = self._work_out(missing)
            self._known[missing] = True
        return self._kept[entities]

    def _work_out(self, entities: Ints) -> Singles:
        scores = np.zeros((len(entities), self._clusters))
        for relation, argument in self._places:
            blocks = self._ensemble.blocks(self._sample, relation)
            step = max(_MOST_BUNDLES * self._clusters // blocks.grid.size, 1)
            for start in range(0, len(entities), step):
                some = slice(start, start + step)
                blocks.add_evidence(Bundles(blocks.grid, argument, entities[some], scores[some]))
        return np.asarray(scores - scores.max(axis=1, keepdims=True), np.float32)
