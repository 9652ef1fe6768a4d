"""Counts: mixtures of negative binomials."""

from collections.abc import Iterable

import numpy as np
import scipy
from numpy.typing import NDArray

from hirmdb._ext.gammas import log_rising
from hirmdb.core.predictive import Blocks
from hirmdb.core.predictive.mixture import Components, Part
from hirmdb.core.predictive.outcome import Outcome, pooled
from hirmdb.core.system import Floats, Ints

_LARGEST = 2.0**52


class Counts(Outcome):
    def possible(self, values: Floats) -> NDArray[np.bool_]:
        return np.asarray((values >= 0) & (values < _LARGEST) & (values == np.floor(values)))

    def log_likelihood(self, blocks: Blocks, at: Ints, values: Floats, without: Floats) -> Floats:
        parameters = blocks.parameters(at, without)
        shape, rate = parameters[..., 0], parameters[..., 1]
        shapes = np.broadcast_arrays(shape, values)[0]
        ways = log_rising(shapes, values) - scipy.special.gammaln(values + 1)
        return np.asarray(ways - shape * np.log1p(1 / rate) - values * np.log1p(rate))

    def summarise(self, part: Part, totals: Floats) -> None:
        part.add_parameters(totals, _moments)

    def point(self, totals: Floats) -> tuple[Floats, Floats]:
        return totals[:, 0], totals[:, 1] - totals[:, 0] ** 2

    def cdf(self, parts: Iterable[Part], values: Floats, strict: bool) -> Floats:
        limits = np.ceil(values) - 1 if strict else np.floor(values)
        total = np.zeros(len(values))
        for part in parts:
            total += _cdf(part.components(), limits)
        return total

    def quantile(self, parts: Iterable[Part], shares: Floats) -> Floats:
        """By bisection, between bounds from Cantelli's inequality."""
        found = pooled(parts, len(shares))
        mean, square = (found.total(m, len(shares)) for m in _moments(found.parameters).T)
        spread, odds = np.sqrt(square - mean**2), np.sqrt(shares / (1 - shares))
        low = np.maximum(np.floor(mean - spread / odds), 0)
        high = np.minimum(np.ceil(mean + spread * odds), _LARGEST)
        while (unsettled := low < high).any():
            found = found.where(unsettled[found.rows])
            middle = np.floor((low + high) / 2)
            enough = _cdf(found, middle) >= shares
            high = np.where(enough, middle, high)
            low = np.where(unsettled & ~enough, middle + 1, low)
        return np.asarray(low)


def _moments(parameters: Floats) -> Floats:
    shape, rate = parameters.T
    mean = shape / rate
    return np.stack([mean, mean * (1 + 1 / rate + mean)], axis=1)


def _cdf(found: Components, limits: Floats) -> Floats:
    shape, rate = found.parameters.T
    counts = np.clip(limits, 0, _LARGEST)[found.rows]
    below = scipy.special.betainc(shape, counts + 1, rate / (rate + 1))
    return found.total(below, len(limits)) * (limits >= 0)
