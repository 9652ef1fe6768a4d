"""The values that a column of numbers can take, going by those that it has."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.system import Floats
from hirmdb.rules.codes import find_codes

_MOST_DECIMALS = 9
_USUAL = 0.95  # the share of cells that makes a number of decimals the column's own
_BY_CHANCE = 7.0  # minus the log of the chance that a grid is an accident
_FEW = 20  # distinct values
_UNSEEN = 0.05  # the chance of a new value, below which a column has shown all that it has
_FULL = 0.7  # the share of a grid's points in use, above which the others are possible too
_ENOUGH = 30  # cells, to judge the shape of a column by
_ABRUPT = 1 / 3  # the density at an end that is a bound, over that in the middle
_QUANTILES = 512
_POINTS = 64  # at which the column's density is taken
_TROUGH = 0.15
_BLUR = 5e-7


@dataclass(frozen=True)
class Grid:
    """The numbers (origin + i * stride) / 10 ** decimals."""

    decimals: int
    stride: int = 1
    origin: int = 0
    single: bool = False  # held in 32 bits

    @property
    def step(self) -> float:
        return self.stride / 10.0**self.decimals

    def nearest(self, values: Floats) -> Floats:
        power = 10.0**self.decimals
        steps = np.round((values * power - self.origin) / self.stride)
        found = (steps * self.stride + self.origin) / power + 0.0
        return found.astype(np.float32).astype(np.float64) if self.single else found


@dataclass(frozen=True, eq=False)
class Support:
    quantiles: Floats  # observed values, evenly spaced in rank
    cells: int
    distinct: int
    singles: float  # the share of cells whose value is unique: the chance that the next is new
    grid: Grid | None  # that of every observed value
    usual: Grid | None  # that of nearly all
    menu: Floats | None  # the observed values, if a new one between them would be a surprise
    limits: tuple[float, float]  # no value lies beyond these: a sign, a heap at an end, 100%
    bounds: tuple[float, float]  # within the limits: also where the values end abruptly
    period: float | None  # of times of day
    codes: Floats  # values such as -999 that look as if they stood for no answer

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, observed: Floats, period: float | None = None, few: bool = False) -> "Support":
        ordered = np.sort(observed)
        starts = np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1]))
        values, counts = ordered[starts], np.diff(starts, append=len(ordered))
        ranks = np.linspace(0, len(ordered) - 1, min(len(ordered), _QUANTILES))
        quantiles = ordered[np.round(ranks).astype(np.intp)]
        grid = _grid(values)
        # Good and Turing's estimate, leaving out a heap such as that of zeros.
        singles = float((counts == 1).sum() / max(len(ordered) - counts.max(), 1))
        complete = singles <= _UNSEEN
        most, cells = (_FEW, 3) if complete else (_FEW / 2, 5)
        few |= len(values) <= most and len(ordered) >= cells * len(values)
        full = grid and len(values) > _FULL * (values[-1] / grid.step - values[0] / grid.step)
        if few:
            limits = bounds = float(values[0]), float(values[-1])
        else:
            limits, bounds = _ends(ordered, counts, grid)
        menu = values if few or (complete and not full) else None
        usual = grid and _usual(quantiles[quantiles != values[counts.argmax()]], grid)
        sizes, codes = (len(ordered), len(values), singles), find_codes(values, counts)
        return cls(quantiles, *sizes, grid, usual, menu, limits, bounds, period, codes)

    @property
    def step(self) -> float:
        return self.grid.step if self.grid else 0.0

    @property
    def few(self) -> bool:
        return self.menu is not None and len(self.menu) <= _FEW

    @cached_property
    def single(self) -> bool:
        """Whether the values were held in 32 bits, and have lost digits by it."""
        return self.grid.single if self.grid else _are_single(self.quantiles)

    @property
    def blur(self) -> float:
        """The share of a value that may be lost to 32 bits or to seven digits, beside its step."""
        return 0.0 if self.step >= 1 and not self.step % 1 else _BLUR

    @cached_property
    def size(self) -> float:
        """The greatest magnitude, or 1."""
        return float(np.abs(self.quantiles).max()) or 1.0

    @cached_property
    def spread(self) -> float:
        """About the standard deviation, and never 0."""
        return float((self.quantiles / self.size).std() * self.size) or self.size

    def snap(self, values: Floats) -> Floats:
        """The nearest values that look like the column's own."""
        if self.period:
            values = values % self.period
        values = np.clip(values, *self.bounds)
        found = np.clip(self.usual.nearest(values), *self.bounds) if self.usual else values
        if self.menu is not None:
            inside = (self.menu[0] <= values) & (values <= self.menu[-1])
            found = np.where(inside, nearest(self.menu, values), found)
        return found % self.period if self.period else found

    def round(self, values: Floats) -> Floats:
        """The nearest values that the column could hold, for cells that a rule fixes."""
        if self.few:
            return self.snap(values)
        return np.clip(self.on_grid(values), *self.limits)

    def on_grid(self, values: Floats) -> Floats:
        return self.grid.nearest(values) if self.grid else values

    def reflect(self, values: Floats) -> Floats:
        """Draws that passed a bound come back inside, unless real values heap up at it too."""
        for bound, limit, sign in zip(self.bounds, self.limits, (-1, 1), strict=True):
            if bound != limit and not self.period:
                values = np.where(sign * values > sign * bound, bound + (bound - values), values)
        return values

    def is_code(self, values: Floats) -> NDArray[np.bool_]:
        """Whether each value is nearer to a code than to any real one."""
        if not len(self.codes):
            return np.zeros(values.shape, np.bool_)
        return np.isin(nearest(np.union1d(self.quantiles, self.codes), values), self.codes)

    def in_trough(self, values: Floats) -> NDArray[np.bool_]:
        """Whether each value lies between two modes, where the column has next to none."""
        return np.asarray(np.interp(values, *self.depths, 1, 1) < _TROUGH)

    @cached_property
    @np.errstate(all="ignore")
    def depths(self) -> tuple[Floats, Floats]:
        """Points along the column, and its density at each over that of the lower peak by it."""
        quantiles = self.quantiles
        points = np.linspace(quantiles[0] / 2, quantiles[-1] / 2, _POINTS) * 2
        if self.few or self.cells < _ENOUGH:
            return points, np.ones(_POINTS)
        reach = max(0.2 * self.spread, self.step, points[1] - points[0])
        counts = np.searchsorted(quantiles, points + reach, "right")
        counts -= np.searchsorted(quantiles, points - reach, "left")
        peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
        return points, np.where(peaks >= max(8, 0.03 * len(quantiles)), counts / peaks, 1)

    def distance(self, first: Floats, second: Floats) -> Floats:
        """In units of the spread, and around the clock for times of day."""
        apart = np.abs(first / self.spread - second / self.spread)
        return np.minimum(apart, self.period / self.spread - apart) if self.period else apart


def nearest(known: Floats, values: Floats) -> Floats:
    """For each value, the nearest of some sorted ones. NaN stays."""
    places = np.searchsorted(known[1:] / 2 + known[:-1] / 2, values)
    return np.where(np.isnan(values), np.nan, known[places])


def _grid(values: Floats) -> Grid | None:
    """The coarsest that holds these distinct values, and is no accident."""
    probe = values[:: max(len(values) // 64, 1)]
    for single in (False, True)[: 1 + _are_single(values)]:
        for decimals in range(_MOST_DECIMALS + 1):
            if all(_written(some, decimals, single).all() for some in (probe, values)):
                if np.abs(values).max() >= 2**53:
                    return None
                whole = np.round(values * 10.0**decimals).astype(np.int64)
                stride = int(np.gcd.reduce(np.diff(whole))) or 1
                if (len(values) - 1) * np.log(stride) < _BY_CHANCE:
                    stride = 1
                return Grid(decimals, stride, int(whole[0] % stride), single)
    return None


def _are_single(values: Floats) -> bool:
    """Also if they have since been written with 15 digits, as R and Excel write numbers."""
    with np.errstate(over="ignore"):
        whole = values == np.round(values)
        slack = np.where(whole, 0, 1e-14 * np.abs(values))
        return bool((np.abs(values.astype(np.float32) - values) <= slack).all())


def _written(values: Floats, decimals: int, single: bool) -> NDArray[np.bool_]:
    """Which values have so many decimals at most, but for the error of binary fractions."""
    if np.abs(values).max() >= (2e6 if single else 1e13) / 10.0**decimals:
        return np.asarray((values == np.round(values)) & (decimals == 0))
    scaled = values * 10.0**decimals
    size = np.abs(scaled)
    slack = size * 1.2e-7 if single else min(size.max() * 1e-14, np.ptp(scaled) * 1e-6 or 1e-6)
    return np.asarray(np.abs(scaled - np.round(scaled)) <= slack)


def _usual(values: Floats, grid: Grid) -> Grid:
    """A few ages of infants in months do not give every adult's age two decimals."""
    for decimals in range(grid.decimals if len(values) >= _ENOUGH else 0):
        if _written(values, decimals, grid.single).mean() >= _USUAL:
            return Grid(decimals, single=grid.single)
    return grid


def _ends(
    ordered: Floats, counts: NDArray[np.intp], grid: Grid | None
) -> tuple[tuple[float, float], tuple[float, float]]:
    lowest, highest = float(ordered[0]), float(ordered[-1])
    limits = [0.0 if lowest >= 0 else -np.inf, 0.0 if highest <= 0 else np.inf]
    for whole in (100.0, 1.0):  # percentages, shares and correlations
        if 0.9 * whole <= highest <= whole and lowest >= -whole and len(ordered) >= _FEW / 2:
            limits = [max(limits[0], -whole), whole]
    bounds = list(limits)
    if lowest > 0:  # what was never zero
        least = grid and grid.nearest(np.array(grid.step * 0.500001)).item()
        bounds[0] = min(least if least and least > 0 else lowest / 2, lowest)
    if len(ordered) < _ENOUGH:
        return (limits[0], limits[1]), (bounds[0], bounds[1])
    quarter, tail = len(ordered) // 4, max(int(np.sqrt(len(ordered))), 8)
    middle = ordered[-1 - quarter] / 2 - ordered[quarter] / 2
    for side, (values, heaps) in enumerate([(ordered, counts), (ordered[::-1], counts[::-1])]):
        if heaps[0] >= 3 and heaps[0] > 2 * heaps[1:6].mean(dtype=float) if len(heaps) > 1 else 1:
            limits[side] = bounds[side] = float(values[0])
        elif abs(values[tail] / 2 - values[0] / 2) / tail * _ABRUPT <= middle / (2 * quarter):
            bounds[side] = float(values[0])
    return (limits[0], limits[1]), (bounds[0], bounds[1])
