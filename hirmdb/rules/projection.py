"""Meeting several equations at once, where a row has several gaps in them."""

from collections.abc import Sequence

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.cells import Cells
from hirmdb.rules.columns import Column
from hirmdb.rules.forms.equation import Equation
from hirmdb.rules.forms.rule import any_broken, columns_of

_STEPS, _CURVED_STEPS = 4, 8  # of Newton's method
_STRIDE = 3.0  # the most by which one step along a curve multiplies or divides a positive value


def project(system: Sequence[Equation], cells: Cells) -> None:
    """Move the free cells as little as will meet the equations, each in proportion to its variance.

    They are then rounded one by one, the coarsest first, and the rest make up for each.
    """
    columns = columns_of(system)
    if not len(rows := np.flatnonzero(any_broken(system, cells) & cells.is_free(*columns))):
        return
    some = cells.take(rows, columns)
    values = np.array([some[column] for column in columns])
    loose = np.array([some.is_free(column) for column in columns])
    spreads = np.array([column.support.spread for column in columns])[:, None]
    low, high = np.array([column.support.bounds for column in columns]).T[:, :, None]
    places = [[columns.index(column) for column in equation.columns] for equation in system]
    misses = [equation.misses(some) for equation in system]
    bent = {column for each in system for column in each.amounts}
    curved = np.array([[column in bent] for column in columns])

    def move() -> Floats:
        slopes = np.zeros((len(rows), len(system), len(columns)))
        residuals, plays = np.zeros((2, len(rows), len(system), 1))
        for at, (equation, own) in enumerate(zip(system, places, strict=True)):
            residual = equation.residual(values[own]) - misses[at]
            slope = equation.gradient(values[own]) * spreads[own] * loose[own]
            size = np.abs(slope).max(axis=0)
            usable = np.isfinite(residual) & np.isfinite(size) & (size > 0)
            slopes[:, at, own] = np.where(usable, slope / size, 0).T
            residuals[:, at, 0] = np.where(usable, residual / size, 0)
            plays[:, at, 0] = np.where(usable, equation.tolerance(values[own]) / size, 0)
        # Two equations that say nearly the same would meet far away, were each taken as exact.
        slack = 1e-12 + np.minimum(plays / 2, 1) ** 2
        gram = slopes @ slopes.transpose(0, 2, 1) + slack * np.eye(len(system))
        return np.asarray(-(slopes * np.linalg.solve(gram, residuals)).sum(axis=1).T * spreads)

    def meet(steps: int) -> None:
        for _ in range(steps):
            moved = values + move()
            near = np.clip(moved, values / _STRIDE, values * _STRIDE)
            moved = np.where(curved & (values > 0), near, moved)
            values[loose] = np.clip(moved, low, high)[loose]
            loose[(moved < low) | (moved > high)] = False

    meet(_CURVED_STEPS if curved.any() else _STEPS)
    for at in np.argsort(-_coarseness(system, columns), kind="stable"):
        if (free := some.is_free(columns[at])).any():
            values[at, free], loose[at] = columns[at].snap(values[at, free]), False
            meet(1 + int(curved.any()) if loose.any() else 0)
            cells.put(columns[at], rows[free], values[at, free])


def search(system: Sequence[Equation], cells: Cells) -> None:
    """Project, and where that fails, do so from each value of a column that has few.

    A total of 66.09 may be a whole number of cents times 3, and times no other quantity.
    """
    project(system, cells)
    columns = columns_of(system)
    for column in (c for c in columns if c.support.few and not c.is_binary):
        rows = np.flatnonzero(any_broken(system, cells) & cells.is_free(column))
        menu = column.support.menu
        if len(rows) and menu is not None:
            trial = cells.take(rows.repeat(len(menu)), columns)
            trial.values[column] = np.tile(menu, len(rows))
            free = trial.free.pop(column)
            project(system, trial)
            trial.free[column] = free
            apart = np.abs(menu - cells[column][rows, None])
            apart[any_broken(system, trial).reshape(apart.shape)] = np.inf
            met = np.flatnonzero(np.isfinite(apart).any(axis=1))
            cells.update(rows[met], trial.take(met * len(menu) + apart[met].argmin(axis=1)))


def _coarseness(system: Sequence[Equation], columns: list[Column]) -> Floats:
    """How far a step of each column moves the equations, against the finest step in each."""
    found = np.zeros(len(columns))
    for equation in system:
        supports = [column.support for column in equation.columns]
        typical = np.array([[np.abs(support.quantiles).mean()] for support in supports])
        steps = [s.spread / s.distinct if s.menu is not None else 0 for s in supports]
        steps = [max(step, support.step) for step, support in zip(steps, supports, strict=True)]
        moves = np.abs(equation.gradient(typical)[:, 0]) * steps + 1e-300
        np.maximum.at(
            found, list(map(columns.index, equation.columns)), np.log(moves / moves.min())
        )
    return found
