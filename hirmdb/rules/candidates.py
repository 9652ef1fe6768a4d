"""Several joint draws for each row, and the choice among them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hirmdb.core.posterior import Batch, Posterior
from hirmdb.core.system import Floats
from hirmdb.rules.cells import Cells, Mask, Rows, Seeds, varied
from hirmdb.rules.columns import Column
from hirmdb.rules.repair import DOUBT, Rules

MENDED = DOUBT / 2  # added to the rank of a candidate that did not obey as it was drawn
_NEAR = 0.7  # standard deviations, beyond which one number is no good guess at another


class Chance(NamedTuple):
    """As `Posterior.draw` takes them."""

    seeds: Seeds
    sample_seeds: Seeds | None = None

    @classmethod
    def fixed(cls, rows: int) -> "Chance":
        """For best guesses, so that equal rows get equal ones wherever they stand."""
        return cls(np.ones(rows, np.uint64))

    def take(self, rows: Rows) -> "Chance":
        samples = self.sample_seeds
        return Chance(self.seeds[rows], None if samples is None else samples[rows])


@dataclass(frozen=True, eq=False)
class Candidates:
    known: Cells  # each row `count` times over
    cells: Cells  # likewise, with the gaps drawn
    count: int

    @classmethod
    def draw(
        cls, posterior: Posterior, batch: Batch, known: Cells, chance: Chance, numbers: range
    ) -> "Candidates":
        """Candidate number 0 has the row's own seed."""
        each, which = np.arange(len(batch)).repeat(len(numbers)), np.tile(numbers, len(batch))
        own, samples = chance.take(each)
        seeds = np.where(which == 0, own, varied(own, which))
        if len(numbers) > 1:
            batch, known = batch.take(each), known.take(each)
        cells = replace(known.copy(), seeds=seeds)
        if gaps := known.gaps():
            drawn = posterior.draw([column.number for column in gaps], batch, seeds, samples)
            for column, asked in gaps.items():
                values = column.read(drawn[column.number][asked])
                values = column.support.reflect(values) if column.levels is None else values
                cells.put(column, asked, column.snap(values))
        return cls(known, cells, len(numbers))

    def ranks(self, rules: Rules, enough: int = 0) -> Floats:
        """(row, candidate): what each weighs against the rules, 0 at best.

        Those that break one are mended, in the rows where fewer than `enough` obey.
        """
        rules.settle(self.cells, self.known)
        ranks = rules.conflicts(self.cells)
        scarce = (ranks.reshape(-1, self.count) < 1).sum(axis=1) < enough
        if len(rows := np.flatnonzero((ranks >= 1) & scarce.repeat(self.count))):
            mended = self.cells.take(rows, rules.columns)
            rules.force(mended)
            self.cells.update(rows, mended)
            ranks[rows] = rules.conflicts(mended) + MENDED
        return ranks.reshape(-1, self.count)

    def values(self, column: Column) -> Floats:
        """(row, candidate)"""
        return self.cells[column].reshape(-1, self.count)

    def chosen(self, places: Rows) -> Cells:
        """One candidate of each row."""
        return self.cells.take(np.arange(len(places)) * self.count + places)

    def central(self, weights: Floats, counted: Mapping[Column, Mask]) -> Cells:
        """Each row's candidate of least expected loss, in the cells that are `counted`.

        A miss costs no more for being wide, so the choice is at a mode and never between two.
        """
        gains, weights = np.zeros(weights.shape), weights / weights.sum(axis=1, keepdims=True)
        for column, mask in counted.items():
            rows = np.flatnonzero(mask & self.cells.is_free(column)[:: self.count])
            values, own = self.values(column)[rows], weights[rows]
            if column.levels is None:
                apart = column.support.distance(values[:, :, None], values[:, None, :]) ** 2
                variances = np.einsum("rab,ra,rb->r", apart, own, own) / 2 + 1e-300
                near = np.exp(-apart / (2 * _NEAR**2 * variances[:, None, None]))
            else:
                near = 1.0 * (values[:, :, None] == values[:, None, :])
            gains[rows] += np.einsum("rab,rb->ra", near, own)
        best = np.where(weights > 0, np.round(gains, 9), -1).argmax(axis=1)
        return replace(self.chosen(best), seeds=None)
