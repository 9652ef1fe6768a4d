"""Finding that the value of one column fixes that of another."""

from itertools import product

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.cells import Mask, Rows
from hirmdb.rules.columns import Column
from hirmdb.rules.finding.chance import MOST_RULES, Pairs, complete, impurity, needed
from hirmdb.rules.forms.date_part import PARTS, DatePart, part_of
from hirmdb.rules.forms.lookup import Lookup
from hirmdb.rules.sheet import Sheet

_FIRST_PAIRS = 24
_COMPARISONS = 500_000  # per column, of the second screen
_SERIAL = 0.2  # the share of the whole numbers in its range that a column has
_SINGLES = 0.1
_MOST_DATES, _MOST_PARTS = 20, 200  # columns, and values of a column that a part of one fixes
_MOST_FIXING = 3  # of one column; a subject fixes all of its traits, and so may each rare trait


def find(sheet: Sheet, excluded: Pairs) -> list[Lookup]:
    """Two rows that agree in one column, and differ in another, refute it."""
    rows, least = np.ascontiguousarray(sheet.sample.T), needed(sheet)
    impurities = np.array([impurity(values) for values in sheet.sample])
    impurities[[column.number < 0 for column in sheet.columns]] = 0
    suggested: dict[Column, list[tuple[float, Column]]] = {}
    for place, by in enumerate(sheet.columns):
        pairs = twins(sheet.sample[place], _COMPARISONS // len(sheet.columns))
        if pairs.shape[1] < least or not _names_things(by):
            continue
        first, second = rows[pairs[:, :: max(pairs.shape[1] // _FIRST_PAIRS, 1)]]
        left = np.flatnonzero(~differ(first, second).any(axis=0))
        left = left[(left != place) & (impurities[left] * pairs.shape[1] >= least)]
        first, second = sheet.sample[left][:, pairs].swapaxes(0, 1)
        for at in left[~differ(first, second).any(axis=1)]:
            fixed = sheet.columns[at]
            evidence = _evidence(*complete(sheet.sample[place], sheet.sample[at]))
            if evidence >= least and (by, fixed) not in excluded:
                suggested.setdefault(fixed, []).append((evidence, by))
    found = []
    for fixed, fixing in suggested.items():
        fixing.sort(key=lambda each: (not each[1].names_entities, -each[0]))
        found += [(evidence, by, fixed) for evidence, by in fixing[:_MOST_FIXING]]
    found.sort(key=lambda each: -each[0])
    tested = (_tested(sheet, by, fixed) for _, by, fixed in found[:MOST_RULES])
    return [lookup for lookup in tested if lookup]


def of_dates(sheet: Sheet) -> list[DatePart]:
    """A time with a zone is left out, since its parts depend on where it is read."""
    dates = [c for c in sheet.columns if c.is_instant and "Z" not in c.sql_type]
    sizes = np.array([c.support.distinct * (c.number >= 0) for c in sheet.columns])
    places, least = np.flatnonzero((sizes > 1) & (sizes <= _MOST_PARTS)), needed(sheet, len(PARTS))
    found: dict[tuple[Column, Column], DatePart] = {}
    for by, part in product(dates[:_MOST_DATES], PARTS):
        parts = part_of(part, by, sheet.sample[sheet.columns.index(by)])
        first, second = sheet.sample[places[:, None, None], twins(parts, 0)].swapaxes(0, 1)
        for at in places[~differ(first, second).any(axis=1)]:
            fixed = sheet.columns[at]
            if fixed.is_time or _evidence(*complete(parts, sheet.sample[at])) < least:
                continue
            values, results = complete(sheet.observed(by), sheet.observed(fixed))
            rule = DatePart(by, fixed, *_table(part_of(part, by, values), results), part=part)
            if (rule.wanted(values) == results).all():
                found.setdefault((by, fixed), rule)
    return list(found.values())[:MOST_RULES]


def _names_things(column: Column) -> bool:
    """Levels do, and numbers that mostly repeat or are serial. A measure's few ties do not."""
    support = column.support
    serial = support.step == 1 and support.distinct >= _SERIAL * np.ptp(support.quantiles)
    return bool(column.levels is not None or serial or support.singles <= _SINGLES)


def twins(values: Floats, most: int) -> Rows:
    """(2, pair): rows that have the same value."""
    order = np.argsort(values, kind="stable")
    same = np.flatnonzero(values[order[1:]] == values[order[:-1]])
    same = same[:: -(-len(same) // max(most, 512)) or 1]
    return np.array([order[same], order[same + 1]])


def differ(first: Floats, second: Floats) -> Mask:
    """A blank differs from nothing."""
    return (first < second) | (first > second)


def _evidence(by: Floats, fixed: Floats) -> float:
    """How many rows would differ from an earlier one of their kind, if the two were unrelated."""
    keys, first, which = np.unique(by, return_index=True, return_inverse=True)
    if (fixed[first][which] != fixed).any():
        return 0.0
    repeats = np.ones(len(by), np.bool_)
    repeats[first] = False
    # Where the repeats are those of one heap, such as two zeros, they tell nothing of the rest.
    return (len(by) - len(keys)) * min(impurity(fixed), 2 * impurity(fixed[repeats]))


def _tested(sheet: Sheet, by: Column, fixed: Column) -> Lookup | None:
    values, results = complete(sheet.observed(by), sheet.observed(fixed))
    lookup = Lookup(by, fixed, *_table(values, results))
    return lookup if (lookup.wanted(values) == results).all() else None


def _table(values: Floats, results: Floats) -> tuple[Floats, Floats, Floats]:
    keys, first, counts = np.unique(values, return_index=True, return_counts=True)
    return keys, results[first], counts.astype(np.float64)
