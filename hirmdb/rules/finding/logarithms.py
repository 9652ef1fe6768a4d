"""Finding that one column is the logarithm of another, or of that plus 1."""

import math
from collections.abc import Iterator

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.columns import Column
from hirmdb.rules.finding.chance import complete
from hirmdb.rules.finding.pursuit import centred
from hirmdb.rules.finding.tolerance import plainest_factor
from hirmdb.rules.forms.equation import Exponential
from hirmdb.rules.sheet import Sheet

_ROWS = 256  # to screen
_LEAST_VALUES = 5
_UNEXPLAINED = 0.005  # of the variance, which rounding may account for
_BENT = 0.1  # what the logarithm leaves unexplained, over what a straight line does
_BASES = (math.e, 10.0, 2.0)
_MULTIPLES = (1, 10, 20)  # of a logarithm, as decibels are


def suggest(sheet: Sheet, amounts: list[int]) -> Iterator[tuple[Exponential, Floats]]:
    """With (column, row) the whole rows of the sample. `amounts` are the places to take logs of."""
    varied = [c.is_number and c.support.distinct >= _LEAST_VALUES for c in sheet.columns]
    numbers, amounts = np.flatnonzero(varied), [place for place in amounts if varied[place]]
    if not amounts:
        return
    xs, ys = sheet.sample[amounts, :_ROWS], sheet.sample[numbers, :_ROWS]
    straight = _unexplained(xs, ys)
    for shift in (0.0, 1.0):
        left = _unexplained(np.log(xs + shift), ys)
        for x, y in zip(
            *np.nonzero(left < np.minimum(_UNEXPLAINED, _BENT * straight)), strict=True
        ):
            places = [amounts[x], numbers[y]]
            values = np.array(complete(*sheet.sample[places]))
            if found := _plainest(tuple(sheet.columns[p] for p in places), values, shift):
                yield found, values


def _unexplained(xs: Floats, ys: Floats) -> Floats:
    """(x, y): 1 less the squared correlation, in the rows that have both."""
    has_x, has_y = 1.0 * np.isfinite(xs), 1.0 * np.isfinite(ys)
    xs, ys = centred(xs)[0], centred(ys)[0]
    rows, sum_x, sum_y = has_x @ has_y.T, xs @ has_y.T, has_x @ ys.T
    both = xs @ ys.T - sum_x * sum_y / rows
    own = (xs**2 @ has_y.T - sum_x**2 / rows) * (has_x @ ys.T**2 - sum_y**2 / rows)
    return np.where(rows >= 2 * _LEAST_VALUES, 1 - both**2 / own, np.nan)


def _plainest(columns: tuple[Column, ...], values: Floats, shift: float) -> Exponential | None:
    amounts, logs = values[0] + shift, np.log(values[0] + shift)
    if not np.isfinite(logs).all():
        return None
    slope = np.cov(logs, values[1])[0, 1] / logs.var(ddof=1)
    for base, multiple in ((b, m) for m in _MULTIPLES for b in _BASES):
        if abs(abs(slope) * math.log(base) / multiple - 1) < 0.02:
            factors = np.array([np.sign(slope) / multiple])
            ratios = amounts / base ** (factors[0] * values[1])
            constant = float(np.median(ratios))
            allowed = 1.5 * np.abs(ratios - constant).max() + 1e-9 * constant
            constant = plainest_factor(constant, ratios, 1.0, allowed)
            return Exponential(columns, factors, constant, base=base, shift=shift)
    return None
