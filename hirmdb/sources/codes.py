"""Whole numbers that name groups of rows, such as `subject`, told from amounts by their behaviour.

Rows with nearly the same amount are about as alike as rows with the very same one. Rows with the
same code are alike, and those with the next code are strangers.
"""

import math
from itertools import islice

import numpy as np

from hirmdb.catalog.coding import Family
from hirmdb.core.system import Floats, Ints
from hirmdb.sources import names
from hirmdb.sources.columns import Column, row_ranks
from hirmdb.sources.tables import Table

_LEAST_CODES = 8  # fewer are levels in either case
_MOST_COLUMNS = 16  # that are tested, and that each is tested against
_DENSE = 0.8
_HEAP = 4
_LEVELS = 4  # of a column of text that are compared
_ALIKE = 0.65  # squared differences within a code, over those to the next code
_STRANGE = 0.6  # those to the next code, over those between any rows
_SURE = 4.0  # standard errors


def find_codes(table: Table) -> set[str]:
    columns = [table.columns[name] for name in table.value_columns]
    if table.declaration.relation_column or len(columns) < 2:
        return set()
    shaped = (column for column in columns if _may_be_codes(column, first=column is columns[0]))
    found = set()
    for column in islice(shaped, _MOST_COLUMNS):
        others = [other for other in columns if other is not column][:_MOST_COLUMNS]
        if names.is_group(column.name) and _density(column) < 1 - _DENSE:
            found.add(column.name)
        elif any(is_jagged(column, other) for other in others):
            # An amount that belongs to a subject is jagged too, in the subject's other columns.
            finer = (c for c in others if column.distinct < c.distinct <= c.count / 2)
            if not any(_determines(other, column) for other in finer):
                found.add(column.name)
    return found


def is_jagged(column: Column, other: Column) -> bool:
    """Whether `other` depends on the column's values, and not on their order."""
    if other.distinct < 2 or (other.distinct == column.distinct and _determines(other, column)):
        return False
    ours, theirs = _places(column), _places(other)
    known = (ours >= 0) & (theirs >= 0)
    groups = np.unique(ours[known], return_inverse=True)[1]
    sizes = np.bincount(groups)
    spare = len(groups) - len(sizes)
    if len(sizes) < 3 or spare < len(sizes) / 2:
        return False
    jumps, spreads, overall = np.zeros(len(sizes) - 1), np.zeros(len(sizes)), 0.0
    for scores in _scores(other, theirs[known]):
        means = np.bincount(groups, scores) / sizes
        spreads += np.bincount(groups, (scores - means[groups]) ** 2) / sizes
        jumps += np.diff(means) ** 2
        overall += 2 * float(scores.var())
    # An amount may well have a jump or two, as from none to one.
    kept = np.argsort(jumps, kind="stable")[: len(jumps) - 1 - (len(jumps) > 4)]
    within = 2 * float(np.average(spreads * sizes / np.maximum(sizes - 1, 1), weights=sizes > 1))
    beside = float((jumps + spreads[1:] + spreads[:-1])[kept].mean())
    steps = 2 * float((jumps / (1 / sizes[1:] + 1 / sizes[:-1]))[kept].mean())
    sure = steps > within * math.exp(_SURE * math.sqrt(3 / len(kept) + 2 / spare))
    return sure and within < _ALIKE * beside and beside > _STRANGE * overall


def _may_be_codes(column: Column, first: bool) -> bool:
    """Codes are counted off, or name equal groups, or their name or place allows for gaps."""
    if column.texts is not None or column.family is Family.BOOLEAN or not column.can_label:
        return False
    if not _LEAST_CODES <= column.distinct <= column.count / 1.5 or names.is_amount(column.name):
        return False
    values, sizes = column.observed, np.bincount(column.places())
    if values.min() < 0:
        return False
    if names.is_group(column.name) or names.points(column.name):
        return True
    if sizes[0] == sizes.max() > _HEAP * np.median(sizes):
        return False  # counts are heaped at their least
    return bool(_density(column) >= _DENSE or first or sizes.std() < 0.1 * sizes.mean())


def _density(column: Column) -> float:
    values = column.observed
    return column.distinct / (float(values.max()) - float(values.min()) + 1)


def _places(column: Column) -> Ints:
    """(row): the place of its value among the column's, or -1."""
    places = np.full(len(column), -1, np.int32)
    places[slice(None) if column.present is None else column.present] = column.places()
    return places


def _scores(column: Column, places: Ints) -> list[Floats]:
    """The ranks of numbers, or whether text is each of its commonest levels."""
    counts = np.bincount(places)
    if column.texts is None:
        return [(counts.cumsum() - counts / 2)[places] / len(places)]
    return [1.0 * (places == level) for level in np.argsort(-counts, kind="stable")[:_LEVELS]]


def _determines(first: Column, second: Column) -> bool:
    known = np.flatnonzero((_places(first) >= 0) & (_places(second) >= 0))
    pair = first.take(known), second.take(known)
    return len(np.unique(row_ranks(pair, len(known)))) == pair[0].distinct
