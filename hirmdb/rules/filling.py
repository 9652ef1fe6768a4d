"""Fills that could be true: the model's guesses and draws, made to suit columns and rules.

Gaps that a rule fixes are filled first, and the model fills the rest. More candidates, of which
one is chosen, are drawn only for rows that then break a rule or have a gap in a weighted column.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hirmdb.core.posterior import NEW, Batch, Posterior, Prediction
from hirmdb.core.system import Floats
from hirmdb.rules.balance import Balance
from hirmdb.rules.candidates import MENDED, Candidates, Chance
from hirmdb.rules.cells import Cells, Mask, Rows
from hirmdb.rules.columns import Column
from hirmdb.rules.forms.condition import Check, Skip, have_values
from hirmdb.rules.forms.rule import Rule
from hirmdb.rules.modes import Modes
from hirmdb.rules.repair import DOUBT, Rules

_CANDIDATES = range(32)  # to choose a best guess from
_REDRAWS = (range(1, 4), range(4, 16), range(16, 64))  # round by round
_WEIGHED = range(64, 80)  # to choose a draw from, where rejection alone would be biased
_CHOICE = 1 << 60  # the purpose of its random numbers, which no rule has
_MENDED_WEIGHT = 0.1  # of such a candidate, beside one that obeyed as it was drawn
_ODD_WEIGHT = 1e-9  # of one that is a code for no answer, or lies in a trough
_SURELY = 0.9  # the share of candidates, from which on such a code is taken for a real value
_CELLS_AT_ONCE = 1 << 16  # of the rows whose candidates are held together


class Filled(NamedTuple):
    """By relation, and coded as in a Batch. Only the gaps mean anything."""

    values: dict[int, Floats]
    confidence: dict[int, Floats]  # of best guesses alone
    unmet: list[Rule]  # by some row; where such a rule was declared, its gaps are left


class Filler:
    def __init__(
        self,
        posterior: Posterior,
        rules: Sequence[Rule],
        modes: Mapping[Column, Modes],
        balance: Callable[[], Balance],
    ) -> None:
        self._posterior, self._modes, self._balance = posterior, modes, balance
        self._columns = {column.number: column for column in modes}
        self.rules = Rules(rules)

    def cells(
        self, batch: Batch, gaps: Mapping[int, Mask], given: Mapping[str, pa.Array], invented: bool
    ) -> Cells:
        """`given` has the columns that declared conditions read, by folded name."""
        free = {self._columns[relation]: mask for relation, mask in gaps.items()}
        values = {}
        for column in dict.fromkeys([*self.rules.columns, *free]):
            if column.number < 0:
                keys = batch.keys[-1 - column.number]
                values[column] = np.where(keys < 0, np.nan, keys)
            elif column.number in batch.evidence:
                values[column] = column.read(batch.evidence[column.number])
        return Cells(np.arange(len(batch)), values, free, None, given, invented)

    def fill(self, batch: Batch, cells: Cells, chance: Chance | None) -> Filled:
        """Best guesses, or with `chance` one joint draw per row. No row affects another."""
        known = replace(cells.copy(), seeds=chance and chance.seeds)
        confidence: dict[Column, Floats] = {}
        with np.errstate(all="ignore"):
            self.rules.drop_skipped(known)
            self.rules.deduce(known)
            # The samples of a stored row have taken in the cells that fix its gaps. More evidence
            # would have them weighed anew, which is slow, and would mix them within a completion.
            batch = _with(batch, known, (batch.keys == NEW).any(axis=0))
            if chance is None:
                confidence = {column: np.ones(len(batch)) for column in known.free}
                cells = self._guess(batch, known, confidence)
                self._obey(batch, known, cells, confidence)
            else:
                cells = self._draw(batch, known, chance)
            cells = self.rules.blanked(cells)
            unmet = self.rules.faults(cells, doubts=False)
        for rule, weights in unmet.items():
            for column in rule.columns if rule.origin == "declared" else ():
                cells.put(column, (weights > 0) & cells.is_free(column), np.nan)
        values = {column.number: column.coded(cells[column]) for column in known.free}
        return Filled(values, {c.number: shares for c, shares in confidence.items()}, list(unmet))

    def contradicted(self, cells: Cells) -> list[Rule]:
        """The declared rules that some row breaks before anything is filled."""
        declared = (rule for rule in self.rules.all if isinstance(rule, Check | Skip))
        return [r for r in declared if (r.broken(cells) & have_values(r.names, cells)).any()]

    def fill_freely(self, batch: Batch, cells: Cells, chance: Chance | None) -> Filled:
        """The model's own guesses or draws, in each gap to which the column applies."""
        relations, confidence = [column.number for column in cells.free], {}
        if chance is None:
            answers = self._best(relations, batch)
            values = {relation: answer.value for relation, answer in answers.items()}
            confidence = {relation: answer.confidence for relation, answer in answers.items()}
        else:
            values = self._posterior.draw(relations, batch, *chance)
        if self.rules.skips:
            cells = cells.copy()
            self.rules.drop_skipped(cells)
            for column, free in cells.free.items():
                cells.put(column, free, column.read(values[column.number][free]))
            cells = self.rules.blanked(cells)
            for column in cells.free:
                values[column.number][np.isnan(cells[column])] = np.nan
        return Filled(values, confidence, [])

    def _best(self, relations: list[int], batch: Batch) -> dict[int, Prediction]:
        """Of ordered levels the median, which is the likeliest one if that has over a half."""
        answers = self._posterior.fill(relations, batch)
        for relation, (values, shares) in answers.items():
            if self._columns[relation].is_graded and len(rows := np.flatnonzero(shares <= 0.5)):
                some = batch.take(rows)
                values[rows] = self._posterior.quantile(relation, some, np.full(len(rows), 0.5))
                shares[rows] = self._posterior.probability(relation, some, values[rows])
        return answers

    def _guess(self, batch: Batch, known: Cells, confidence: dict[Column, Floats]) -> Cells:
        """Each gap's own best guess. Where that is hollow, the row takes one of its modes."""
        cells, hollow = known.copy(), {}
        for column, (asked, means, shares) in self._predict(batch, cells).items():
            confidence[column] = shares
            if column.levels is None:
                hollow[column] = self._modes[column].hollow(batch, asked, means, shares)
        for rows in _pieces(batch, list(hollow.values())):
            some, evidence = known.take(rows), batch.take(rows)
            own = {column: mask[rows] for column, mask in hollow.items() if mask[rows].any()}
            drawn = self._candidates(evidence, replace(some.take(_all(some), own), free=own))
            weights = np.ones((len(rows), drawn.count))
            for column, mask in own.items():
                odd = column.support.is_code(values := drawn.values(column))
                odd &= odd.mean(axis=1, keepdims=True) < _SURELY
                weights[mask[:, None] & (odd | column.support.in_trough(values))] *= _ODD_WEIGHT
            some.update(_all(some), drawn.central(np.maximum(weights, 1e-100), own))
            for column in self._predict(_with(evidence, some), some):
                if column.levels is not None:  # another level has at most what the first one left
                    other = rows[some[column] != cells[column][rows]]
                    shares = confidence[column]
                    shares[other] = np.minimum(shares[other], 1 - shares[other])
            cells.update(rows, some)
        return cells

    def _predict(self, batch: Batch, cells: Cells) -> dict[Column, tuple[Mask, Floats, Floats]]:
        """Fill the gaps. By column: which they were, the unrounded fills, and the confidence."""
        gaps, found = cells.gaps(), {}
        answers = self._best([column.number for column in gaps], batch) if gaps else {}
        for column, asked in gaps.items():
            values, shares = answers[column.number]
            if column.levels is None:
                values = self._modes[column].heaped(batch, asked, values)
            cells.put(column, asked, column.snap(column.read(values[asked])))
            found[column] = asked, values, shares
        return found

    def _obey(
        self, batch: Batch, known: Cells, cells: Cells, confidence: dict[Column, Floats]
    ) -> None:
        """Best guesses that break a rule give way to the best of the candidates that obey."""
        self.rules.settle(cells, known)
        faults = self.rules.faults(cells)
        for rows in _pieces(batch, [weights > 0 for weights in faults.values()]):
            blamed: dict[Column, Mask] = {}
            for rule, weights in faults.items():
                for column in rule.columns:
                    blamed[column] = (weights[rows] > 0) | blamed.get(column, False)
            drawn = self._candidates(batch.take(rows), known.take(rows, self.rules.columns))
            ranks = drawn.ranks(self.rules, enough=len(_CANDIDATES) // 4)
            ranks -= ranks.min(axis=1, keepdims=True)
            weights = (ranks == 0) + _MENDED_WEIGHT * (ranks == MENDED)
            chosen, first = drawn.central(weights, blamed), cells.take(rows, self.rules.columns)
            self.rules.restore(chosen, first)
            cells.update(rows, chosen)
            for column in (column for column in chosen.free if column.levels is not None):
                same = drawn.values(column) == chosen[column][:, None]
                changed = chosen.free[column] & (chosen[column] != first[column])
                shares = np.average(same, axis=1, weights=weights)
                confidence[column][rows[changed]] = shares[changed]

    def _draw(self, batch: Batch, known: Cells, chance: Chance) -> Cells:
        """By rejection, with its bias made up for. Only where that keeps failing is one mended."""
        first = Candidates.draw(self._posterior, batch, known, chance, range(1))
        ranks = first.ranks(self.rules)[:, 0]
        balance = self._balance()
        for rows in _pieces(batch, [balance.concerns(known)]):
            some = batch.take(rows), known.take(rows), chance.take(rows)
            drawn = Candidates.draw(self._posterior, *some, _WEIGHED)
            obeys = drawn.ranks(self.rules) < DOUBT
            waits = -np.log(drawn.cells.chances(_CHOICE)[0]) / balance.weights(drawn.cells)
            places = np.where(obeys, waits.reshape(obeys.shape), np.inf).argmin(axis=1)
            better = np.flatnonzero(obeys.any(axis=1))
            first.cells.update(rows[better], drawn.chosen(places).take(better))
            ranks[rows[better]] = 0
        for numbers in _REDRAWS:
            for rows in _pieces(batch, [ranks >= DOUBT]):
                some = batch.take(rows), known.take(rows), chance.take(rows)
                drawn = Candidates.draw(self._posterior, *some, numbers)
                found = drawn.ranks(self.rules, enough=numbers is not _REDRAWS[0])
                better = np.flatnonzero(found.min(axis=1) < ranks[rows])
                first.cells.update(rows[better], drawn.chosen(found.argmin(axis=1)).take(better))
                ranks[rows[better]] = found.min(axis=1)[better]
        return first.cells

    def _candidates(self, batch: Batch, known: Cells) -> Candidates:
        return Candidates.draw(self._posterior, batch, known, Chance.fixed(len(batch)), _CANDIDATES)


def _all(cells: Cells) -> Rows:
    return np.arange(len(cells))


def _pieces(batch: Batch, masks: Sequence[Mask]) -> list[Rows]:
    """The rows that are in any of the masks, as many at a time as memory allows."""
    rows = np.flatnonzero(np.logical_or.reduce(masks))
    step = max(_CELLS_AT_ONCE // max(len(batch.evidence), 32), 1)
    return [rows[start : start + step] for start in range(0, len(rows), step)]


def _with(batch: Batch, cells: Cells, rows: Mask | bool = True) -> Batch:
    """The batch with the fills so far as evidence, in these rows."""
    filled = {
        column.number: np.where(
            free & rows, column.coded(cells[column]), batch.evidence[column.number]
        )
        for column, free in cells.free.items()
        if not np.isnan(cells[column][free]).all()
    }
    return replace(batch, evidence={**batch.evidence, **filled})
