"""What an entity's cells in relations of higher arity say of its cluster, kept per entity."""

import numpy as np

from hirmdb.core.posterior.ensemble import Ensemble
from hirmdb.core.predictive.bundles import Bundles
from hirmdb.core.predictive.mixture import Singles
from hirmdb.core.system import Ints

_MOST_KEPT = 1 << 20  # scores; beyond that only the latest entities' are kept
_AHEAD = 3  # further entities to score, per entity that is kept
_MOST_BUNDLES = 1 << 19  # scored at once


class Links:
    def __init__(self, ensemble: Ensemble, sample: int, subsystem: int, domain: int) -> None:
        self._ensemble, self._sample = ensemble, sample
        subsystems = ensemble.samples[sample].subsystems
        self._places = [(r, a) for r, a in ensemble.places[domain] if subsystems[r] == subsystem]
        self.exist = bool(self._places)
        self._clusters = len(ensemble.cluster_sizes(sample, subsystem, domain))
        self._entities = ensemble.system.sizes[domain]
        most = min(self._entities * (self._clusters + 1), _MOST_KEPT)
        self.nbytes = 4 * most * self.exist
        # Entities in order, and their scores. Threads replace the pair whole.
        self._kept = np.empty(0, np.int32), np.empty((0, self._clusters), np.float32)

    def scores(self, entities: Ints) -> Singles:
        """(entity, cluster): the log probability of its cells there, less the greatest."""
        known, scores = self._kept
        listed = np.append(known, -1)[known.searchsorted(entities)] == entities
        missing = np.unique(entities[~listed])
        if len(missing):
            if self._entities * self._clusters <= _MOST_KEPT:
                # Work ahead, so that many small batches cost little more than one large one.
                unknown = np.delete(np.arange(self._entities, dtype=np.int32), known)
                missing = np.union1d(missing, unknown[: _AHEAD * len(known)])
            elif scores.size + len(missing) * self._clusters > _MOST_KEPT:
                needed = np.isin(known, entities)
                known, scores = known[needed], scores[needed]
            places = known.searchsorted(missing)
            scores = np.insert(scores, places, self._work_out(missing), axis=0)
            known = np.insert(known, places, missing)
            self._kept = known, scores
        return scores.take(known.searchsorted(entities), axis=0)

    def _work_out(self, entities: Ints) -> Singles:
        scores = np.zeros((len(entities), self._clusters))
        for relation, argument in self._places:
            blocks = self._ensemble.blocks(self._sample, relation)
            step = max(_MOST_BUNDLES * self._clusters // blocks.grid.size, 1)
            for start in range(0, len(entities), step):
                some = slice(start, start + step)
                blocks.add_evidence(Bundles(blocks.grid, argument, entities[some], scores[some]))
        return np.asarray(scores - scores.max(axis=1, keepdims=True), np.float32)
