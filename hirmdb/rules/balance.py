"""Weights that undo the bias of rejecting draws.

The model was fitted to rows that obey the rules, so each column's shares are right before any draw
is rejected, and wrong after. If flags that exclude each other are drawn independently, too many of
the rows that obey have no flag. So each value gets a weight, by iterative proportional fitting,
under which the draws that obey have the shares of all draws.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hirmdb.core.posterior import Batch, Posterior
from hirmdb.core.system import Floats
from hirmdb.rules.candidates import Candidates, Chance
from hirmdb.rules.cells import Cells, Mask, Rows
from hirmdb.rules.columns import Column
from hirmdb.rules.forms.rule import Rule, any_broken, columns_of, connected
from hirmdb.rules.repair import Rules
from hirmdb.rules.sheet import Sheet

_DRAWS, _MOST_CELLS = 4000, 400_000
_OFTEN = 0.05  # the share of rejected draws from which a group of rules is made up for
_LEAST_KEPT = 100  # draws
_BINS, _MOST_LEVELS = 6, 32
_ROUNDS = 10
_PRIOR = 3.0  # draws in each bin, which keep a rare one's weight near 1
_HEAVIEST = 20.0


@dataclass(frozen=True, eq=False)
class Weights:
    column: Column
    cuts: Floats  # sorted; a value at a cut belongs to the bin below
    weights: Floats  # (bin)

    def bins(self, cells: Cells) -> Rows:
        return np.searchsorted(self.cuts, cells[self.column])


@dataclass(frozen=True, eq=False)
class Balance:
    columns: Sequence[Weights]

    def concerns(self, cells: Cells) -> Mask:
        """The rows with a gap in a weighted column."""
        gaps = cells.gaps()
        masks = (gaps[each.column] for each in self.columns if each.column in gaps)
        return np.asarray(np.logical_or.reduce([np.zeros(len(cells), np.bool_), *masks]))

    def weights(self, cells: Cells) -> Floats:
        """(row). Only those of draws for one and the same row can be compared."""
        logs = np.zeros(len(cells))
        for each in self.columns:
            logs += np.log(each.weights)[each.bins(cells)]
        return np.asarray(np.exp(np.clip(logs, -300, 300)))


def measure(posterior: Posterior, sheet: Sheet, found: Sequence[Rule]) -> list[Weights]:
    """From draws for stored rows, with all the columns that have a rule hidden."""
    groups = connected([rule for rule in found if rule.origin == "found" and not rule.exact])
    if not groups:
        return []
    rules = Rules(found)
    count = min(_DRAWS, _MOST_CELLS // len(rules.columns))
    keys = np.ascontiguousarray(sheet.sampled_keys[:, np.arange(count) % sheet.sample.shape[1]])
    hidden = [column for column in rules.columns if column.number >= 0]
    batch = Batch(sheet.domains, keys, {column.number: np.full(count, np.nan) for column in hidden})
    parts = {c: np.asarray(keys[-1 - c.number], float) for c in rules.columns if c.number < 0}
    known = Cells(np.arange(count), parts, dict.fromkeys(hidden, np.ones(count, np.bool_)))
    chance = Chance(np.arange(count, dtype=np.uint64))
    with np.errstate(all="ignore"):
        cells = Candidates.draw(posterior, batch, known, chance, range(1)).cells
        rules.settle(cells, known)
        return [weights for group in groups for weights in _fitted(group, cells)]


def _fitted(rules: Sequence[Rule], cells: Cells) -> list[Weights]:
    kept = ~any_broken(rules, cells)
    if kept.mean() > 1 - _OFTEN or kept.sum() < _LEAST_KEPT:
        return []
    columns = (column for column in columns_of(rules) if column.number >= 0)
    found = [each for column in columns if (each := _even(column, cells[column]))]
    bins, product = [each.bins(cells) for each in found], np.ones(kept.sum())
    for _ in range(_ROUNDS):
        for each, own in zip(found, bins, strict=True):
            product /= each.weights[own[kept]]
            wanted = np.bincount(own, minlength=len(each.weights)) * kept.mean()
            others = np.bincount(own[kept], product / product.mean(), len(each.weights))
            each.weights[:] = np.clip(
                (wanted + _PRIOR) / (others + _PRIOR), 1 / _HEAVIEST, _HEAVIEST
            )
            product *= each.weights[own[kept]]
    return found


def _even(column: Column, values: Floats) -> Weights | None:
    """Weights of 1: for each value if there are few, and else for bins of a number."""
    cuts = np.unique(values[values == values])
    if len(cuts) > _MOST_LEVELS:
        if not column.is_number:
            return None
        shares = np.arange(_BINS) / _BINS
        cuts = np.unique(np.nanquantile(values, shares, method="lower"))
    return Weights(column, cuts, np.ones(len(cuts) + 1))
