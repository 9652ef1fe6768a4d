"""Finding sums, conversions of units, and products."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.columns import Column, numeral
from hirmdb.rules.finding.chance import MOST_RULES, complete, needed
from hirmdb.rules.finding.pursuit import pursue
from hirmdb.rules.forms.equation import Equation, Product, Sum
from hirmdb.rules.sheet import Sheet

_DIGITS = range(1, 16)
_TELLING = 0.7  # the share of shuffled rows that must break an equation that is not exact
_MOST_FACTORS = 4
_MOST_MULTIPLIED = 200  # columns, among which products are looked for


def find(sheet: Sheet, grouped: set[Column]) -> list[Equation]:
    """`grouped` columns are known to add up already."""
    places = [p for p, column in enumerate(sheet.columns) if column.is_number or column.is_binary]
    found: list[Equation] = []
    for columns, values in _suggested(sheet, places, logs=False):
        levels = len(columns) == 2 and any(column.is_binary for column in columns)
        if not levels and not set(columns) <= grouped and len(found) < MOST_RULES:
            found += _tested(sheet, _sums(columns, values), values, columns)
    summed = [set(equation.columns) for equation in found]
    places = [place for place in places if _is_amount(sheet.columns[place])]
    for columns, values in _suggested(sheet, places[:_MOST_MULTIPLIED], logs=True):
        if len(columns) <= 1 + _MOST_FACTORS and not any(set(columns) <= own for own in summed):
            found += _tested(sheet, _products(columns, values), values, columns)
    return found


def _is_amount(column: Column) -> bool:
    support = column.support
    return (
        column.is_number and not column.is_time and support.distinct > 2 and support.limits[0] >= 0
    )


def _suggested(
    sheet: Sheet, places: Sequence[int], *, logs: bool
) -> Iterator[tuple[list[Column], Floats]]:
    """Columns that may be in one equation, and (column, row) their whole rows in the sample."""
    if len(places) < 2:
        return
    values = sheet.sample[list(places)]
    errors = np.array([sheet.columns[place].support.step for place in places]) / np.sqrt(12)
    if logs:
        values = np.where(values > 0, values, np.nan)
        errors *= np.sqrt(np.nansum(values**-2, axis=1) / (1 + (values > 0).sum(axis=1)))
    for target, terms in pursue(np.log(values) if logs else values, errors):
        own = [target, *terms]
        yield [sheet.columns[places[at]] for at in own], np.array(complete(*values[own]))


def _sums(columns: list[Column], values: Floats) -> list[Equation]:
    """The sum, solved for whichever column gives it the plainest factors."""
    least = int(np.abs(np.append(1, _least_squares(values))).argmin())
    found: list[Equation] = []
    for subject in dict.fromkeys([0, least]):
        order = [subject, *(at for at in range(len(columns)) if at != subject)]
        found.append(_plainest_sum(tuple(columns[at] for at in order), values[order]))
    return sorted(found, key=lambda equation: max(map(len, map(numeral, abs(equation.factors)))))


def _plainest_sum(columns: tuple[Column, ...], values: Floats) -> Sum:
    """With no constant, and with as few digits, as fit about as well as the best."""
    factors = _least_squares(values)
    rest = values[0] - factors @ values[1:]
    best = Sum(columns, factors, rest.mean())
    allowed = rest.std() * (1.02 + 6 / len(rest)) + _noise(best) / 4
    for constant, fitted in ((False, np.linalg.lstsq(values[1:].T, values[0])[0]), (True, factors)):
        for digits in _DIGITS:
            plain = np.array([_rounded(factor, digits) for factor in fitted])
            rest = values[0] - plain @ values[1:]
            for shift in [_rounded(rest.mean(), n) for n in _DIGITS] if constant else [0.0]:
                if plain.all() and np.sqrt(((rest - shift) ** 2).mean()) <= allowed:
                    return Sum(columns, plain, shift)
    return best


def _products(columns: list[Column], values: Floats) -> list[Equation]:
    """Those with whole powers. The best is for the column that was worked out from the others."""
    powers, found = np.append(-1, _least_squares(np.log(values))), []
    for subject in range(len(columns)):
        order = [subject, *(at for at in range(len(columns)) if at != subject)]
        own, exact = values[order], -powers[order[1:]] / powers[subject]
        whole = np.round(exact)
        if not ((np.abs(exact - whole) < 0.1) & (whole != 0) & (np.abs(whole) <= 3)).all():
            continue
        equation = Product(tuple(columns[at] for at in order), whole, 1.0)
        side = equation.side(own[1:])
        constant = float(own[0] @ side / (side @ side))
        allowed = np.abs(own[0] - constant * side).max() * 1.1 + _noise(equation)
        plain = (_rounded(constant, digits) for digits in _DIGITS)
        constant = next((c for c in plain if np.abs(own[0] - c * side).max() <= allowed), constant)
        derived = allowed < 0.6 * columns[subject].support.step + 3 * _noise(equation)
        found.append(((not derived, whole.min() < 0), replace(equation, constant=constant)))
    return [equation for _, equation in sorted(found, key=lambda each: each[0])]


def _tested(
    sheet: Sheet, equations: Sequence[Equation], values: Floats, columns: list[Column]
) -> list[Equation]:
    """The first that rounding explains in every row, with the tolerance that the rows need."""
    for equation in equations:
        if (fitted := _with_tolerance(sheet, equation)) is None:
            continue
        own = values[[columns.index(column) for column in equation.columns]]
        shares = []
        for at in range(len(own)):
            shuffled = own.copy()
            shuffled[at] = np.roll(own[at], 1)
            shares.append(np.mean(np.abs(fitted.residual(shuffled)) > fitted.tolerance(shuffled)))
        exact = np.abs(fitted.residual(own)).max() <= _noise(fitted)
        if max(shares) * own.shape[1] >= needed(sheet) + len(own) and (
            exact or max(shares) > _TELLING
        ):
            return [fitted]
    return []


def _with_tolerance(sheet: Sheet, equation: Equation) -> Equation | None:
    halves = np.array([[column.support.step / 2] for column in equation.columns])
    noise, absolute, relative = _noise(equation), 0.0, 0.0
    for block in sheet.blocks(equation.columns):
        values = np.array(complete(*equation.values(block)))
        residuals = np.abs(equation.residual(values))
        bounds = (np.abs(equation.gradient(values)) * halves).sum(axis=0)
        if (residuals > 1.1 * bounds + noise).any():
            return None
        absolute = np.fmax.reduce(residuals, initial=absolute)
        beyond = (residuals - halves[0] - noise) / np.abs(values[0])
        relative = np.fmax.reduce(beyond, initial=relative)
    whole = bool(halves.all() and not (halves * 2 % 1).any())
    whole &= all(number.is_integer() for number in [*equation.factors, equation.constant])
    if absolute <= noise:
        exact = whole and not absolute and isinstance(equation, Sum)
        return replace(equation, absolute=0.0 if exact else _raised(noise, 1))
    if isinstance(equation, Sum):  # later rows may miss by the rounding of one column, or of all
        each = np.abs(np.append(1, equation.factors)) * halves[:, 0]
        reach = min([*each[1.1 * each + noise >= absolute], each.sum()])
        return replace(equation, absolute=_raised(max(absolute, reach) + noise, 2))
    if not relative < 0.1:
        return None
    return replace(
        equation, absolute=_raised(halves[0, 0] + noise, 2), relative=_raised(relative, 2)
    )


def _noise(equation: Equation) -> float:
    """What binary fractions may add to a residual."""
    supports = [column.support for column in equation.columns]
    single = any(column.support.single for column in equation.columns)
    sizes = np.array([support.size for support in supports])
    size = sizes @ np.abs(np.append(1, equation.factors)) if isinstance(equation, Sum) else sizes[0]
    return float(size * (4e-7 if single else 1e-12))


def _least_squares(values: Floats) -> Floats:
    """The factors that give the first column from the others, beside a constant."""
    sizes = np.abs(values).max(axis=1, keepdims=True) + 1e-300
    centred = values / sizes - (values / sizes).mean(axis=1, keepdims=True)
    return np.asarray(np.linalg.lstsq(centred[1:].T, centred[0])[0] * sizes[0] / sizes[1:, 0])


def _rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def _raised(number: float, digits: int) -> float:
    """The least number of so many digits that is no smaller."""
    if not 0 < number < math.inf:
        return float(number)
    unit = 10.0 ** (math.floor(math.log10(number)) - digits + 1)
    return _rounded(math.ceil(number / unit) * unit, digits + 1)
