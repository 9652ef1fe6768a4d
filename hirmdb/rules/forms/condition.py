"""Rules that users declare, as SQL on one row: CHECK, and NOT APPLICABLE."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import pyarrow as pa

from hirmdb.base.errors import unknown
from hirmdb.base.quoting import fold, identifier
from hirmdb.catalog import SourceInfo
from hirmdb.catalog.coding import Family, family, number_sql
from hirmdb.core.system import Floats
from hirmdb.rules import sandbox
from hirmdb.rules.cells import Cells, Mask
from hirmdb.rules.columns import Column
from hirmdb.rules.forms.rule import Rule
from hirmdb.rules.sandbox import Node, Refused

_MEASURABLE = (Family.INTEGER, Family.WIDE_INTEGER, Family.FRACTION, Family.TIME)
_SECANT_STEPS = 4
_MOST_MARGINS = 6


class Condition:
    """An expression that has passed the sandbox's checks, on the columns of one source."""

    def __init__(self, tree: Node, source: SourceInfo, columns: Sequence[Column] = ()) -> None:
        self.tree, self._source = tree, source
        types = {fold(name): sql_type for name, sql_type in source.columns}
        self.names = list(dict.fromkeys(_column_names(tree, source)))  # folded
        self._types = {name: sandbox.known_type(types[name]) for name in self.names}
        modelled = {fold(column.name): column for column in columns if column.number >= 0}
        self.columns = {name: modelled[name] for name in self.names if name in modelled}
        self.sql = sandbox.text(tree)

    @classmethod
    def read(cls, text: str, source: SourceInfo, columns: Sequence[Column] = ()) -> "Condition":
        condition = cls(sandbox.parse(text), source, columns)
        if (found := condition.type_of(condition.sql)) != "BOOLEAN":
            raise Refused(f"gives {found}, and not true or false")
        return condition

    def parts(self) -> list["Condition"]:
        """Those that AND joins. A row that breaks one of them can still meet the others."""
        if self.tree["type"] != "CONJUNCTION_AND":
            return [self]
        columns = list(self.columns.values())
        children = (Condition(child, self._source, columns) for child in self.tree["children"])
        return [part for child in children for part in child.parts()]

    def type_of(self, expression: str) -> str:
        nulls = [f"CAST(NULL AS {kind}) AS {identifier(n)}" for n, kind in self._types.items()]
        return sandbox.type_of(self._query([expression], nulls, ""))

    def evaluate(self, expressions: Sequence[str], cells: Cells) -> Floats:
        """(expression, row), with NaN for NULL and for an error."""
        arrays, items = {"hirmdb_place": pa.array(cells.places)}, []
        for at, (name, kind) in enumerate(self._types.items()):
            value = "NULL"
            if name in cells.given:
                arrays[f"g{at}"], value = cells.given[name].take(cells.places), f"g{at}"
            value = f"TRY_CAST({value} AS {kind})"
            if kind in ("FLOAT", "DOUBLE"):
                value = f"nullif({value}, 'nan'::{kind})"
            if (column := self.columns.get(name)) in cells.free and column:
                arrays[f"f{at}"] = pa.array(cells.free[column])
                arrays[f"v{at}"] = column.array(cells[column])
                filled = column.typed_sql(f"v{at}", kind)
                value = f"CASE WHEN f{at} THEN TRY({filled}) ELSE {value} END"
            items.append(f"{value} AS {identifier(name)}")
        tried = [f"TRY(CAST({expression} AS DOUBLE))" for expression in expressions]
        found = sandbox.run(self._query(tried, items, f"FROM {sandbox.ROWS}"), pa.table(arrays))
        return np.array([column.to_numpy() for column in found.columns], np.float64)

    @cached_property
    def margins(self) -> list[tuple[str, set[str]]]:
        """For each comparison of numbers: SQL for one side less the other, and its columns."""
        found = []
        for node in sandbox.nodes(self.tree):
            sides = [("left", "right")] * (node["class"] == "COMPARISON")
            sides += [("input", "lower"), ("input", "upper")] * (node["class"] == "BETWEEN")
            for first, second in sides:
                left, right = sandbox.text(node[first]), sandbox.text(node[second])
                with suppress(Refused):
                    if family(kind := self.type_of(f"coalesce({left}, {right})")) in _MEASURABLE:
                        margin = f"{number_sql(left, kind)} - {number_sql(right, kind)}"
                        names = _column_names([node[first], node[second]], self._source)
                        found.append((margin, set(names)))
        return found

    def _query(self, expressions: Sequence[str], items: Sequence[str], rows: str) -> str:
        inner = f"SELECT {', '.join(items) or 1} {rows}"
        return (
            f"SELECT {', '.join(expressions)} FROM ({inner}) {identifier(self._source.table[-1])}"
        )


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
        answered = has_value(cells.given, fold(self.name), cells)
        return answered & self.skipped(cells) if answered.any() else answered

    def doubted(self, cells: Cells) -> Mask:
        """A blank is evidence that the question was not asked, as strong as blanks are rare."""
        blank = cells.is_free(*self.columns) & ~has_value(cells.given, fold(self.name), cells)
        blank &= (cells.chances(0)[0] > self.unanswered) & (fold(self.name) in cells.given)
        blank &= not cells.invented
        return blank & ~self.skipped(cells) if blank.any() else blank


def has_value(given: Mapping[str, pa.Array], name: str, cells: Cells) -> Mask:
    if name not in given:
        return np.zeros(len(cells), np.bool_)
    return np.asarray(~np.asarray(given[name].is_null(nan_is_null=True))[cells.places])


def _column_names(tree: object, source: SourceInfo) -> Iterator[str]:
    """The folded names of the source's columns that an expression reads."""
    known = {fold(name) for name, _ in source.columns}
    variables = {
        fold(reference["column_names"][0])
        for node in sandbox.nodes(tree)
        if node["class"] == "LAMBDA"
        for reference in sandbox.nodes(node["lhs"])
        if reference["class"] == "COLUMN_REF"
    }
    for node in sandbox.nodes(tree):
        if node["class"] == "COLUMN_REF":
            parts = node["column_names"]
            own = len(parts) > 1 and fold(parts[0]) == fold(source.table[-1])
            name = parts[own and fold(parts[1]) in known]
            if fold(name) in known:
                yield fold(name)
            elif fold(name) not in variables:
                raise unknown("column", name, (name for name, _ in source.columns), source.name)
