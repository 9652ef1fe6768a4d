"""One column is fixed by another: by its value, or by the band that its number falls in."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.cells import Cells, Mask
from hirmdb.rules.columns import Column
from hirmdb.rules.forms.rule import Rule

_DONORS = 4


@dataclass(eq=False)
class Lookup(Rule):
    """A town's country. If it is not `exact`, only some values fix anything: men's pregnancy."""

    by: Column
    fixed: Column
    keys: Floats  # values of `by`, sorted
    results: Floats  # (key)
    counts: Floats  # (key): observed rows
    exact: bool = True

    def __post_init__(self) -> None:
        self.columns = self.fixed, self.by

    @property
    def sql(self) -> str:
        return self._cases(self.by.sql, self.by.literal)

    def _cases(self, by: str, literal: Callable[[float], str]) -> str:
        order = np.argsort(self.results, kind="stable")
        results, starts = np.unique(self.results[order], return_index=True)
        cases = []
        for result, keys in zip(results, np.split(self.keys[order], starts[1:]), strict=True):
            cases.append((", ".join(map(literal, keys)), self.fixed.literal(result)))
        fixed = self.fixed.sql
        if len(cases) == 1:
            other = f"<> {cases[0][0]}" if len(self.keys) == 1 else f"NOT IN ({cases[0][0]})"
            return f"{by} {other} OR {fixed} = {cases[0][1]}"
        whens = " ".join(f"WHEN {by} IN ({keys}) THEN {result}" for keys, result in cases)
        return f"{fixed} = CASE {whens} ELSE {fixed} END"

    def wanted(self, values: Floats) -> Floats:
        """What each value of `by` fixes, or NaN."""
        places = np.minimum(np.searchsorted(self.keys, values), len(self.keys) - 1)
        return np.where(self.keys[places] == values, self.results[places], np.nan)

    def broken(self, cells: Cells) -> Mask:
        wanted, found = self.wanted(cells[self.by]), cells[self.fixed]
        return (wanted < found) | (wanted > found)

    def implied(self, column: Column, cells: Cells) -> Floats:
        return (
            self.wanted(cells[self.by]) if column is self.fixed else super().implied(column, cells)
        )

    def proposals(self, column: Column, cells: Cells) -> list[Floats]:
        if column is self.fixed:
            return super().proposals(column, cells)
        keys, results, before = self._by_result
        first = before[np.searchsorted(results, cells[self.fixed], "left")]
        last = before[np.searchsorted(results, cells[self.fixed], "right")]
        chosen = first + cells.chances(self.fixed.number, _DONORS) * (last - first)
        places = np.minimum(np.searchsorted(before, chosen, "right") - 1, len(keys) - 1)
        return list(np.where(last > first, keys[places], np.nan))

    @cached_property
    def _by_result(self) -> tuple[Floats, Floats, Floats]:
        order = np.argsort(self.results, kind="stable")
        return self.keys[order], self.results[order], np.append(0, self.counts[order].cumsum())


@dataclass(eq=False, kw_only=True)
class Band(Lookup):
    """Its `keys` are only examples of the number."""

    cuts: Floats  # sorted
    closed: Mask  # (cut): whether the cut itself belongs to the band below
    bands: Floats  # the results below, between and above the cuts

    @property
    def sql(self) -> str:
        whens = " ".join(
            f"WHEN {self.by.sql} {'<=' if closed else '<'} {self.by.literal(cut)} "
            f"THEN {self.fixed.literal(band)}"
            for cut, closed, band in zip(self.cuts, self.closed, self.bands, strict=False)
        )
        above = f"{self.by.sql} {'>' if self.closed[-1] else '>='} {self.by.literal(self.cuts[-1])}"
        last = self.fixed.literal(self.bands[-1])
        return f"{self.fixed.sql} = CASE {whens} WHEN {above} THEN {last} END"

    def wanted(self, values: Floats) -> Floats:
        starts = np.where(self.closed, np.nextafter(self.cuts, np.inf), self.cuts)
        bands = self.bands[np.searchsorted(starts, values, "right")]
        return np.where(np.isnan(values), np.nan, bands)
