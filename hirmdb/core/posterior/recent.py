"""The totals of the latest batches. A query that asks for a cell's PREDICT, its CONFIDENCE and the
PROBABILITY of each level needs the same totals each time."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from hirmdb.core.posterior import planner
from hirmdb.core.posterior.batch import Batch
from hirmdb.core.posterior.ensemble import Ensemble
from hirmdb.core.posterior.question import Mask, Wanted
from hirmdb.core.system import Floats

_Totals = tuple[int, planner.Rows, Floats, Mask]

_KEPT = 8  # batches, since several threads may ask
_MOST_ENTRIES = 1 << 19  # in one's evidence and totals


class Recent:
    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble = ensemble
        self._kept: deque[tuple[object, list[_Totals]]] = deque(maxlen=_KEPT)

    def totals(self, batch: Batch, wanted: Wanted) -> Iterable[_Totals]:
        """As `planner.totals`. The caller must not change the arrays."""
        found = planner.totals(self._ensemble, batch, wanted)
        width = sum(self._ensemble.outcomes[relation].width for relation in wanted)
        width += len(batch.evidence) + len(batch.features)
        if len(wanted) > 1 or len(batch) * width > _MOST_ENTRIES:
            return found
        parts = {-1: batch.keys}, wanted, batch.evidence, batch.features
        asked = batch.domains, [{n: np.asarray(a).tobytes() for n, a in p.items()} for p in parts]
        for question, totals in list(self._kept):
            if question == asked:
                return totals
        self._kept.appendleft((asked, totals := list(found)))
        return totals
