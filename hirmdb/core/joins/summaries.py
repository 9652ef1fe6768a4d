"""One value for each group of rows. Unknown values take no part."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.feature import is_known
from hirmdb.core.joins.steps import Group
from hirmdb.core.observations import Floats, Ints


def summarise(how: str, step: Group, values: NDArray[Any]) -> NDArray[Any]:
    """From (row of the step's target) to (group)."""
    values, groups = step.of_members(values), step.groups
    if not (known := is_known(values)).all():
        values, groups = values[known], groups[known]
    return _SUMMARIES[how](step, groups, values)


def _only(step: Group, groups: Ints, values: NDArray[Any]) -> NDArray[Any]:
    found = np.full(step.size, np.nan if values.dtype.kind == "f" else -1, values.dtype)
    found[groups] = values
    return found


def _mean(step: Group, groups: Ints, values: Floats) -> Floats:
    whole = len(groups) == len(step.groups)
    counts = step.counts if whole else np.bincount(groups, minlength=step.size)
    return np.bincount(groups, values, step.size) / counts


def _sum(step: Group, groups: Ints, values: Floats) -> Floats:
    """A member without a value counts as the mean of the others."""
    if len(groups) == len(step.groups):
        return np.bincount(groups, values, step.size).astype(np.float64)
    return np.where(step.counts > 0, _mean(step, groups, values) * step.counts, 0)


def _spread(step: Group, groups: Ints, values: Floats) -> Floats:
    values = values - _extreme(np.fmin, step, groups, values)[groups]  # equal values give just 0
    return np.sqrt(_mean(step, groups, (values - _mean(step, groups, values)[groups]) ** 2))


def _extreme(pick: np.ufunc, step: Group, groups: Ints, values: Floats) -> Floats:
    found = np.full(step.size, np.nan)
    pick.at(found, groups, values)
    return found


def _tallies(groups: Ints, values: Ints) -> tuple[NDArray[np.int64], ...]:
    """Each pair of group and level that occurs, and how often."""
    pairs, counts = np.unique(groups.astype(np.int64) << 32 | values, return_counts=True)
    return pairs >> 32, pairs & 0xFFFFFFFF, counts


def _commonest(step: Group, groups: Ints, values: Ints) -> Ints:
    """Of levels that tie, the last."""
    owners, levels, counts = _tallies(groups, values)
    best = np.full(step.size, -1, np.int64)
    np.maximum.at(best, owners, counts << 32 | levels)
    return np.where(best < 0, -1, best & 0xFFFFFFFF).astype(np.int32)


def _variety(step: Group, groups: Ints, values: Ints) -> Floats:
    return np.bincount(_tallies(groups, values)[0], minlength=step.size).astype(np.float64)


_SUMMARIES: dict[str, Callable[[Group, Ints, Any], NDArray[Any]]] = {
    "only": _only,
    "mean": _mean,
    "share": _mean,  # of rows that have a level
    "sum": _sum,
    "tally": _sum,  # likewise
    "min": partial(_extreme, np.fmin),
    "max": partial(_extreme, np.fmax),
    "spread": _spread,
    "commonest": _commonest,
    "variety": _variety,
}
