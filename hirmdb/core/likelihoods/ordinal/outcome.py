"""Ordered levels: mixtures of normal or Student t scores, cut into intervals."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.likelihoods.ordinal.ladder import Ladder
from hirmdb.core.predictive import UNSEEN, Numbers, student
from hirmdb.core.predictive.mixture import Components, Part
from hirmdb.core.predictive.numbers import OfComponents
from hirmdb.core.predictive.outcome import pooled
from hirmdb.core.system import Floats, Ints, Relation

_LEAST_MASS = 1e-15  # below this, a difference of two CDFs has no digits left


class Ordinals(Numbers):
    """Only the observed values have any probability. If it has `levels`, they stand for labels."""

    recording: Ladder

    def __init__(self, relation: Relation) -> None:
        super().__init__(relation)
        self.recording = Ladder(self.scale, relation.values, lambda: pooled(self.marginal(), 1))

    def possible(self, values: Floats) -> NDArray[np.bool_]:
        if self.relation.levels:
            return (values >= 0) & (values < self.relation.levels)
        return super().possible(values)

    def point(self, totals: Floats) -> tuple[Floats, Floats]:
        means, variances = super().point(totals)
        return np.clip(means, self.scale.lowest, self.scale.highest), variances

    def cdf(self, parts: Iterable[Part], values: Floats, strict: bool) -> Floats:
        edges = self.recording.edge(values, strict)
        below, total = np.zeros((2, len(values)))
        for found in self._sharpened(parts):
            below += found.total(student.cdf(found.parameters, edges[found.rows]), len(values))
            total += found.total(np.ones(len(found.rows)), len(values))
        return np.asarray(below / total)

    def quantile(self, parts: Iterable[Part], shares: Floats) -> Floats:
        below = self._cumulative(parts, len(shares))[:, 1:-1]
        return np.asarray(self.recording.levels[(below < shares[:, None]).sum(axis=1)])

    def probability(self, parts: Iterable[Part], values: Floats) -> Floats:
        masses = np.exp(self.log_density(parts, values))
        return masses if self.relation.levels else masses * self.recording.has(values)

    def log_density(self, parts: Iterable[Part], values: Floats) -> Floats:
        return np.where(self.possible(values), super().log_density(parts, values), np.log(UNSEEN))

    def by_label(self, parts: Iterable[Part], rows: int) -> Floats:
        table = np.zeros((rows, self.relation.levels))
        table[:, self.recording.levels.astype(np.intp)] = np.diff(self._cumulative(parts, rows))
        return table

    def _log_density_of(self, values: Floats) -> OfComponents:
        """A number that is no level is far more surprising than the level nearest to it."""
        ladder = self.recording
        places, penalties = ladder.nearest(values), np.where(ladder.has(values), 0, np.log(UNSEEN))

        def logs(parameters: Floats, rows: Ints | slice) -> Floats:
            sharper = ladder.sharpened(parameters)
            low, high = (student.cdf(sharper, ladder.edges[places[rows] + up]) for up in (0, 1))
            return np.asarray(np.log(np.maximum(high - low, _LEAST_MASS)) + penalties[rows])

        return logs

    def _cumulative(self, parts: Iterable[Part], rows: int) -> Floats:
        """(row, edge): the probability of a score below it."""
        below = np.zeros((len(self.recording.edges), rows))
        for found in self._sharpened(parts):
            for total, edge in zip(below[1:], self.recording.edges[1:], strict=True):
                total += found.total(student.cdf(found.parameters, edge), rows)
        return np.asarray((below / below[-1]).T)

    def _sharpened(self, parts: Iterable[Part]) -> Iterator[Components]:
        for found in map(Part.components, parts):
            yield found._replace(parameters=self.recording.sharpened(found.parameters))
