"""Finding sums, conversions of units, products and logarithms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.columns import Column, numeral
from hirmdb.rules.finding import logarithms
from hirmdb.rules.finding.chance import MOST_RULES, complete, needed
from hirmdb.rules.finding.pursuit import pursue
from hirmdb.rules.finding.tolerance import DIGITS, noise, plainest_factor, rounded, with_tolerance
from hirmdb.rules.forms.equation import Equation, Product, Sum
from hirmdb.rules.sheet import Sheet

_TELLING = 0.7  # the share of shuffled rows that must break an equation that is not exact
_MOST_FACTORS = 4
_MOST_MULTIPLIED = 200  # columns, among which products are looked for


def find(sheet: Sheet, grouped: set[Column]) -> list[Equation]:
    """`grouped` columns are known to add up already.

    Rounding can pass a curve off as a line, and a small term as an error. So a sum that is not
    exact gives way to a curve between two of its columns, and to a sum that has them all and more.
    Any other sum ousts a product of its columns.
    """
    places = [p for p, column in enumerate(sheet.columns) if column.is_number or column.is_binary]
    amounts = [place for place in places if _is_amount(sheet.columns[place])][:_MOST_MULTIPLIED]
    sums: list[Equation] = []
    for columns, values in _suggested(sheet, places, logs=False):
        levels = len(columns) == 2 and any(column.is_binary for column in columns)
        if not levels and not set(columns) <= grouped and len(sums) < MOST_RULES:
            sums += _tested(sheet, _sums(columns, values), values, columns)
    products: list[Equation] = []
    for columns, values in _suggested(sheet, amounts, logs=True):
        if len(columns) <= 1 + _MOST_FACTORS:
            products += _tested(sheet, _products(columns, values), values, columns)
    curves = [each for each in products if len(each.columns) == 2 and each.factors[0] != 1]
    for equation, values in logarithms.suggest(sheet, amounts):
        if len(curves) < MOST_RULES and not any(_within(curve, equation) for curve in curves):
            curves += _tested(sheet, [equation], values, list(equation.columns))
    for rough in [each for each in sums if each.absolute > 2 * noise(each)]:
        fuller = (each for each in sums if len(each.columns) > len(rough.columns))
        if any(_within(c, rough) for c in curves) or any(_within(rough, s) for s in fuller):
            sums.remove(rough)
    products = [p for p in products if p not in curves and not any(_within(p, s) for s in sums)]
    return [*sums, *products, *curves]


def _within(equation: Equation, other: Equation) -> bool:
    return set(equation.columns) <= set(other.columns)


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
    blurs = np.array([sheet.columns[place].support.blur for place in places]) / np.sqrt(3)
    errors += blurs * (1 if logs else np.array([sheet.columns[p].support.size for p in places]))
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
    allowed = rest.std() * (1.02 + 6 / len(rest)) + noise(best) / 4
    for constant, fitted in ((False, np.linalg.lstsq(values[1:].T, values[0])[0]), (True, factors)):
        for digits in DIGITS:
            plain = np.array([rounded(factor, digits) for factor in fitted])
            rest = values[0] - plain @ values[1:]
            for shift in [rounded(rest.mean(), n) for n in DIGITS] if constant else [0.0]:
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
        allowed = np.abs(own[0] - constant * side).max() * 1.1 + noise(equation)
        constant = plainest_factor(constant, own[0], side, allowed)
        derived = allowed < 0.6 * columns[subject].support.step + 3 * noise(equation)
        found.append(((not derived, whole.min() < 0), replace(equation, constant=constant)))
    return [equation for _, equation in sorted(found, key=lambda each: each[0])]


def _tested(
    sheet: Sheet, equations: Sequence[Equation], values: Floats, columns: list[Column]
) -> list[Equation]:
    """The first that rounding explains in every row, with the tolerance that the rows need."""
    for equation in equations:
        if (fitted := with_tolerance(sheet, equation)) is None:
            continue
        own = values[[columns.index(column) for column in equation.columns]]
        shares = []
        for at in range(len(own)):
            shuffled = own.copy()
            shuffled[at] = np.roll(own[at], 1)
            shares.append(np.mean(np.abs(fitted.residual(shuffled)) > fitted.tolerance(shuffled)))
        exact = np.abs(fitted.residual(own)).max() <= noise(fitted)
        if max(shares) * own.shape[1] >= needed(sheet) + len(own) and (
            exact or max(shares) > _TELLING
        ):
            return [fitted]
    return []


def _least_squares(values: Floats) -> Floats:
    """The factors that give the first column from the others, beside a constant."""
    sizes = np.abs(values).max(axis=1, keepdims=True) + 1e-300
    centred = values / sizes - (values / sizes).mean(axis=1, keepdims=True)
    return np.asarray(np.linalg.lstsq(centred[1:].T, centred[0])[0] * sizes[0] / sizes[1:, 0])
