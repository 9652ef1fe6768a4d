"""The intervals of score that ordered levels stand for, and the way back from scores to levels."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import NDArray

from hirmdb.core.predictive import UNSEEN, student
from hirmdb.core.predictive.mixture import Components
from hirmdb.core.predictive.recording import Moments, Recording
from hirmdb.core.scale import Scale
from hirmdb.core.system import Floats

_SEAM = 1e-6  # the share of an interval that is left out at each end, so that the scale rises
_SHARPEST = 0.25  # the least share of a variance that `sharpened` leaves
_MOST_ENTRIES = 1 << 20  # scores times components, at once

# The tables by location and spread: how far they reach beyond the scale, and their points.
_MARGIN = 3.0
_LOCATIONS = 257
_SPREADS = 40


def scale_of(values: Floats) -> Scale:
    """Cut a standard normal at the levels' cumulative frequencies.

    The two outer intervals end where their middles are the means of the normal's tails. Narrower
    intervals would pay clusters for gathering equal values.
    """
    plain = Scale.of(values)
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) == 1:
        return plain
    cuts = scipy.special.ndtri(counts.cumsum()[:-1] / len(values))
    outer = cuts[[0, -1]]
    tails = np.exp(-(outer**2) / 2) / np.sqrt(2 * np.pi) * len(values) / counts[[0, -1]]
    edges = np.concatenate([[-2 * tails[0] - outer[0]], cuts, [2 * tails[1] - outer[1]]])
    heights = edges[:-1, None] + np.diff(edges)[:, None] * [_SEAM, 1 - _SEAM]
    points = plain.standard(levels)
    step = float(np.diff(points).min()) / 2
    knots = np.add.outer(points, [-step / 2, step / 2])
    return replace(plain, step=step, knots=knots.ravel(), heights=heights.ravel())


class Ladder(Recording):
    """A score is recorded as the level in whose interval it lies. The outer ones have no end."""

    def __init__(self, scale: Scale, observed: Floats, marginal: Callable[[], Components]) -> None:
        """`marginal` gives the distribution of the score of a cell of which nothing is known."""
        super().__init__(scale, observed)
        self.levels = np.unique(observed)
        low, high = (scale.forward(self.levels, steps) for steps in (-0.5, 0.5))
        self._marginal = marginal
        self._seams = np.concatenate([[-np.inf], (high[:-1] + low[1:]) / 2, [np.inf]])
        self._points = scale.standard(self.levels)
        self._middles, self._widths = (low + high) / 2, high - low

    def has(self, values: Floats) -> NDArray[np.bool_]:
        return np.asarray(self.levels[self.nearest(values)] == values)

    def nearest(self, values: Floats) -> NDArray[np.intp]:
        """The place of the level that is nearest to each value."""
        return np.searchsorted(self.levels[:-1] / 2 + self.levels[1:] / 2, values)

    def score(self, values: Floats, steps: float | Floats = 0.0) -> Floats:
        """A number that is no level still counts as evidence, by where it lies among them."""
        points, known = self.scale.standard(values), self._points
        beyond = points - np.clip(points, known[0], known[-1])
        slope = np.ptp(self._middles) / np.ptp(known)
        middles, widths = (np.interp(points, known, each) for each in (self._middles, self._widths))
        return np.asarray(middles + steps * widths + beyond * slope)

    def value(self, scores: Floats) -> Floats:
        return np.asarray(self.levels[np.searchsorted(self._seams[1:-1], scores)])

    def edge(self, values: Floats, strict: bool) -> Floats:
        return self.edges[np.searchsorted(self.levels, values, "left" if strict else "right")]

    def log_jacobian(self, values: Floats) -> Floats:
        return np.log(np.where(self.has(values), self._widths[self.nearest(values)], UNSEEN))

    def sharpened(self, parameters: Floats) -> Floats:
        """Distributions of scores, less the noise that the intervals themselves bring.

        A stored score was drawn from within its interval, and a new one is rounded to its level.
        Each adds a twelfth of the squared width to the variance (Sheppard's correction). Left in,
        the two would weaken every correlation in drawn rows.
        """
        locations, gap, _ = self._grid
        variances = student.variance(parameters)
        spreads = _SPREADS / (1 + variances**-0.5)
        places = [(parameters[..., 0] - locations[0]) / gap, spreads]
        noises = scipy.ndimage.map_coordinates(self._noises, places, order=1, mode="nearest")
        sharper = parameters.astype(np.float64)
        sharper[..., 1] *= _left(variances, noises)
        return sharper

    @cached_property
    def edges(self) -> Floats:
        """The seams, moved so that sharpened scores give the levels the same overall shares."""
        found, points = self._marginal(), self._grid[0]

        def below(parameters: Floats, scores: Floats) -> Floats:
            pieces = np.array_split(scores, 1 + len(scores) * len(parameters) // _MOST_ENTRIES)
            each = (student.cdf(parameters, piece[:, None]) * found.weights for piece in pieces)
            return np.concatenate([shares.sum(axis=1) for shares in each])

        shares = below(found.parameters, self._seams[1:-1])
        inner = np.interp(shares, below(self.sharpened(found.parameters), points), points)
        return np.concatenate([[-np.inf], inner, [np.inf]])

    @cached_property
    def moments(self) -> Moments:
        locations, gap, variances = self._grid
        masses = self._masses(self.edges, variances * _left(variances, self._noises))
        means = np.einsum("lsk,k->ls", masses, self._points)
        scatter = np.einsum("lsk,lsk->ls", masses, (self._points - means[..., None]) ** 2)
        return Moments(locations[0], gap, np.stack([means, scatter / variances], axis=-1))

    @cached_property
    def _grid(self) -> tuple[Floats, float, Floats]:
        """The locations, the gap between them, and the variance that each spread stands for."""
        ends = self.scale.heights[0] - _MARGIN, self.scale.heights[-1] + _MARGIN
        locations, gap = np.linspace(*ends, _LOCATIONS, retstep=True)
        shares = np.maximum(np.arange(_SPREADS), 0.5) / _SPREADS
        return locations, float(gap), (shares / (1 - shares)) ** 2

    @cached_property
    def _noises(self) -> Floats:
        """(location, spread): two twelfths of the squared width, averaged over the levels."""
        masses = self._masses(self._seams, self._grid[2])
        return np.asarray(np.einsum("lsk,k->ls", masses, self._widths**2 / 6))

    def _masses(self, edges: Floats, variances: Floats) -> Floats:
        """(location, spread, level)"""
        offsets = edges - self._grid[0][:, None, None]
        return np.asarray(np.diff(scipy.special.ndtr(offsets / np.sqrt(variances)[..., None])))


def _left(variances: Floats, noises: Floats) -> Floats:
    return np.asarray(np.maximum(1 - noises / variances, _SHARPEST))
