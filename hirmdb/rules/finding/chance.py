"""When rows show a rule beyond chance."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from hirmdb.core.system import Floats
from hirmdb.rules.columns import Column
from hirmdb.rules.sheet import Sheet

MOST_RULES = 200  # of one form in one table; those with the most evidence are kept
Pairs = set[tuple[Column, Column]]

_LEVEL = 7.0  # minus the log of the chance that a table of unrelated columns gets a rule of a form


def needed(sheet: Sheet, each: float = 1.0) -> float:
    """Minus the log of the chance that a rule must be under, with `each` tried per pair of columns.

    It is also about how many rows would have to break the rule if its columns were unrelated.
    """
    return _LEVEL + float(np.log(len(sheet.columns) ** 2 * max(each, 1)))


def surprise(both: ArrayLike, first: ArrayLike, second: ArrayLike, rows: ArrayLike) -> Floats:
    """Minus the log of the chance that so many rows are in both of two unrelated sets of them."""

    def ways(among: ArrayLike, chosen: ArrayLike) -> Floats:
        n, k = np.asarray(among, np.float64), np.asarray(chosen, np.float64)
        return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))

    outside = ways(np.subtract(rows, first), np.subtract(second, both))
    return np.asarray(ways(rows, second) - ways(first, both) - outside)


def impurity(values: Floats) -> float:
    """The chance that two of the values differ."""
    counts = np.unique(values[values == values], return_counts=True)[1]
    return 1 - float((counts**2).sum() / max(counts.sum() ** 2, 1))


def complete(*columns: Floats) -> list[Floats]:
    """The rows that have a value in each."""
    whole = ~np.logical_or.reduce([np.isnan(values) for values in columns])
    return [values[whole] for values in columns]
