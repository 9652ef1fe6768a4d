"""A system seen as tables: rows, their columns, and the keys that lead from row to row."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.observations import Ints, Observations, Relation


@dataclass(eq=False)
class Column:
    """One relation's cells, or the entities at one of its arguments, as a value for each row."""

    name: str
    relation: int
    levels: int  # 0 for numbers
    size: int
    rows: Ints | None  # (cell): where each belongs; None if they are in the order of the rows
    cells: NDArray[Any]
    absent: int = -1  # the level of a row without a cell
    target: int | None = None  # the domain whose entities a key holds
    temporal: bool = False

    @cached_property
    def values(self) -> NDArray[Any]:
        """(row): float64 with NaN for unknown, or int32 levels with -1."""
        kind, unknown = (np.int32, self.absent) if self.levels else (np.float64, np.nan)
        if self.rows is None or (self.absent < 0 and len(self.rows) == self.size):
            return self.cells.astype(kind, copy=False)
        values = np.full(self.size, unknown, kind)
        values[self.rows] = self.cells
        return values

    @cached_property
    def varies(self) -> bool:
        if self.absent >= 0 and 0 < len(self.cells) < self.size:
            return True
        return bool(len(self.cells) and self.cells.min() < self.cells.max())

    @cached_property
    def common(self) -> list[int]:
        """The levels that occur more than once, commonest first. Of two, one says it all."""
        if self.levels == 2:
            return [1]
        counts = np.bincount(self.values[self.values >= 0])
        return [*map(int, np.argsort(-counts, kind="stable")[: np.count_nonzero(counts > 1)])]


@dataclass(eq=False)
class Table:
    """The entities of a domain, or the cells of relations with several arguments."""

    domain: int | None  # None for such cells
    size: int
    columns: list[Column] = field(default_factory=list)  # keys included
    symmetric: bool = False
    referrers: list[tuple[Table, Column]] = field(default_factory=list)

    @cached_property
    def keys(self) -> list[Column]:
        return [column for column in self.columns if column.target is not None]


def tables_of(system: Observations) -> list[Table]:
    """A table for each domain, in order, and then those of cells."""
    tables = [Table(domain, size) for domain, size in enumerate(system.sizes)]
    together: dict[object, list[int]] = {}
    for number, relation in enumerate(system.relations):
        if relation.arity == 1 or relation.kind.refers:
            table = tables[relation.domains[0]]
            table.columns.append(_unary(number, relation, table.size))
        elif relation.cells:
            form = number if relation.closed else (relation.domains, relation.symmetric)
            together.setdefault(form, []).append(number)
    tables += [_of_cells(system, numbers) for numbers in together.values()]
    for table in tables:
        for key in table.keys:
            assert key.target is not None
            tables[key.target].referrers.append((table, key))
    return tables


def _unary(number: int, relation: Relation, size: int) -> Column:
    column = Column(str(number), number, _levels(relation), size, relation.keys[0], relation.values)
    column.temporal = relation.temporal
    if relation.kind.refers:
        column.cells, column.target = relation.keys[1], relation.domains[1]
    elif relation.closed and relation.listed is None:
        column.absent = 0
    return column


def _levels(relation: Relation) -> int:
    """Ordered levels are summarised as numbers."""
    return relation.levels if relation.kind.has_levels else 0


def _of_cells(system: Observations, numbers: list[int]) -> Table:
    """Relations over the same domains are the columns of one table, with a row for any cell."""
    relations = [system.relations[number] for number in numbers]
    first = relations[0]
    keys, places = _union([relation.keys for relation in relations])
    size = keys.shape[1]
    table = Table(None, size, symmetric=first.symmetric)
    for number, relation, rows in zip(numbers, relations, places, strict=True):
        if not relation.closed:
            column = Column(str(number), number, _levels(relation), size, rows, relation.values)
            table.columns.append(column)
    for argument, domain in enumerate(first.domains):
        name, entities = f"{numbers[0]}.{argument}", system.sizes[domain]
        table.columns.append(
            Column(name, numbers[0], entities, size, None, keys[argument], target=domain)
        )
    return table


def _union(keys: list[Ints]) -> tuple[Ints, list[Ints | None]]:
    """The sorted cells that any relation has, and the places of each one's among them."""
    if all(each is keys[0] or np.array_equal(each, keys[0]) for each in keys):
        return keys[0], [None] * len(keys)
    every = np.concatenate(keys, axis=1)
    order = np.lexsort(every[::-1])
    every = every[:, order]
    fresh = np.append(True, (every[:, 1:] != every[:, :-1]).any(axis=0))
    places = np.empty(len(order), np.int32)
    places[order] = fresh.cumsum() - 1
    return every[:, fresh], [*np.split(places, np.cumsum([each.shape[1] for each in keys])[:-1])]
