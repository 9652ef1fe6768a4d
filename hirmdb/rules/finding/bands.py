"""Finding that a column of levels is a band cut from a number."""

import math

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.cells import Rows
from hirmdb.rules.columns import Column
from hirmdb.rules.finding.chance import MOST_RULES, Pairs, complete, impurity, needed
from hirmdb.rules.finding.lookups import differ
from hirmdb.rules.forms.lookup import Band
from hirmdb.rules.sheet import Sheet

_MOST_BANDS = 32
_LEAST_VALUES = 9  # of the number; with fewer, a list of them says the same
_SCREENED_ROWS = 128
_BESIDE = 4  # rows to either side of a cut
_SHARP = 0.2  # the density at a cut, over that in the thinner of the bands beside it
_EXAMPLES = 512


def find(sheet: Sheet, excluded: Pairs) -> list[Band]:
    """In order of the number, the level changes about as often as there are levels."""
    sizes = np.array([column.support.distinct * (column.number >= 0) for column in sheet.columns])
    places = np.flatnonzero((sizes > 1) & (sizes <= _MOST_BANDS))
    few = sheet.sample[places, :_SCREENED_ROWS]
    found: list[Band] = []
    for by, values, size in zip(sheet.columns, sheet.sample, sizes, strict=True):
        if not by.is_number or size < _LEAST_VALUES:
            continue
        left = places[
            (_changes(few, values[:_SCREENED_ROWS]) <= sizes[places]) & (size >= 2 * sizes[places])
        ]
        for at in left[_changes(sheet.sample[left], values) <= sizes[left]]:
            fixed = sheet.columns[at]
            if (by, fixed) not in excluded and len(found) < MOST_RULES:
                found += _tested(sheet, by, fixed)
    return found


def _changes(levels: Floats, numbers: Floats) -> Rows:
    ordered = levels[:, np.argsort(numbers)[: np.count_nonzero(numbers == numbers)]]
    return np.asarray(differ(ordered[:, 1:], ordered[:, :-1]).sum(axis=1))


def _tested(sheet: Sheet, by: Column, fixed: Column) -> list[Band]:
    least = needed(sheet)
    numbers, levels = complete(sheet.observed(by), sheet.observed(fixed))
    if len(levels) * impurity(levels) < least:
        return []
    order = np.argsort(numbers)
    numbers, levels = numbers[order], levels[order]
    starts = np.flatnonzero(levels[1:] != levels[:-1]) + 1
    distinct, edges = len(np.unique(levels)), np.concatenate([[0], starts, [len(levels)]])
    # One level may lie at both ends, as "abnormal" does.
    both_ends = len(starts) == distinct and levels[0] == levels[-1]
    if (
        not (len(starts) == distinct - 1 or (both_ends and np.diff(edges)[[0, -1]].min() >= 3))
        or len(levels) * impurity(levels) < least + 2 * len(starts)
        or (numbers[starts] == numbers[starts - 1]).any()
        or np.mean([_sharp(numbers, edges[at : at + 3], by) for at in range(len(starts))]) < 0.5
    ):
        return []
    below, above = numbers[starts - 1], numbers[starts]
    cuts = np.array([_plainest(low, high) for low, high in zip(below, above, strict=True)])
    usually = (cuts == below).sum() > (cuts == above).sum()
    closed = (cuts == below) | (usually & (cuts != above))
    shown = np.union1d(np.linspace(0, len(numbers) - 1, _EXAMPLES).astype(np.intp), starts)
    examples = numbers[shown], levels[shown], np.ones(len(shown))
    return [Band(by, fixed, *examples, cuts=cuts, closed=closed, bands=levels[edges[:-1]])]


def _sharp(numbers: Floats, edges: Rows, by: Column) -> bool:
    """Whether the number runs on across the cut. Between two clusters it thins out instead."""

    def density(values: Floats, rows: int) -> float:
        rows = min(max(rows, 2 * _BESIDE), len(values) - 1)
        if not rows:
            return 0.0
        return float(rows / ((values[rows:] - values[:-rows]).min() + by.support.step))

    first, cut, last = edges
    sides = numbers[first:cut], numbers[cut:last]
    beside = max(_BESIDE, min(map(len, sides)) // 20)
    across = numbers[max(cut - beside, first) : min(cut + beside, last)]
    thinner = min(density(side, len(side) // 2) for side in sides)
    return density(across, len(across)) >= _SHARP * thinner


def _plainest(low: float, high: float) -> float:
    """The roundest number from `low` to `high`."""
    if low <= 0 <= high:
        return 0.0
    top = math.floor(math.log10(max(abs(low), abs(high))))
    for power in range(top, max(top - 15, -300), -1):
        for unit in (10.0**power, 10.0**power / 2):
            if low <= (cut := float(f"{math.floor(high / unit + 1e-9) * unit:.15g}")) <= high:
                return cut
    return high
