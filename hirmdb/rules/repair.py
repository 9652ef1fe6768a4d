"""Making filled rows obey a set of rules, without asking the model anything."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.cells import Cells, Mask, Rows
from hirmdb.rules.columns import Column
from hirmdb.rules.forms.condition import Skip
from hirmdb.rules.forms.equation import Equation
from hirmdb.rules.forms.lookup import Lookup
from hirmdb.rules.forms.rule import Rule, columns_of, connected
from hirmdb.rules.projection import project, search

DOUBT = 0.25  # what a doubt weighs, beside a broken rule's 1 or more
_SWEEPS = 3
_DONORS = 12
_MOST_LEVELS = 64  # to try each of them


class Rules:
    def __init__(self, rules: Sequence[Rule]) -> None:
        self.all = list(rules)
        self.skips = [rule for rule in rules if isinstance(rule, Skip) and rule.column]
        self._touching: dict[Column, list[Rule]] = {}
        for rule in rules:
            for column in rule.columns:
                self._touching.setdefault(column, []).append(rule)
        self.columns = columns_of(rules)
        lookups = [rule for rule in rules if isinstance(rule, Lookup) and rule.exact]
        # A town comes before its region, and that before its country.
        self._lookups = sorted(lookups, key=lambda rule: -rule.by.support.distinct)
        self._systems = connected([rule for rule in rules if isinstance(rule, Equation)])

    def drop_skipped(self, cells: Cells) -> None:
        """Blanks that the known cells show to be NOT APPLICABLE cease to be gaps."""
        for _ in self.skips:
            dropped = False
            for skip in self.skips:
                assert skip.column
                decided = cells.is_free(skip.column) & ~cells.is_free(*skip.columns)
                if decided.any() and (decided := decided & skip.skipped(cells)).any():
                    cells.free[skip.column], dropped = cells.free[skip.column] & ~decided, True
            if not dropped:
                break

    def blanked(self, cells: Cells) -> Cells:
        """The rows less the fills that other fills have made NOT APPLICABLE."""
        cells = cells.copy()
        for _ in self.skips:
            dropped = False
            for skip in self.skips:
                assert skip.column
                filled = cells.is_free(skip.column) & ~np.isnan(cells[skip.column])
                filled &= cells.is_free(*skip.columns)
                if filled.any() and (filled := filled & skip.skipped(cells)).any():
                    cells.put(skip.column, filled, np.nan)
                    dropped = True
            if not dropped:
                break
        return cells

    def deduce(self, cells: Cells) -> None:
        """Fill the gaps that the known cells fix, and those that these fix in turn."""
        waiting = dict.fromkeys(self.all)
        while waiting:
            del waiting[rule := next(iter(waiting))]
            blank = np.isnan([cells[column] for column in rule.columns])
            for column, own in zip(rule.columns, blank & (blank.sum(axis=0) == 1), strict=True):
                if len(rows := np.flatnonzero(own & cells.is_free(column))):
                    implied = rule.implied(column, cells.take(rows, rule.columns))
                    if not np.isnan(implied).all():
                        cells.put(column, rows, implied)
                        waiting |= dict.fromkeys(r for r in self._touching[column] if r is not rule)

    def settle(self, cells: Cells, known: Cells) -> None:
        """Meet the rules that the model's fills cannot be expected to meet by themselves.

        `known` has the rows as they were before the model was asked.
        """
        loose = replace(
            cells, free={c: free & np.isnan(known[c]) for c, free in cells.free.items()}
        )
        for rule in self.all:
            rule.adjust(loose)
        drawn = cells.seeds is not None  # of two best guesses, neither knows better
        for lookup in self._lookups * drawn:
            self._derive(lookup, loose)
        for system in self._systems:
            if any(equation.exact for equation in system):
                project(system, loose)
        exact = [r for r in self.all if r.exact and (drawn or not isinstance(r, Lookup))]
        for rule in exact:
            self._mend(rule, cells, rule.columns[:1] if isinstance(rule, Lookup) else None, 0)

    def force(self, cells: Cells) -> None:
        """Change one cell at a time, each to the value that breaks least."""
        for system in self._systems:
            search(system, cells)
        for sweep in range(_SWEEPS):
            if not sum(self._mend(rule, cells, None, 1 + sweep) for rule in self.all):
                break

    def faults(self, cells: Cells, *, doubts: bool = True) -> dict[Rule, Floats]:
        """By rule, what each row's fills weigh against it. Rules that all obey are left out."""
        return _faults(self.all, self.blanked(cells), doubts)

    def conflicts(self, cells: Cells, *, doubts: bool = True) -> Floats:
        return sum(self.faults(cells, doubts=doubts).values(), np.zeros(len(cells)))

    def restore(self, cells: Cells, wanted: Cells) -> None:
        """Put back each of the `wanted` fills that does no harm."""
        for column, rules in self._touching.items():
            differs = cells.is_free(column) & (cells[column] != wanted[column])
            if len(rows := np.flatnonzero(differs)):
                trial = cells.take(rows, columns_of(rules))
                before = _total(rules, trial, doubts=True)
                trial.values[column] = wanted[column][rows]
                rows = rows[_total(rules, trial, doubts=True) <= before]
                cells.put(column, rows, wanted[column][rows])

    def _derive(self, lookup: Lookup, loose: Cells) -> None:
        wanted = lookup.wanted(loose[lookup.by])
        if (fixed := loose.is_free(lookup.fixed) & ~np.isnan(wanted)).any():
            loose.put(lookup.fixed, fixed, wanted[fixed])
            loose.free[lookup.fixed] = loose.free[lookup.fixed] & ~fixed

    def _mend(self, rule: Rule, cells: Cells, columns: Sequence[Column] | None, sweep: int) -> int:
        """How many rows broke the rule. After sweep 0, observed values are tried as well."""
        rows = _breaking(rule, cells)
        count = len(rows)
        for column in columns or rule.columns:
            if len(own := rows[cells.is_free(column)[rows]]):
                rules = self._touching[column]
                some = cells.take(own, columns_of(rules))
                tried = rule.proposals(column, some) + (
                    _donors(column, some, sweep) if sweep else []
                )
                # The present value comes last, so that a fault can move on to where it is mended.
                values = np.array([*tried, some[column]])
                trial = some.take(np.tile(np.arange(len(own)), len(values)))
                trial.values[column] = values.ravel()
                broken = rule.broken(trial)
                costs = (
                    _total([r for r in rules if r is not rule], trial) + broken * rule.weight * 1.5
                )
                costs = np.where(np.isnan(values), np.inf, costs.reshape(values.shape))
                costs[:-1][broken.reshape(values.shape)[:-1]] = np.inf
                best = costs.argmin(axis=0)
                cells.put(column, own, values[best, np.arange(len(own))])
                rows = np.setdiff1d(rows, own[best < len(tried)], assume_unique=True)
        return count


def _breaking(rule: Rule, cells: Cells) -> Rows:
    """The rows whose fills break a rule."""
    free = cells.is_free(*rule.columns)
    return np.flatnonzero(free & rule.broken(cells) if free.any() else free)


def _faults(rules: Iterable[Rule], cells: Cells, doubts: bool) -> dict[Rule, Floats]:
    found: dict[Rule, Floats] = {}
    for rule in rules:
        free: Mask = cells.is_free(*rule.columns)
        if free.any():
            weights = np.where(free & rule.broken(cells), rule.weight, 0.0)
            weights += DOUBT * rule.doubted(cells) if doubts else 0
            if weights.any():
                found[rule] = weights
    return found


def _total(rules: Iterable[Rule], cells: Cells, *, doubts: bool = False) -> Floats:
    return sum(_faults(rules, cells, doubts).values(), np.zeros(len(cells)))


def _donors(column: Column, cells: Cells, sweep: int) -> list[Floats]:
    found = list(column.donors(cells.chances(column.number << 2 | sweep, _DONORS)))
    if column.levels is not None and len(column.levels) <= _MOST_LEVELS:
        every = column.read(np.arange(len(column.levels), dtype=np.float64))
        found += [np.full(len(cells), level) for level in every]
    return found
