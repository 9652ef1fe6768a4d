"""Where a mean is no likely value: between two modes, or beside a heap."""

from functools import cached_property

import numpy as np

from hirmdb.core.posterior import Batch, Posterior
from hirmdb.core.system import Floats
from hirmdb.rules.cells import Mask
from hirmdb.rules.columns import Column
from hirmdb.rules.splits import Splits

_HEAP = 0.3  # of the column, at one of its ends
_MANY = 20  # distinct values; with fewer, a rounded mean is as likely a value as any
_REACH = 0.3  # standard deviations to either side of a mean
_EMPTY = 0.06  # the probability within that reach; under a normal curve it is 0.24
_OFTEN = 0.15  # the share of such rows, from which on every row is asked about


class Modes:
    """Of one column of numbers. The model is asked about a row only if the column gives cause."""

    def __init__(self, posterior: Posterior, splits: Splits, column: Column) -> None:
        self._posterior, self._splits, self._column = posterior, splits, column
        self._support = column.support

    def heaped(self, batch: Batch, asked: Mask, means: Floats) -> Floats:
        """The means, but the value at which the column heaps up where it is likelier than not."""
        if self._heap is None:
            return means
        heap, near = self._heap
        found = asked & (np.abs(means - heap) < near)
        if len(rows := np.flatnonzero(asked & ~found)):
            values = np.full(len(rows), heap)
            chances = self._posterior.probability(self._column.number, batch.take(rows), values)
            found[rows] = chances > 0.5
        return np.where(found, heap, means)

    def hollow(self, batch: Batch, asked: Mask, means: Floats, confidence: Floats) -> Mask:
        """The rows whose mean lies where their values do not."""
        if self._heap is not None:
            asked = asked & (means != self._heap[0])
        if self._wraps or len(self._support.codes):
            return asked
        found = asked & self._support.in_trough(self._support.snap(means))
        if (asked & ~found).any() and self._is_split:
            rows = np.flatnonzero(asked & ~found)
            found[rows] = self._empty(batch.take(rows), means[rows], confidence[rows])
        return found

    def _empty(self, batch: Batch, means: Floats, confidence: Floats) -> Mask:
        support, snapped = self._support, self._support.snap(means)
        reach = _REACH * support.spread * np.sqrt(1 - confidence)
        low, high = snapped - reach, snapped + reach
        if support.menu is not None:  # a value stands for all that is nearer to it than to another
            edges = np.concatenate(
                [[-np.inf], support.menu[1:] / 2 + support.menu[:-1] / 2, [np.inf]]
            )
            places = np.searchsorted(edges, snapped) - 1
            low, high = np.minimum(low, edges[places]), np.maximum(high, edges[places + 1])
        ends = np.concatenate([low - support.step / 2, high + support.step / 2])
        ends = np.clip(ends, -2 * support.size, 2 * support.size)
        twice = batch.take(np.tile(np.arange(len(batch)), 2))
        below, upto = self._posterior.cdf(self._column.number, twice, ends).reshape(2, -1)
        return np.asarray((upto - below < _EMPTY) & (below > _EMPTY) & (upto < 1 - _EMPTY))

    @cached_property
    def _is_split(self) -> bool:
        """Whether the model too sees two modes, in rows for which the data suggest them."""
        if not len(batch := self._splits.rows(self._column)):
            return False
        means, confidence = self._posterior.predict(self._column.number, batch)
        return bool(self._empty(batch, means, confidence).mean() >= _OFTEN)

    @cached_property
    def _heap(self) -> tuple[float, float] | None:
        """Its value, and the distance from it within which the column has hardly any other."""
        quantiles = self._support.quantiles
        for end in quantiles[[0, -1]] if self._support.distinct > _MANY else ():
            if _HEAP <= (quantiles == end).mean() < 1:
                return float(end), float(
                    np.quantile(np.abs(quantiles - end)[quantiles != end], 0.05)
                )
        return None

    @cached_property
    def _wraps(self) -> bool:
        """Whether these are times of day that run on across midnight."""
        if not (period := self._support.period):
            return False
        quantiles = self._support.quantiles
        across = quantiles[0] + period - quantiles[-1]
        return bool(across < max(np.diff(quantiles).max(initial=0), period / 48))
