"""How far the observed rows miss an equation, and whether their rounding explains that."""

import math
from dataclasses import replace

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.finding.chance import complete
from hirmdb.rules.forms.equation import Equation, Product, Sum
from hirmdb.rules.sheet import Sheet

DIGITS = range(1, 16)
_ROUNDED = 2  # a term's rounding, over the greatest miss, beyond which it was not rounded at all


def with_tolerance(sheet: Sheet, equation: Equation) -> Equation | None:
    """With the tolerance that the rows need, or None if some row needs more than rounding."""
    halves = np.array([[column.support.step / 2] for column in equation.columns])
    blurs = np.array([[column.support.blur] for column in equation.columns])
    least, absolute, relative = noise(equation), 0.0, 0.0
    for block in sheet.blocks(equation.columns):
        values = np.array(complete(*equation.values(block)))
        residuals = np.abs(equation.residual(values))
        errors = halves + blurs * np.abs(values)
        bounds = (np.abs(equation.gradient(values)) * errors).sum(axis=0)
        if (residuals > 1.1 * bounds + least).any():
            return None
        absolute = np.fmax.reduce(residuals, initial=absolute)
        beyond = (residuals - halves[0] - least) / np.abs(values[0])
        relative = np.fmax.reduce(beyond, initial=relative)
    if not isinstance(equation, Sum):
        equation = replace(equation, waived=_waived(sheet, equation))
    whole = bool(halves.all() and not (halves * 2 % 1).any())
    whole &= all(number.is_integer() for number in [*equation.factors, equation.constant])
    if absolute <= least:
        exact = whole and not absolute and isinstance(equation, Sum)
        return replace(equation, absolute=0.0 if exact else _raised(least, 1))
    if isinstance(equation, Sum):
        return _of_sum(equation, absolute, least)
    if not relative < 0.1:
        return None
    return replace(
        equation, absolute=_raised(halves[0, 0] + least, 2), relative=_raised(relative, 2)
    )


def _of_sum(equation: Sum, missed: float, least: float) -> Sum | None:
    """Later rows may miss by the rounding of one column, or of all.

    The steps of a flag or a count are no rounding, and must not excuse the noise of a regression.
    """
    supports, factors = [c.support for c in equation.columns], np.append(1, equation.factors)
    each = np.abs(factors) * [support.step / 2 for support in supports]
    each = each[each <= _ROUNDED * missed]
    blur = np.abs(factors) @ [support.blur * support.size for support in supports]
    if missed > 1.1 * (each.sum() + blur) + least:
        return None
    reach = min([*each[1.1 * each + least >= missed], each.sum()])
    return replace(equation, absolute=_raised(max(missed, reach) + least, 2))


def noise(equation: Equation) -> float:
    """What binary fractions may add to a residual."""
    supports = [column.support for column in equation.columns]
    single = any(column.support.single for column in equation.columns)
    sizes = np.array([support.size for support in supports])
    size = sizes @ np.abs(np.append(1, equation.factors)) if isinstance(equation, Sum) else sizes[0]
    return float(size * (4e-7 if single else 1e-12))


def rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def plainest_factor(exact: float, values: Floats, side: Floats | float, allowed: float) -> float:
    """With the fewest digits at which it times `side` stays so near to the values."""
    plain = (rounded(exact, digits) for digits in DIGITS)
    return next((c for c in plain if np.abs(values - c * side).max() <= allowed), exact)


def _waived(sheet: Sheet, equation: Equation) -> tuple[int, ...]:
    """The columns with a 0 that no fill could explain, such as a rate of 0 for want of an area.

    A zero on one side of a product needs one on the other.
    """
    values = np.array([sheet.observed(column) for column in equation.columns])
    zeros = values == 0
    if not isinstance(equation, Product):
        return (0,) * bool(zeros[0].any() and np.isnan(values[1, zeros[0]]).all())
    may_be_zero = zeros | (np.isnan(values) & zeros.any(axis=1, keepdims=True))
    left = equation.left
    return tuple(
        place
        for place, own in enumerate(zeros)
        if (own & ~may_be_zero[left != left[place]].any(axis=0)).any()
    )


def _raised(number: float, digits: int) -> float:
    """The least number of so many digits that is no smaller."""
    if not 0 < number < math.inf:
        return float(number)
    unit = 10.0 ** (math.floor(math.log10(number)) - digits + 1)
    return rounded(math.ceil(number / unit) * unit, digits + 1)
