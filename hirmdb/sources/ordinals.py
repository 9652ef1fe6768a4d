"""Which columns are ordered levels, and in what order."""

import re
from collections import Counter
from itertools import islice

import numpy as np
import scipy

from hirmdb.core.system import Floats
from hirmdb.sources.columns import Column
from hirmdb.sources.tables import Table

MOST_LEVELS = 256
MOST_GUESSED = 12
MOST_ARMS = 5  # levels of one that is fitted as a CATEGORY, so that it can have effects
_BATTERY = 4  # columns
_CELLS_PER_LEVEL = 8
_UNSEEN = 0.01  # the chance of a new value, going by how many occur only once
_NEAREST = 1e-9  # two levels' distance, as a share of the range
_MOST_COLUMNS = 32  # that a column's order is tested against
_MISFIT = 0.01  # of another column's variance
_CHANCE = 1e-4


def is_few_valued(values: Floats) -> bool:
    """Whether these numbers seem to show all the values that their column can take."""
    levels, counts = np.unique(values, return_counts=True)
    few = 2 <= len(levels) <= min(MOST_GUESSED, len(values) / _CELLS_PER_LEVEL)
    complete = (counts == 1).sum() <= _UNSEEN * (len(values) - counts.max())
    return bool(few and complete and not too_near(levels).any())


def too_near(levels: Floats) -> np.typing.NDArray[np.bool_]:
    """For all but the last of some sorted numbers, whether only rounding parts it from the next."""
    return np.asarray(np.diff(levels / 2) <= _NEAREST * (levels[-1] / 2 - levels[0] / 2))


def enum_places(column: Column) -> Floats:
    """(observed row): the place of its label in the ENUM."""
    labels = (each.replace("''", "'") for each in re.findall("'((?:[^']|'')*)'", column.sql_type))
    places = {label: place for place, label in enumerate(labels)}
    return np.array([places[label] for label in column.labels().to_pylist()], float)[
        column.places()
    ]


def find_ordered_enums(table: Table) -> set[str]:
    """Every ENUM has an order, but one that is merely alphabetical was chosen by nobody."""
    columns = [table.columns[name] for name in table.value_columns]
    chosen = [column for column in columns if _has_chosen_order(column)]
    if not chosen:
        return set()
    usable = (c for c in columns if c.texts is None or c.distinct == 2 or c in chosen)
    others = list(map(_ranks, islice(usable, _MOST_COLUMNS)))
    return {
        column.name
        for column, ranks in zip(chosen, map(_ranks, chosen), strict=True)
        if not any(_turns(ranks, other) for other in others)
    }


def find_items(table: Table) -> set[str]:
    """Columns that seem to be questions of one battery: several have about as many levels."""
    columns = (table.columns[name] for name in table.value_columns)
    sizes = {
        column.name: (column.texts is None, column.distinct)
        for column in columns
        if column.texts is None or column.sql_type.startswith("ENUM")
        if 3 <= column.distinct <= MOST_GUESSED
    }
    counts = Counter(sizes.values())
    return {
        name
        for name, (numeric, size) in sizes.items()
        if sum(counts[numeric, size + more] for more in (-1, 0, 1)) >= _BATTERY
    }


def _has_chosen_order(column: Column) -> bool:
    if not column.sql_type.startswith("ENUM") or not 3 <= column.distinct <= MOST_GUESSED:
        return False
    labels = re.findall("'((?:[^']|'')*)'", column.sql_type)
    return labels not in (sorted(labels), sorted(labels, key=str.casefold))


def _ranks(column: Column) -> Floats:
    """(row), and NaN for NULL."""
    values = enum_places(column) if column.sql_type.startswith("ENUM") else column.observed
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = np.full(len(column), np.nan)
    ranks[slice(None) if column.present is None else column.present] = (
        counts.cumsum() - counts / 2
    )[places]
    return ranks


def _turns(levels: Floats, other: Floats) -> bool:
    """Whether the mean of `other` clearly neither rises nor falls from level to level."""
    known = ~np.isnan(levels + other)
    groups, other = np.unique(levels[known], return_inverse=True)[1], other[known]
    sizes = np.bincount(groups)
    if len(sizes) < 3 or (spare := len(other) - len(sizes)) < 1:
        return False
    means = np.bincount(groups, other) / sizes
    fits = (
        scipy.optimize.isotonic_regression(means, weights=sizes, increasing=up)
        for up in (True, False)
    )
    misfit = min((sizes * (means - fit.x) ** 2).sum() for fit in fits)
    noise, steps = ((other - means[groups]) ** 2).sum() / spare, len(sizes) - 2
    by_chance = steps * noise * scipy.special.fdtri(steps, spare, 1 - _CHANCE)
    return bool(misfit > max(by_chance, _MISFIT * len(other) * other.var()))
