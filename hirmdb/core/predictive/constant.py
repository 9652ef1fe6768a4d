"""A number that has only ever had one value."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.predictive.blocks import Blocks
from hirmdb.core.predictive.mixture import Part
from hirmdb.core.predictive.outcome import UNSEEN, Outcome
from hirmdb.core.system import Floats, Ints, Relation


class Constant(Outcome):
    """It is certain, and so says nothing about anything else."""

    def __init__(self, relation: Relation) -> None:
        super().__init__(relation)
        self._value = float(relation.values[0])

    def possible(self, values: Floats) -> NDArray[np.bool_]:
        return np.asarray(values == self._value)

    def log_likelihood(self, blocks: Blocks, at: Ints, values: Floats, without: Floats) -> Floats:
        return np.zeros(np.broadcast(at, values).shape)

    def summarise(self, part: Part, totals: Floats) -> None:
        """No sample adds anything to what is certain."""

    def point(self, totals: Floats) -> tuple[Floats, Floats]:
        return np.full(len(totals), self._value), np.zeros(len(totals))

    def cdf(self, parts: Iterable[Part], values: Floats, strict: bool) -> Floats:
        return (self._value < values if strict else self._value <= values).astype(np.float64)

    def quantile(self, parts: Iterable[Part], shares: Floats) -> Floats:
        return np.full(len(shares), self._value)

    def log_density(self, parts: Iterable[Part], values: Floats) -> Floats:
        return np.where(self.possible(values), 0, np.log(UNSEEN))
