"""All that a model's rows and declarations say of what a row can hold."""

import threading
from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np

from hirmdb.base.quoting import fold, identifier, literal
from hirmdb.catalog import Catalog
from hirmdb.core.posterior import Posterior
from hirmdb.rules import advice, balance, declared, finding
from hirmdb.rules.cells import Cells
from hirmdb.rules.columns import Column
from hirmdb.rules.filling import Filler
from hirmdb.rules.finding import near
from hirmdb.rules.finding.pairs import Tally
from hirmdb.rules.forms.condition import Check, Skip
from hirmdb.rules.forms.rule import Rule
from hirmdb.rules.modes import Modes
from hirmdb.rules.sheet import Sheet
from hirmdb.rules.splits import Splits


class Chapter:
    """The rules of one sheet."""

    def __init__(self, catalog: Catalog, posterior: Posterior, relations: list[int]) -> None:
        self._posterior = posterior
        self.sheet = Sheet(catalog, posterior, relations)
        self.infos = {
            column: catalog.relations[column.number]
            for column in self.sheet.columns
            if column.number >= 0
        }
        splits = Splits(self.sheet)
        self.modes = {column: Modes(posterior, splits, column) for column in self.infos}

    @cached_property
    def checks(self) -> list[Check]:
        return declared.checks(self.sheet.source, self.sheet.columns)

    @cached_property
    def skips(self) -> list[Skip]:
        skips = declared.skips(self.sheet.source, self.sheet.columns)
        for skip in skips:
            values = dict(zip(self.sheet.columns, self.sheet.sample, strict=True))
            whole = np.ones(self.sheet.sample.shape[1], np.bool_)
            asked = ~skip.skipped(
                Cells(np.flatnonzero(whole), values, dict.fromkeys(values, whole))
            )
            for column in skip.columns:
                asked &= ~np.isnan(values[column])
            if skip.column:
                skip.unanswered = (np.isnan(values[skip.column][asked]).sum() + 1) / (
                    asked.sum() + 1
                )
        return skips

    @cached_property
    def found(self) -> list[Rule]:
        return finding.find(self.sheet, self._tally)

    @cached_property
    def weights(self) -> list[balance.Weights]:
        return balance.measure(self._posterior, self.sheet, self.found)

    @cached_property
    def near(self) -> list[Rule]:
        """Rules that a few observed rows break. Fills are not bound by them."""
        return near.find(self.sheet, self.found) if len(self.sheet.columns) > 1 else []

    @cached_property
    def remarks(self) -> list[Column]:
        """A column that is given a type, or said not to apply, is a question like any other."""
        declaration = self.sheet.source.declaration
        named = {fold(name) for name, _ in (*declaration.types, *declaration.not_applicable)}
        return [
            column
            for column, info in self.infos.items()
            if fold(column.name) not in named and advice.is_remark(column, info)
        ]

    @cached_property
    def doubts(self) -> list[tuple[Column, bool, str]]:
        """Warnings, each with its column, and whether it is about that column's blanks."""
        explained = {skip.column for skip in self.skips}
        groups = advice.of_skips(self.sheet, self._tally) if len(self.sheet.columns) > 1 else {}
        found = []
        for column, info in self.infos.items():
            found += [(column, False, message) for message in advice.of_codes(column)]
            blanks = [*advice.of_tick_box(column, info), *filter(None, [groups.get(column)])]
            found += [(column, True, message) for message in blanks if column not in explained]
        return found

    @cached_property
    def _tally(self) -> Tally:
        return Tally(self.sheet)


class Rulebook:
    """Worked out from the stored observations when first needed. Threads may share it."""

    def __init__(self, catalog: Catalog, posterior: Posterior) -> None:
        self._catalog, self._posterior = catalog, posterior
        self._chapters: dict[tuple[int, str | None], Chapter] = {}
        self._fillers: dict[tuple[tuple[int, ...], bool], Filler] = {}
        self._lock = threading.RLock()

    def rules(self, source: int) -> list[Rule]:
        """Those that were declared, and then those that were found."""
        return [rule for _, rule in self._labelled(source)]

    def listed(self, source: int) -> list[tuple[str, str]]:
        """Each rule as a condition on a row of the source, and its origin."""
        naming = identifier(self._catalog.sources[source].relation_column or "")
        listed: dict[str, str] = {}
        for label, rule in self._labelled(source):
            others = "" if label is None else f"CAST({naming} AS VARCHAR) <> {literal(label)} OR "
            listed.setdefault(others + rule.sql, rule.origin)
        return list(listed.items())

    def filler(self, relations: tuple[int, ...], plausible: bool) -> Filler:
        """For rows that have these relations. If not `plausible`, it knows only the skips."""
        with self._lock:
            if (relations, plausible) not in self._fillers:
                chapters = self.chapters(relations)
                rules: list[Rule] = [skip for chapter in chapters for skip in chapter.skips]
                for chapter in chapters if plausible else ():
                    rules += [part for check in chapter.checks for part in check.parts()]
                    rules += chapter.found
                modes = {c: each for chapter in chapters for c, each in chapter.modes.items()}
                weights = partial(self._balance, chapters)
                self._fillers[relations, plausible] = Filler(self._posterior, rules, modes, weights)
            return self._fillers[relations, plausible]

    def names(self, relations: Iterable[int]) -> list[str]:
        """The columns, folded, that the declared conditions of these relations' sources read."""
        sources = dict.fromkeys(self._catalog.relations[relation].source for relation in relations)
        infos = [self._catalog.sources[source] for source in sources]
        names = [name for info in infos for rule in declared.checks(info) for name in rule.names]
        names += [name for info in infos for rule in declared.skips(info) for name in rule.names]
        return list(dict.fromkeys(names))

    def chapters(self, relations: Iterable[int]) -> list[Chapter]:
        """Those that have any of these relations."""
        infos = (self._catalog.relations[relation] for relation in relations)
        places = dict.fromkeys((info.source, info.label) for info in infos if info.column)
        with self._lock:
            for place in places.keys() - self._chapters.keys():
                self._chapters[place] = Chapter(self._catalog, self._posterior, self._sheets[place])
        return [self._chapters[place] for place in places]

    def _balance(self, chapters: list[Chapter]) -> balance.Balance:
        with self._lock:
            return balance.Balance([each for chapter in chapters for each in chapter.weights])

    def _labelled(self, source: int) -> list[tuple[str | None, Rule]]:
        """With the value of ONE RELATION PER in whose rows alone each holds."""
        info = self._catalog.sources[source]
        chapters = self.chapters(self._catalog.relations_of(source))
        columns = chapters[0].sheet.columns if chapters else []
        own: list[Rule] = [*declared.checks(info, columns), *declared.skips(info, columns)]
        with self._lock:
            return [(None, rule) for rule in own] + [
                (next(iter(chapter.infos.values())).label, rule)
                for chapter in chapters
                for rule in chapter.found
                if rule.origin == "found"
            ]

    @cached_property
    def _sheets(self) -> dict[tuple[int, str | None], list[int]]:
        sheets: dict[tuple[int, str | None], list[int]] = {}
        for relation, info in enumerate(self._catalog.relations):
            if info.column:
                sheets.setdefault((info.source, info.label), []).append(relation)
        return sheets
