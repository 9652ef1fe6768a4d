"""The increasing map from a column's numbers to the scores that the model sees.

Scores are a blend of normal scores, which tame skew and heaps of equal values, and standardised
values, which keep straight lines straight and gaps wide. A recorded value stands for the
interval of half a `step` to either side of it, so a heap has a width and no density is infinite.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_MOST_KNOTS = 48
_LINEAR_SHARE = 0.5
_FINEST_STEP = 1e-7
_BLUR = 0.01
_FARTHEST = 1e100  # in standard units, so that sums of squares stay finite


@dataclass(frozen=True, eq=False)
class Scale:
    """Piecewise linear through (knots, heights), and straight beyond the outer knots.

    Knots and the step are in standard units, (value - origin) / unit, which keeps the arithmetic
    exact enough for values near 1e300, 1e-146, or 1e9 plus tiny differences.
    """

    origin: float
    unit: float
    step: float
    knots: Floats
    heights: Floats
    lowest: float  # the least and greatest value observed
    highest: float
    whole: bool  # every observed value is a whole number
    # By how much the interval of scores that a value stands for is widened. So no two columns
    # agree exactly, and no noise can shrink to nothing.
    blur: float = 0.0

    @classmethod
    def of(cls, values: Floats, *, linear: bool = False) -> "Scale":
        """Fit to finite values. A `linear` scale only centres and rescales, by robust measures."""
        distinct, counts = np.unique(values, return_counts=True)
        whole = bool((distinct == np.round(distinct)).all())
        ends = float(distinct[0]), float(distinct[-1])
        origin = float(distinct[np.searchsorted(counts.cumsum(), len(values) / 2)])
        if len(distinct) == 1:
            line = np.array([-1.0, 1.0])
            return cls(origin, abs(origin) * 1e-9 or 1e-9, 1.0, line, line, *ends, whole)
        halves = distinct / 2 - origin / 2  # halved, so that no difference overflows
        reach = np.abs(halves).max()
        if linear:
            unit = float(np.median(np.abs(np.repeat(halves, counts * (halves != 0))))) * 2
        else:
            unit = float(np.sqrt(np.average((halves / reach) ** 2, weights=counts)) * reach)
        points = _in_units(halves, unit)
        step = max(float(np.diff(points).min()), _FINEST_STEP)
        if linear:
            knots = heights = np.array([-1.0, 1.0])
        else:
            knots, heights = _blend(points, counts, step)
        return cls(origin, unit, step, knots, heights, *ends, whole, 0 if linear else _BLUR)

    def standard(self, values: Floats) -> Floats:
        return _in_units(values / 2 - self.origin / 2, self.unit)

    def forward(self, values: Floats, steps: float | Floats = 0.0) -> Floats:
        """The score of each value, moved first by so many steps."""
        return _extend(self.standard(values) + steps * self.step, self.knots, self.heights)

    def inverse(self, scores: Floats) -> Floats:
        return self.origin + _extend(scores, self.heights, self.knots) * self.unit

    def scores(self, values: Floats, seed: int, cells: NDArray[np.integer] | None = None) -> Floats:
        """A score from within each value's interval. Stored models rely on these very numbers.

        `cells` gives the values' positions in their relation, if they are not the first ones.
        """
        positions = np.arange(len(values)) if cells is None else cells
        offsets = _uniforms(seed, positions) - 0.5
        points = self.standard(values) + offsets * self.step
        return _extend(points, self.knots, self.heights) + offsets * self.blur


def _in_units(halves: Floats, unit: float) -> Floats:
    with np.errstate(over="ignore"):
        return np.clip(halves / unit * 2, -_FARTHEST, _FARTHEST)


def _blend(points: Floats, counts: NDArray[np.intp], step: float) -> tuple[Floats, Floats]:
    """Knots at interval edges, about evenly spaced in normal score."""
    total = int(counts.sum())
    below = counts.cumsum() - counts
    edges = np.stack([points - step / 2, points + step / 2], axis=1).ravel()
    shares = (np.stack([below, below + counts], axis=1).ravel() + 0.5) / (total + 1)
    normal = NormalDist()
    reach = -normal.inv_cdf(shares[0])
    wanted = np.linspace(-reach, reach, int(np.clip(np.sqrt(total) / 1.5, 3, _MOST_KNOTS)))
    chosen = np.searchsorted(shares, [normal.cdf(score) for score in wanted[1:-1]])
    heaps = np.flatnonzero((counts > 3) & (counts > total / len(wanted)))
    chosen = np.unique(np.concatenate([[0, len(edges) - 1], chosen, 2 * heaps, 2 * heaps + 1]))
    chosen = chosen[np.append(True, np.diff(np.maximum.accumulate(edges[chosen])) > step / 2)]
    knots = edges[chosen]
    ranks = np.array([normal.inv_cdf(share) for share in shares[chosen]])
    heights = (1 - _LINEAR_SHARE) * ranks + _LINEAR_SHARE * knots / 2
    return knots, heights


def _extend(at: Floats, xs: Floats, ys: Floats) -> Floats:
    """Interpolate, and go on beyond the ends at the mean slope."""
    slope = (ys[-1] - ys[0]) / (xs[-1] - xs[0])
    return np.asarray(np.interp(at, xs, ys) + (at - np.clip(at, xs[0], xs[-1])) * slope)


def _uniforms(seed: int, positions: NDArray[np.integer]) -> Floats:
    """SplitMix64. Unlike NumPy's generators, it will give the same stream in every release."""
    state = (positions + 1).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    state += np.uint64(seed * 0xD1342543DE82EF95 % 2**64)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(multiplier)
    return np.asarray(((state ^ (state >> np.uint64(31))) >> np.uint64(11)) / 2.0**53)
