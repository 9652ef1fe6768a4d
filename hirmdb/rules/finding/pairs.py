"""Which common values occur together: one that always brings another, and two that never meet."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.cells import Mask, Rows
from hirmdb.rules.columns import Column
from hirmdb.rules.finding.chance import MOST_RULES, Pairs, needed, surprise
from hirmdb.rules.forms.habits import Strangers
from hirmdb.rules.forms.lookup import Lookup
from hirmdb.rules.forms.rule import Rule
from hirmdb.rules.sheet import Sheet

_MOST_VALUES = 1_000  # in all, unless there are more than half as many columns
_CELLS = 4_000_000
_COMMON = 8  # rows
_HEAP = 0.1  # the share of its column that makes 0, or a number at an end, count as a level
_TELLING = 30  # rows of a value, before what they all have is a rule
_EXPECTED = 5.0  # rows in which two values would meet, were their columns unrelated
_ABRUPT = 7.0  # exceptions
_MOST_STRANGERS = 50


class Tally:
    """Counts of the common values of a sheet, in its sample."""

    def __init__(self, sheet: Sheet) -> None:
        places, values = [], []
        for place, (column, own) in enumerate(zip(sheet.columns, sheet.sample, strict=True)):
            distinct, counts = np.unique(own[own == own], return_counts=True)
            if column.levels is None and not column.support.few:
                ends = np.isin(distinct, [0, *column.support.limits])
                counts = counts * (ends & (counts >= _HEAP * counts.sum()))
            common = np.count_nonzero(counts >= _COMMON)
            most = min(int(common), max(2, _MOST_VALUES // len(sheet.columns)))
            values += np.sort(distinct[np.argsort(-counts, kind="stable")[:most]]).tolist()
            places += [place] * most
        self.places, self.values = np.array(places, np.intp), np.array(values)  # (value)
        self.sample = sheet.sample[:, : _CELLS // max(len(values), 1)]
        self.seen = (self.sample == self.sample).astype(np.float32)  # (column, row)
        self.has = np.empty((len(values), self.sample.shape[1]), np.float32)  # (value, row)
        for row, place, value in zip(self.has, places, values, strict=True):
            row[:] = self.sample[place] == value

    @cached_property
    def answered(self) -> Floats:
        """(value, column): the rows that have the value, and some value in the column."""
        return np.asarray(self.has @ self.seen.T, np.float64)


def find(sheet: Sheet, tally: Tally, excluded: Pairs) -> list[Rule]:
    places = tally.places
    together = tally.has @ tally.has.T
    first = tally.answered[:, places]  # rows of the first value, of those that have both columns
    rows = (tally.seen @ tally.seen.T)[np.ix_(places, places)]
    apart, expected = places[:, None] != places, first * first.T / np.maximum(rows, 1)
    always = apart & (together == first) & (first >= _TELLING) & (first - expected >= _EXPECTED)
    # A strong correlation leaves few exceptions at its far end, and by luck none. A rule leaves
    # none where even the value with the fewest would have left several.
    rates = np.where(together < first, 1 - together / first, 1)
    starts = np.flatnonzero(np.diff(places, prepend=-1))
    fewest = np.minimum.reduceat(rates, starts) if len(places) else rates
    always &= first * fewest[np.searchsorted(places[starts], places)] >= _ABRUPT
    evidence = surprise(first[always], first[always], first.T[always], rows[always])
    always[always] = telling = evidence >= needed(sheet, (len(places) / len(sheet.columns)) ** 2)
    found: list[Rule] = []
    said: Pairs = set()
    for by, fixed, own in _by_columns(sheet, tally, always, evidence[telling], excluded):
        if len(found) < MOST_RULES and not (
            (fixed, by) in said and by.is_binary and fixed.is_binary
        ):
            found += _tested(sheet, by, fixed, *tally.values[own])
            said.add((by, fixed))
    levels = np.array([sheet.columns[place].levels is not None for place in places], np.bool_)
    never = (places[:, None] < places) & (together == 0) & (expected >= _EXPECTED)
    never &= levels[:, None] & levels
    strangers = _by_columns(sheet, tally, never, expected[never], excluded | said)
    for _, (one, other, own) in zip(range(_MOST_STRANGERS), strangers, strict=False):
        found.append(Strangers(one, other, tally.values[own]))
    return found


def _by_columns(
    sheet: Sheet, tally: Tally, chosen: Mask, evidence: Floats, excluded: Pairs
) -> Iterator[tuple[Column, Column, Rows]]:
    """The chosen pairs of values, (2, pair), for each pair of columns; the strongest first."""
    pairs = np.array(np.nonzero(chosen))
    names = tally.places[pairs[0]] * len(sheet.columns) + tally.places[pairs[1]]
    for name in dict.fromkeys(names[np.argsort(-evidence, kind="stable")].tolist()):
        one, other = (sheet.columns[place] for place in divmod(name, len(sheet.columns)))
        if (one, other) not in excluded and other.number >= 0:
            yield one, other, pairs[:, names == name]


def _tested(sheet: Sheet, by: Column, fixed: Column, keys: Floats, results: Floats) -> list[Lookup]:
    values, found = sheet.observed(by), sheet.observed(fixed)
    wanted = Lookup(by, fixed, keys, results, np.ones(len(keys))).wanted(values)
    kept = ~np.isin(keys, values[(wanted < found) | (wanted > found)])
    lookup = Lookup(by, fixed, keys[kept], results[kept], np.ones(kept.sum()), exact=False)
    return [lookup] * bool(kept.any())
