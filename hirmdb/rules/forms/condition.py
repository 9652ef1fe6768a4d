"""Rules that users declare, as SQL on one row: CHECK, and NOT APPLICABLE."""

from collections.abc import Sequence

import numpy as np

from hirmdb.base.quoting import fold, identifier
from hirmdb.core.system import Floats
from hirmdb.rules.cells import Cells, Mask
from hirmdb.rules.columns import Column
from hirmdb.rules.expression import Condition
from hirmdb.rules.forms.rule import Rule

_SECANT_STEPS = 4
_MOST_MARGINS = 6


class Check(Rule):
    origin = "declared"
    weight = 1000.0

    def __init__(self, text: str, condition: Condition) -> None:
        self._text, self.condition, self.names = text, condition, condition.names
        self.columns = tuple(condition.columns.values())
        self.exact = condition.tree["type"] == "COMPARE_EQUAL" and bool(condition.margins)

    @property
    def sql(self) -> str:
        return self._text

    def parts(self) -> list["Check"]:
        parts = self.condition.parts()
        return [Check(part.sql, part) for part in parts] if len(parts) > 1 else [self]

    def broken(self, cells: Cells) -> Mask:
        [obeyed] = self.condition.evaluate([f"({self.condition.sql}) IS NOT FALSE"], cells)
        return np.asarray(obeyed != 1)

    def proposals(self, column: Column, cells: Cells) -> list[Floats]:
        """The values at which the two sides of a comparison meet, and those next to them."""
        margins = [sql for sql, names in self.condition.margins if fold(column.name) in names]
        if not margins or not column.is_number:
            return []
        roots = self._roots(margins[:_MOST_MARGINS], column, cells)
        roots = np.take_along_axis(roots, np.abs(roots - cells[column]).argsort(axis=0), axis=0)
        step = column.support.step or column.support.spread * 1e-6
        near = [root + shift for root in roots for shift in (0, step, -step)]
        found = [*map(column.snap, near), *map(column.round, near)]
        whole = column.support.step >= 1 and column.support.step.is_integer()
        if column.levels is None and not whole and column.support.distinct > 1:
            # A sum of binary fractions may equal nothing on the grid.
            exact = (np.nextafter(root, to) for root in roots for to in (root, np.inf, -np.inf))
            found += [np.clip(values, *column.support.limits) for values in exact]
        return found

    def _roots(self, margins: Sequence[str], column: Column, cells: Cells) -> Floats:
        """(margin, row), by the secant method."""
        count, support = len(margins), column.support

        def at(*points: Floats) -> Floats:
            """Each margin at its own points, in one query."""
            trial = cells.take(np.tile(np.arange(len(cells)), count * len(points)))
            trial.values[column] = np.ravel(points)
            found = self.condition.evaluate(margins, trial).reshape(count, len(points), count, -1)
            return np.asarray(np.einsum("mpmr->pmr", found))

        old = np.tile(cells[column], (count, 1))
        inward = np.where(old > support.quantiles.mean(), -1, 1)
        new = column.round(old + inward * max(support.spread, support.step))
        was, now = at(old, new)
        for _ in range(_SECANT_STEPS):
            better = new - now * (new - old) / (now - was)
            old, new = new, np.where(np.isfinite(better), better, new)
            if not (np.abs(new - old) > support.spread * 1e-9).any():
                break
            was, [now] = now, at(new)
        return new


class Skip(Rule):
    """Where the condition is true, a blank in the column is no gap."""

    origin = "declared"
    weight = Check.weight

    def __init__(self, name: str, column: Column | None, text: str, condition: Condition) -> None:
        self.name, self.column, self.text, self.condition = name, column, text, condition
        self.columns = tuple(each for each in condition.columns.values() if each is not column)
        self.names = list(dict.fromkeys([*condition.names, fold(name)]))
        self.unanswered = 1.0  # the share of blanks among the observed rows that it applies to

    @property
    def sql(self) -> str:
        return f"NOT ({self.text}) OR {identifier(self.name)} IS NULL"

    def skipped(self, cells: Cells) -> Mask:
        """Where the condition is true. A column that the rows lack altogether decides nothing."""
        filled = {fold(column.name) for column in cells.free}
        if not set(self.condition.names) <= filled | cells.given.keys():
            return np.zeros(len(cells), np.bool_)
        if self.column in self.condition.columns.values() and self.column:
            cells = cells.copy()
            cells.put(self.column, cells.is_free(self.column), np.nan)
        return np.asarray(self.condition.evaluate([self.condition.sql], cells)[0] == 1)

    def broken(self, cells: Cells) -> Mask:
        answered = have_values([fold(self.name)], cells)
        return answered & self.skipped(cells) if answered.any() else answered

    def doubted(self, cells: Cells) -> Mask:
        """A blank is evidence that the question was not asked, as strong as blanks are rare."""
        blank = cells.is_free(*self.columns) & ~have_values([fold(self.name)], cells)
        blank &= (cells.chances(0)[0] > self.unanswered) & (fold(self.name) in cells.given)
        blank &= not cells.invented
        return blank & ~self.skipped(cells) if blank.any() else blank


def have_values(names: Sequence[str], cells: Cells) -> Mask:
    """The rows that came with a value in each of these columns."""
    found = np.full(len(cells), all(name in cells.given for name in names))
    for name in names if found.any() else ():
        found &= ~np.asarray(cells.given[name].is_null(nan_is_null=True))[cells.places]
    return found
