"""How a score becomes a recorded number, and back."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.scale import Scale
from hirmdb.core.system import Floats

_HEAP = 0.05  # the share of a column that one value must have to keep a probability of its own
_HUGE = np.finfo(np.float64).max
_FARTHEST = 1e100  # in standard units

# The table of moments: how far it reaches beyond the scale's knots, and its points.
_MARGIN = 3.0
_LOCATIONS = 257
_SPREADS = 20
_NODES = np.linspace(-4.2, 4.2, 29)


class Moments(NamedTuple):
    """Of a value in standard units, given that its score is normal."""

    first: float  # the locations are first, first + gap, ...
    gap: float
    # (location, spread, 2): the mean, and the variance over that of the score. Spread i of n
    # stands for the standard deviation s with s / (s + 1) = i / n.
    table: Floats


class Recording:
    """A score is mapped back by the scale, and then moved to a value that could be recorded.

    It is drawn to a heap of equal values if it lies within half a step of one, else rounded if all
    observed values are whole, and it is raised to 0 if no observed value is negative.
    """

    def __init__(self, scale: Scale, observed: Floats) -> None:
        self.scale = scale
        self.least = 0.0 if scale.lowest >= 0 else -np.inf
        self._observed = observed
        # Half the width of the interval that a value stands for, in steps.
        self._half = 0.5 / scale.unit / scale.step if scale.whole else 0.5
        self._wide = self._half < 0.49  # whole numbers, of which no two are neighbours

    def score(self, values: Floats, steps: float | Floats = 0.0) -> Floats:
        reach = min(self.scale.unit * _FARTHEST + abs(self.scale.origin), _HUGE)
        return self.scale.forward(np.clip(values, -reach, reach), steps)

    def value(self, scores: Floats) -> Floats:
        with np.errstate(over="ignore"):
            values = np.clip(self.scale.inverse(scores), max(self.least, -_HUGE), _HUGE)
        heaps, near = self._nearest_heap(values)
        return np.where(near, heaps, np.round(values) + 0.0 if self.scale.whole else values)

    def gives(self, values: Floats) -> NDArray[np.bool_]:
        """Which values have a probability. A whole number within a heap's step has none."""
        found = values >= self.least
        if self.scale.whole:
            found &= values == np.round(values)
        if self._wide:
            (heaps, below), (_, above) = (self._nearest_heap(values + by) for by in (-0.5, 0.5))
            found &= ~(below & above & (values != heaps))
        return found

    def edge(self, values: Floats, strict: bool) -> Floats:
        """The score below which the recorded value is at most, or less than, each value."""
        if self.scale.whole:
            values = np.ceil(values) if strict else np.floor(values)
            scores = self._end(values, -1 if strict else 1)
        else:
            heaps, near = self._nearest_heap(values)
            above = values > heaps if strict else values >= heaps
            ends = np.where(above, self.score(heaps, 0.5), self.score(heaps, -0.5))
            scores = np.where(near, ends, self.score(values))
        return np.where(values <= self.least if strict else values < self.least, -np.inf, scores)

    def interval(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The scores that each value stands for: the two ends, and the log of the width."""
        low, high = self._end(values, -1), self._end(values, 1)
        log_width = np.log(self._slope(values)) + np.log(2 * self._half * self.scale.step)
        np.log(high - low, out=log_width, where=high - low > 1e-6)
        return np.where(values == self.least, -np.inf, low), high, log_width

    def log_jacobian(self, values: Floats) -> Floats:
        """What turns a score's density into a value's, or into a whole number's probability."""
        if self.scale.whole:
            return self.interval(values)[2]
        return np.asarray(np.log(self._slope(values)) - np.log(self.scale.unit))

    @cached_property
    def moments(self) -> Moments:
        scale = self.scale
        ends = scale.heights[0] - _MARGIN, scale.heights[-1] + _MARGIN
        locations, gap = np.linspace(*ends, _LOCATIONS, retstep=True)
        shares = np.maximum(np.arange(_SPREADS) / _SPREADS, 1e-3)
        spreads = shares / (1 - shares)
        weights = np.exp(-(_NODES**2) / 2)
        weights /= weights.sum()
        # The scale's inverse, continued far enough for the widest spread.
        far = _MARGIN + spreads[-1] * _NODES[-1]
        heights = np.concatenate([scale.heights[:1] - far, scale.heights, scale.heights[-1:] + far])
        knots = replace(scale, origin=0.0, unit=1.0).inverse(heights)
        points = np.interp(
            np.multiply.outer(spreads, _NODES)[..., None] + locations, heights, knots
        )
        np.maximum(points, scale.standard(np.array(self.least)), out=points)
        means = np.einsum("snl,n->sl", points, weights)
        points -= means[:, None]
        ratios = np.einsum("snl,snl,n->ls", points, points, weights) / spreads**2
        return Moments(
            ends[0], float(gap), np.ascontiguousarray(np.stack([means.T, ratios], axis=-1))
        )

    def _end(self, values: Floats, side: int) -> Floats:
        """A heap of whole numbers keeps its step, also where that is many units wide."""
        scores = self.score(values, side * self._half)
        if not self._wide:
            return scores
        heaps, near = self._nearest_heap(values + side / 2)
        return np.where(near, self.score(heaps, np.sign(values - heaps + side / 2) / 2), scores)

    def _slope(self, values: Floats) -> Floats:
        """Of the score against standard units."""
        knots, heights = self.scale.knots, self.scale.heights
        beyond = (heights[-1] - heights[0]) / (knots[-1] - knots[0])
        slopes = np.concatenate([[beyond], np.diff(heights) / np.diff(knots), [beyond]])
        return np.asarray(slopes[np.searchsorted(heights, self.score(values))])

    @cached_property
    def _heaps(self) -> Floats:
        distinct, counts = np.unique(self._observed, return_counts=True)
        return distinct[counts > max(3, _HEAP * len(self._observed))]

    def _nearest_heap(self, values: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        if not len(self._heaps):
            return values, np.zeros(len(values), np.bool_)
        heaps = self._heaps[np.searchsorted(self._heaps[1:] / 2 + self._heaps[:-1] / 2, values)]
        return heaps, np.abs(values / 2 - heaps / 2) <= self.scale.step * self.scale.unit / 4
