"""Rough fits of one relation by predictors, one after the other, with no clusters.

A predictor that is taken explains each cell by the other cells only, or one with many codes would
seem to leave nothing for the rest.
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from hirmdb._ext.bayes_factors import log_factor
from hirmdb._ext.gammas import log_rising
from hirmdb._ext.odds import STRENGTH_SPREAD, USUAL_STRENGTH
from hirmdb._ext.sway import sums_by
from hirmdb.core.effects.predictors import Driver, Predictor
from hirmdb.core.system import Floats, Ints

_SHAPES = 0.2 * 3.0 ** np.arange(8)
_SHAPE_CHANCES = np.exp(-((np.log(_SHAPES / USUAL_STRENGTH) / STRENGTH_SPREAD) ** 2) / 2)
_LEAST = 1e-9


class Trial(ABC):
    slopes: bool  # whether a feature may act by one

    def __init__(self, entities: Ints) -> None:
        self._entities = entities
        self._by_unit: dict[int, tuple[Floats, Floats]] = {}

    def weigh(self, predictor: Predictor) -> tuple[float, float]:
        """The log Bayes factor for its effects, and their likeliest strength."""
        sums, damping = self._units(predictor.driver)
        if predictor.codes is None:
            return self._weigh(sums, predictor)
        return self._weigh_feature(sums, damping, predictor)

    def take(self, predictor: Predictor, strength: float) -> None:
        units = self._unit_of(predictor.driver)
        seen = np.flatnonzero(units >= 0)
        self._take(seen, units[seen], predictor, strength)
        self._by_unit.clear()

    def _unit_of(self, driver: Driver) -> Ints:
        return self._entities if driver.units is None else driver.units[self._entities]

    def _units(self, driver: Driver) -> tuple[Floats, Floats]:
        """The cells' sums by unit, and how much each sum counts, given that siblings are alike."""
        if driver.relation not in self._by_unit:
            sums = sums_by(self._unit_of(driver) + 1, driver.count + 1, self._rows())[1:]
            damping = np.ones(driver.count)
            if driver.everywhere and driver.units is not None:
                damping /= 1 + self._likeness(sums) * np.maximum(self._cells(sums) - 1, 0)
            self._by_unit[driver.relation] = sums, damping
        return self._by_unit[driver.relation]

    @abstractmethod
    def _rows(self) -> Floats:
        """(cell, statistic)"""

    @abstractmethod
    def _cells(self, sums: Floats) -> Floats: ...

    @abstractmethod
    def _likeness(self, sums: Floats) -> float:
        """The correlation between two cells of one unit."""

    @abstractmethod
    def _weigh(self, sums: Floats, predictor: Predictor | None) -> tuple[float, float]: ...

    @abstractmethod
    def _weigh_feature(
        self, sums: Floats, damping: Floats, predictor: Predictor
    ) -> tuple[float, float]: ...

    @abstractmethod
    def _take(
        self, cells: NDArray[np.intp], units: Ints, predictor: Predictor, strength: float
    ) -> None: ...


class NumberTrial(Trial):
    def __init__(self, entities: Ints, scores: Floats, counted: bool = False) -> None:
        """If `counted`, the scores are logarithms of counts, whose effects are gamma."""
        super().__init__(entities)
        self.slopes, self._counted = not counted, counted
        self._table = np.stack([np.ones(len(scores)), scores - scores.mean()], axis=1)
        self._squares = float(self._table[:, 1] @ self._table[:, 1]) + _LEAST
        self._centred: dict[int, tuple[Floats, float, int]] = {}  # by driver

    def _rows(self) -> Floats:
        return self._table

    def _cells(self, sums: Floats) -> Floats:
        return sums[:, 0]

    def _likeness(self, sums: Floats) -> float:
        cells, totals = sums.T
        pairs = float(cells @ (cells - 1))
        # The sum of products within units, less the squares.
        products = float(totals @ totals) - self._squares
        return float(np.clip(products / max(pairs, 1) * cells.sum() / self._squares, 0, 1))

    def _weigh(self, sums: Floats, predictor: Predictor | None) -> tuple[float, float]:
        return self._factor(sums, True, self._squares, len(self._table))

    def _weigh_feature(
        self, sums: Floats, damping: Floats, predictor: Predictor
    ) -> tuple[float, float]:
        """A regression over the units, each by its mean."""
        if predictor.driver.relation not in self._centred:
            self._centred[predictor.driver.relation] = _centred(sums, damping)
        table, squares, units = self._centred[predictor.driver.relation]
        if (sizes := predictor.sizes) is None:
            assert predictor.codes is not None
            return self._factor(
                sums_by(predictor.codes, predictor.count, table), True, squares, units
            )
        weights, totals = table.T
        sized = weights * sizes
        moment = sized @ sizes - sized.sum() ** 2 / weights.sum()
        return self._factor(np.array([[moment, totals @ sizes]]), False, squares, units)

    def _factor(
        self, sums: Floats, intercepts: bool, squares: float, count: int
    ) -> tuple[float, float]:
        factor, variance = log_factor(sums, intercepts, squares, count)
        return factor, 1 / variance if self._counted else variance

    def _take(
        self, cells: NDArray[np.intp], units: Ints, predictor: Predictor, strength: float
    ) -> None:
        residuals = self._table[:, 1]
        codes, own = predictor.codes_of(units), residuals[cells]
        sizes = np.ones(len(cells)) if predictor.sizes is None else predictor.sizes[units]
        sizes = sizes - sizes.mean() * predictor.sloped
        prior = self._squares / len(residuals) * (strength if self._counted else 1 / strength)
        totals = np.bincount(codes, sizes * own)[codes] - sizes * own
        moments = np.bincount(codes, sizes**2)[codes] - sizes**2
        residuals[cells] -= sizes * totals / (moments + prior / 2)
        residuals -= residuals.mean()
        self._squares = float(residuals @ residuals) + _LEAST
        self._centred.clear()


class LevelTrial(Trial):
    slopes = False

    def __init__(self, entities: Ints, levels: NDArray[np.intp], shares: Floats) -> None:
        super().__init__(entities)
        self._width, self._shares = len(shares), shares
        # (cell, 2 x level): which level it has, and then each one's probability.
        self._table = np.zeros((len(levels), 2 * len(shares)))
        self._table[np.arange(len(levels)), levels] = 1
        self._table[:, len(shares) :] = shares

    def _rows(self) -> Floats:
        return self._table

    def _cells(self, sums: Floats) -> Floats:
        return np.asarray(sums[:, : self._width].sum(axis=1))

    def _likeness(self, sums: Floats) -> float:
        factor, strength = self._weigh(sums, None)
        return (factor > 0) / (1 + strength)

    def _weigh(self, sums: Floats, predictor: Predictor | None) -> tuple[float, float]:
        """Each code's levels are Dirichlet about what is expected of its cells."""
        cells = self._cells(sums)
        codes, levels = np.nonzero(sums[:, : self._width])
        counts = sums[codes, levels]
        shares = np.maximum(sums[codes, self._width + levels] / cells[codes], _LEAST)
        logs = _log_rising(_SHAPES[:, None] * shares, counts) - counts @ np.log(shares)
        logs -= _log_rising(_SHAPES[:, None], cells[cells > 0])
        logs += np.log(_SHAPE_CHANCES / _SHAPE_CHANCES.sum())
        return float(np.logaddexp.reduce(logs)), float(_SHAPES[logs.argmax()])

    def _weigh_feature(
        self, sums: Floats, damping: Floats, predictor: Predictor
    ) -> tuple[float, float]:
        assert predictor.codes is not None
        damped = sums if predictor.driver.units is None else sums * damping[:, None]
        return self._weigh(sums_by(predictor.codes, predictor.count, damped), predictor)

    def _take(
        self, cells: NDArray[np.intp], units: Ints, predictor: Predictor, strength: float
    ) -> None:
        codes, own, width = predictor.codes_of(units), self._table[cells], self._width
        others = np.maximum(sums_by(codes, predictor.count, own)[codes] - own, 0)
        prior = strength * self._shares
        odds = own[:, width:] * (others[:, :width] + prior) / (others[:, width:] + prior)
        self._table[cells, width:] = odds / odds.sum(axis=1, keepdims=True)


def _centred(sums: Floats, damping: Floats) -> tuple[Floats, float, int]:
    """Each unit's weight and weighted residual, their sum of squares, and how many count."""
    weights, totals = sums[:, 0] * damping, sums[:, 1] * damping
    centre = totals.sum() / weights.sum()
    totals -= centre * weights
    squares = float(totals @ (sums[:, 1] / np.maximum(sums[:, 0], 1) - centre)) + _LEAST
    return np.stack([weights, totals], axis=1), squares, int((weights > 0).sum())


def _log_rising(starts: Floats, steps: Floats) -> Floats:
    """Summed over the last axis."""
    starts, steps = (np.ascontiguousarray(each) for each in np.broadcast_arrays(starts, steps))
    return np.asarray(log_rising(starts, steps).sum(axis=-1))
