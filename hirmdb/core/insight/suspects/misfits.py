"""Values that are common enough in their column, but do not fit their row.

A cell's *fit* is how much likelier its value is given the rest of its row than given nothing. The
odds that it is wrong are a constant over a power of its fit. The constant is measured on the table
itself: cells are swapped on purpose for other values of their column, which shows how many would
fit badly if all were wrong, and that is set beside how many do.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hirmdb.core.insight.stored import Places, arguments, cells, spread
from hirmdb.core.posterior import Batch, Posterior
from hirmdb.core.system import Floats

_SCREENED = 0.5  # a cell that fits better than this, by a few samples, is right
_BADLY = np.array([0.01, 0.02, 0.04, 0.08, 0.16, 0.32])  # fits at which the cells are counted
_SWAPS = 200, 2000  # the least and the most
_TAILS = 0.01  # the least fit of a number, whose tails are often heavier than the model has them
_GRID = 100  # values of a column at which its density is taken for the screening
_RATE = 0.01  # the share of wrong cells that is expected before looking
_POWER, _PIVOT = 1.25, 0.1  # above 1, since the model has learnt from the wrong cells too
_SUREST = 0.85  # of the cells that fit worst of all, the others are true exceptions
_GAIN, _GAIN_CELLS = 8.0, 5  # the prior constant over the rate, and the cells that it is worth
_ROUNDS = 20


class Column:
    """A relation's stored values, against which others are judged."""

    def __init__(self, posterior: Posterior, relation: int) -> None:
        self.relation = relation
        self._own = posterior.system.relations[relation]
        self.known = cells(self._own)[1]
        self.has_levels = bool(self._own.levels)

    def fit(
        self, posterior: Posterior, batch: Batch, values: Floats, rough: bool = False
    ) -> Floats:
        """A value with few precedents may yet turn up in any kind of row, and never fits badly."""
        logs = posterior.log_density(self.relation, batch, values)
        if self.has_levels:
            precedents = np.maximum(self._counts[values.astype(np.intp)], 1)
            logs = logs - np.log(precedents / len(self.known))
        else:
            precedents = np.maximum(self.as_extreme(values), 1)
            at = np.unique(values)
            at = at[np.linspace(0, len(at) - 1, min(len(at), _GRID)).astype(int)] if rough else at
            blank = Batch.blank(arguments(self._own), len(at))
            logs = logs - np.interp(values, at, posterior.log_density(self.relation, blank, at))
        return np.asarray(
            np.exp(np.nan_to_num(logs).clip(max=50))
            + 1 / precedents
            + _TAILS * (not self.has_levels)
        )

    def as_extreme(self, values: Floats) -> Places:
        """How many stored numbers lie at least as far out, at the nearer end."""
        below = np.searchsorted(self._sorted, values, "right")
        return np.minimum(below, len(self.known) - np.searchsorted(self._sorted, values, "left"))

    @cached_property
    def _counts(self) -> Places:
        return np.bincount(self.known.astype(np.intp), minlength=self._own.levels)

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self.known)


class Misfits(NamedTuple):
    """Each is (cell)."""

    relations: Places
    rows: Places
    probability: Floats


def find(
    quick: Posterior, posterior: Posterior, batch: Batch, columns: Mapping[int, Column]
) -> Misfits:
    """Among the batch's evidence. The `quick` posterior screens it."""
    asked = {r: np.flatnonzero(~np.isnan(batch.evidence[r])) for r in columns}
    picked = [(np.empty(0, np.intp), np.empty(0, np.intp))]
    for relation, at in asked.items():
        if len(at):
            fit = columns[relation].fit(quick, batch.take(at), batch.evidence[relation][at], True)
            picked.append((np.full((fit < _SCREENED).sum(), relation), at[fit < _SCREENED]))
    relations, rows = map(np.concatenate, zip(*picked, strict=True))
    if not len(rows):
        return Misfits(relations, rows, np.empty(0))
    fits = _fits(posterior, columns, batch.take(rows), relations)
    # One wrong cell makes its neighbours look wrong too, so judge them again without the worst.
    order = np.lexsort((fits, rows))
    relations, rows, fits = relations[order], rows[order], fits[order]
    worst = np.searchsorted(rows, rows)
    rivals, apart = np.flatnonzero(worst != np.arange(len(rows))), fits.copy()
    without = hidden(batch.take(rows[rivals]), relations[worst[rivals]], np.arange(len(rivals)))
    apart[rivals] = _fits(posterior, columns, without, relations[rivals])

    if_all_wrong = _swapped(posterior, batch, columns, asked)
    found = (np.maximum(fits, apart)[:, None] < _BADLY).sum(axis=0)
    rate = ((found + 1) / (if_all_wrong + 1 / _RATE)).min()
    constant = _GAIN * rate
    odds = [(_PIVOT / each) ** _POWER / _PIVOT for each in (fits, apart)]
    for _ in range(_ROUNDS):  # until the probabilities add up to the wrong cells that fit badly
        total = _shared(constant * odds[0], constant * odds[1], worst)[fits < _BADLY[-1]].sum()
        wanted = rate * if_all_wrong[-1] + _GAIN_CELLS
        constant *= wanted / (total + _GAIN_CELLS * constant / (_GAIN * rate))
    return Misfits(
        relations, rows, _shared(constant * odds[0], constant * odds[1], worst).clip(0, _SUREST)
    )


def hidden(batch: Batch, relations: Places, rows: Places) -> Batch:
    """The batch with these cells of its evidence unknown."""
    evidence = dict(batch.evidence)
    for relation in np.unique(relations).tolist():
        evidence[relation] = evidence[relation].copy()
        evidence[relation][rows[relations == relation]] = np.nan
    return Batch(batch.domains, batch.keys, evidence)


def _fits(
    posterior: Posterior, columns: Mapping[int, Column], batch: Batch, relations: Places
) -> Floats:
    """Of one cell in each row."""
    fits = np.empty(len(batch))
    for relation in np.unique(relations).tolist():
        at = np.flatnonzero(relations == relation)
        fits[at] = columns[relation].fit(posterior, batch.take(at), batch.evidence[relation][at])
    return fits


def _swapped(
    posterior: Posterior, batch: Batch, columns: Mapping[int, Column], asked: Mapping[int, Places]
) -> Floats:
    """How many cells would fit worse than each of `_BADLY`, if all held another row's value."""
    total, random = sum(map(len, asked.values())), np.random.default_rng(0)
    share, counts = np.clip(total // 4, *_SWAPS) / total, np.zeros(len(_BADLY))
    for relation, at in asked.items():
        if not len(at):
            continue
        column, tries = columns[relation], int(np.ceil(share * len(at)))
        rows = np.resize(at[spread(len(at), tries)], tries)
        values = random.choice(column.known, tries)
        if (other := values != batch.evidence[relation][rows]).any():
            fits = column.fit(posterior, batch.take(rows[other]), values[other])
            counts += (fits[:, None] < _BADLY).mean(axis=0) * len(at)
    return counts


def _shared(odds: Floats, apart: Floats, worst: Places) -> Floats:
    """Probabilities, where either a row's worst cell or at most one other is wrong, or both.

    `odds` take the rest of the row as right, and `apart` take its worst cell as unknown.
    """
    rival = worst != np.arange(len(worst))
    if_right, if_wrong = (1 + np.bincount(worst, x * rival)[worst] for x in (odds, apart))
    total = if_right + odds[worst] * if_wrong
    return np.asarray(np.where(rival, odds + odds[worst] * apart, odds * if_wrong) / total)
