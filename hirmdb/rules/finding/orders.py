"""Finding that one column is never above another."""

import numpy as np
from scipy.special import ndtr

from hirmdb.core.system import Floats
from hirmdb.rules.columns import Column
from hirmdb.rules.finding.chance import MOST_RULES, Pairs, complete, needed
from hirmdb.rules.forms.order import Order, unit
from hirmdb.rules.sheet import Sheet

_SCREENED_ROWS = 48
_ENTANGLED = 0.2  # the share of rows that would break the order, were the columns unrelated
_DIFFERENCES = 256


def find(sheet: Sheet, excluded: Pairs) -> list[Order]:
    alike: dict[str, list[int]] = {}
    for place, column in enumerate(sheet.columns):
        if column.is_number and column.support.distinct > 2:
            alike.setdefault(_measure(column), []).append(place)
    suggested = []
    for places in alike.values():
        columns = [sheet.columns[place] for place in places]
        values = sheet.sample[places] * np.array([[unit(column)] for column in columns])
        first, lowest = values[:, :_SCREENED_ROWS].copy(), np.fmin.reduce(values, axis=1)
        for own, few, lower in zip(values, first, columns, strict=True):
            left = np.flatnonzero(~(few > first).any(axis=1) & (np.fmax.reduce(own) > lowest))
            for at in left[~(own > values[left]).any(axis=1)]:
                if columns[at] is not lower and (lower, columns[at]) not in excluded:
                    evidence = _evidence(own, values[at], needed(sheet), lower.is_time)
                    suggested += [(evidence, lower, columns[at])] * (evidence > 0)
    suggested.sort(key=lambda each: -each[0])
    tested = (_tested(sheet, lower, upper) for _, lower, upper in suggested[:MOST_RULES])
    return [order for order in tested if order]


def _measure(column: Column) -> str:
    if not column.is_time:
        return "number"
    return "instant" if column.is_instant else column.sql_type


def _evidence(lower: Floats, upper: Floats, least: float, times: bool) -> float:
    """How many rows would break the order if the columns were unrelated, or 0 if too few.

    Two correlated columns that are a little apart seldom cross either. That is no rule, so the
    columns must be entangled, or their differences must stop more abruptly than a bell curve.
    """
    lower, upper = complete(lower, upper)
    if len(lower) < least:
        return 0.0
    expected = float(np.searchsorted(np.sort(upper), lower, "left").mean())
    differences = (upper - lower) / (np.abs(upper - lower).max() or 1)
    by_bell = len(lower) * ndtr(-differences.mean() / differences.std())
    abrupt = times or expected >= _ENTANGLED * len(lower) or by_bell >= least / 2
    return expected if expected >= least and abrupt else 0.0


def _tested(sheet: Sheet, lower: Column, upper: Column) -> Order | None:
    high, low = (sheet.observed(column) * unit(column) for column in (upper, lower))
    [differences] = complete(high - low)
    if differences.min() < 0:
        return None
    ranks = np.linspace(0, len(differences) - 1, _DIFFERENCES).round().astype(np.intp)
    return Order(lower, upper, np.sort(differences)[ranks])
