"""Mutual information between a new row's cell and a cell of the row that it refers to."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.feature import is_known
from hirmdb.core.system import Floats

DRAWS = 1 << 14
_BINS = 32


def between(first: NDArray[Any], second: NDArray[Any]) -> float:
    """From draws: numbers as floats, which are binned, or levels as integers.

    What the same draws show when they are paired at random is the estimate's bias.
    """
    known = is_known(first) & is_known(second)
    if not known.any():
        return 0.0
    first, second = _binned(first[known]), _binned(second[known])
    found = _information(first, second)
    chance = _information(first, np.random.default_rng(0).permutation(second))
    most = min(_entropy(first), _entropy(second))
    # There is no bias where one determines the other.
    return max(most * (found - chance) / (most - chance), 0.0) if most > chance else 0.0


def _binned(values: NDArray[Any]) -> NDArray[np.int64]:
    if values.dtype.kind == "f":
        cuts = np.quantile(values, np.arange(1, _BINS) / _BINS, method="lower")
        values = np.searchsorted(cuts, values)
    return values.astype(np.int64)


def _information(first: NDArray[np.int64], second: NDArray[np.int64]) -> float:
    return _entropy(first) + _entropy(second) - _entropy(first << 32 | second)


def _entropy(levels: NDArray[np.int64]) -> float:
    shares: Floats = np.unique(levels, return_counts=True)[1] / len(levels)
    return -float(shares @ np.log(shares))
