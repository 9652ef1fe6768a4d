"""A declared condition, bound to the columns of its source."""

from collections.abc import Iterator, Sequence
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
from hirmdb.rules.cells import Cells
from hirmdb.rules.columns import Column
from hirmdb.rules.sandbox import Node, Refused

_MEASURABLE = (Family.INTEGER, Family.WIDE_INTEGER, Family.FRACTION, Family.TIME)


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
        query = self._query(tried, items, f"FROM {sandbox.ROWS}")
        found = sandbox.run(query, pa.table(arrays), self._source.time_zone)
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
