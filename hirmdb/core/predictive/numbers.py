"""Numbers: mixtures of normal or Student t scores, seen on the user's scale."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from hirmdb._ext.mixtures import add_moments, add_normals
from hirmdb.core.predictive import student
from hirmdb.core.predictive.blocks import Blocks
from hirmdb.core.predictive.mixture import Components, Part
from hirmdb.core.predictive.outcome import Outcome, log_total, pooled
from hirmdb.core.predictive.recording import Recording
from hirmdb.core.system import Floats, Ints, Relation

_MOST_STEPS = 60
_CLOSE = 1e-5  # the error in a quantile's share, relative to the smaller tail


class Numbers(Outcome):
    """Totals are in the scale's standard units."""

    def __init__(self, relation: Relation) -> None:
        super().__init__(relation)
        assert relation.scale is not None
        self.scale = relation.scale
        self.recording = Recording(relation.scale, relation.values)

    def possible(self, values: Floats) -> NDArray[np.bool_]:
        return np.isfinite(values)

    def log_likelihood(self, blocks: Blocks, at: Ints, values: Floats, without: Floats) -> Floats:
        return self._log_density_of(values)(blocks.parameters(at, without), slice(None))

    def log_stored(self, blocks: Blocks, at: Ints, held: Floats, without: Floats) -> Floats:
        return student.log_density(blocks.parameters(at, without), held)

    def log_added(
        self, blocks: Blocks, at: Ints, values: Floats, without: Floats, keys: Ints
    ) -> Floats:
        parameters = blocks.parameters(at, without)
        if (shifts := blocks.shifts(keys)) is not None:
            parameters += shifts[:, None]
        return self._log_density_of(values)(parameters, slice(None))

    def summarise(self, part: Part, totals: Floats) -> None:
        rows, weights, parameters = part.components()
        parameters[:, 1] = student.variance(parameters)
        add_moments(rows, weights, parameters, self.recording.moments, totals)

    def point(self, totals: Floats) -> tuple[Floats, Floats]:
        means = self.scale.origin + totals[:, 0] * self.scale.unit
        return np.maximum(means, self.recording.least), totals[:, 1] - totals[:, 0] ** 2

    def cdf(self, parts: Iterable[Part], values: Floats, strict: bool) -> Floats:
        edges = self.recording.edge(values, strict)
        total = np.zeros(len(values))
        for found in map(Part.components, parts):
            total += _cdf_and_density(found, edges)[0]
        return total * (edges > -np.inf)

    def log_density(self, parts: Iterable[Part], values: Floats) -> Floats:
        return _log_mixture(parts, self._log_density_of(values), len(values))

    def probability(self, parts: Iterable[Part], values: Floats) -> Floats:
        masses = np.exp(_log_mixture(parts, self._log_mass_of(values), len(values)))
        return np.where(self.recording.gives(values), masses, 0)

    def quantile(self, parts: Iterable[Part], shares: Floats) -> Floats:
        """By Newton's method, kept between the components' own quantiles."""
        rows = len(shares)
        found = pooled(parts, rows)
        each = student.quantile(found.parameters, shares, found.rows)
        low, high = np.full(rows, np.inf), np.full(rows, -np.inf)
        np.minimum.at(low, found.rows, each)
        np.maximum.at(high, found.rows, each)
        scores, unsettled = np.clip(found.total(each, rows), low, high), low < high
        for _ in range(_MOST_STEPS):
            if not unsettled.any():
                break
            below, slope = _cdf_and_density(found, np.where(unsettled, scores, np.nan))
            excess = below - shares
            unsettled &= np.abs(excess) > _CLOSE * np.minimum(shares, 1 - shares)
            low, high = np.where(excess < 0, scores, low), np.where(excess < 0, high, scores)
            newton = scores - excess / np.maximum(slope, 1e-100)
            better = np.where((low < newton) & (newton < high), newton, (low + high) / 2)
            scores = np.where(unsettled, better, scores)
        return self.recording.value(scores)

    def _log_density_of(self, values: Floats) -> "OfComponents":
        if self.scale.whole:
            return self._log_mass_of(values)
        scores, logs = self.recording.score(values), self.recording.log_jacobian(values)
        return lambda parameters, rows: student.log_density(parameters, scores[rows]) + logs[rows]

    def _log_mass_of(self, values: Floats) -> "OfComponents":
        low, high, logs = self.recording.interval(values)
        return lambda parameters, rows: student.log_mass(
            parameters, low[rows], high[rows], logs[rows]
        )


# From components' parameters, and the rows whose values to take, to a log for each.
OfComponents = Callable[[Floats, Ints | slice], Floats]


def _cdf_and_density(found: Components, scores: Floats) -> Floats:
    """(2, row), at each row's score. Rows with NaN are passed over."""
    totals = np.zeros((len(scores), 2))
    if student.is_normal(found.parameters):
        add_normals(*found, scores, totals)
    else:
        found = found.where(~np.isnan(scores)[found.rows])
        at = scores[found.rows]
        totals[:, 0] = found.total(student.cdf(found.parameters, at), len(scores))
        totals[:, 1] = found.total(np.exp(student.log_density(found.parameters, at)), len(scores))
    return totals.T


def _log_mixture(parts: Iterable[Part], logs: OfComponents, rows: int) -> Floats:
    total = np.full(rows, -np.inf)
    for found in map(Part.components, parts):
        total = np.logaddexp(total, log_total(found, logs(found.parameters, found.rows), rows))
    return total
