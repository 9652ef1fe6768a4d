"""Which columns of numbers have two modes among rows that are otherwise alike."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.posterior import Batch
from hirmdb.core.system import Floats
from hirmdb.rules.columns import Column
from hirmdb.rules.sheet import Sheet

_ROWS = 2_000
_MOST_GROUPS = 400
_BINS = 6  # of a number, to group rows by
_MOST_LEVELS = 16  # of one column, likewise
_LEAST_ROWS = 20  # in a group
_LEAST_SHARE = 0.1  # of the rows, in such groups
_EXAMPLES = 32
_FLAT = 1.7  # kurtosis less squared skewness: 1 for two points, 1.8 if flat, and 3 if normal


class Splits:
    """A screen by moments, which spares most columns a costly question to the model."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet

    def rows(self, column: Column) -> Batch:
        """Observed rows from the groups in which the column has two modes, unless those are few."""
        split = np.logical_or.reduce([self._bimodal(scores) for scores in self._views(column)])
        within = self._groups[split].any(axis=0)
        rows = np.flatnonzero(within & (within.mean() >= _LEAST_SHARE))[:_EXAMPLES]
        return Batch(self._sheet.domains, self._sheet.sampled_keys.take(rows, axis=1))

    def _views(self, column: Column) -> list[Floats]:
        """The column, and what the number that is most like it leaves unexplained."""
        place, support = self._sheet.columns.index(column), column.support
        values, step = self._sheet.sample[place, :_ROWS], support.step
        if support.menu is not None and support.few:
            values, step = np.interp(values, support.menu, np.arange(len(support.menu))), 1
        # Spread over their steps, two neighbouring values are not two modes.
        own = _scores(values + step * np.random.default_rng(0).random(len(values)))
        likeness = self._filled @ np.nan_to_num(own)
        likeness[place] = 0
        other = self._numbers[np.abs(likeness).argmax()]
        return [own, _scores(own - other * np.nansum(own * other) / np.nansum(other**2 + 0 * own))]

    def _bimodal(self, scores: Floats) -> NDArray[np.bool_]:
        """(group)"""
        powers = np.nan_to_num(scores[:, None] ** np.arange(5)) * (scores == scores)[:, None]
        counts, *sums = (self._groups @ powers).T
        mean, second, third, fourth = sums / counts
        variance = second - mean**2
        skewness = (third - 3 * mean * second + 2 * mean**3) / variance**1.5
        kurtosis = (fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4) / variance**2
        split = kurtosis - skewness**2 < _FLAT - 2 / np.sqrt(counts)
        return np.asarray(split & (counts >= _LEAST_ROWS) & (variance > 0.01))

    @cached_property
    def _numbers(self) -> Floats:
        """(column, row): standard scores, and NaN in a column of levels."""
        both = zip(self._sheet.columns, self._sheet.sample[:, :_ROWS], strict=True)
        return np.array([_scores(own) if c.is_number else own * np.nan for c, own in both])

    @cached_property
    def _filled(self) -> Floats:
        return np.nan_to_num(self._numbers)

    @cached_property
    def _groups(self) -> Floats:
        """(group, row): all rows, and those of each common level and each range of a number."""
        sample = self._sheet.sample[:, :_ROWS]
        groups: list[NDArray[np.bool_]] = [np.ones(sample.shape[1], np.bool_)]
        for column, values in zip(self._sheet.columns, sample, strict=True):
            if column.levels is None and not column.support.few:
                cuts = np.quantile(column.support.quantiles, np.arange(1, _BINS) / _BINS)
                values = np.searchsorted(cuts, values) + 0 * values
            levels, counts = np.unique(values[values == values], return_counts=True)
            groups += [values == level for level in levels[np.argsort(-counts)[:_MOST_LEVELS]]]
            if len(groups) >= _MOST_GROUPS:
                break
        return np.array(groups, np.float64)


def _scores(values: Floats) -> Floats:
    count = np.count_nonzero(values == values)
    values = values / np.fmax.reduce(np.abs(values))
    values = values - np.nansum(values) / count
    return np.asarray(values / np.sqrt(np.nansum(values**2) / count))
