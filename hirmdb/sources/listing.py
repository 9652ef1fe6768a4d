"""The rows of a table in the order of their keys, and the cells that they list."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.system import Ints
from hirmdb.sources.columns import Column, row_ranks
from hirmdb.sources.domains import Domains
from hirmdb.sources.tables import Table


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells in which one column has a value."""

    keys: Ints  # (arity, cell)
    rows: NDArray[np.intp]  # (cell): the row of the table that gives the value
    conflict: tuple[int, int] | None = None  # two rows that give one cell different values


@dataclass(frozen=True, eq=False)
class Listing:
    """The rows of a table, or those of one value of ONE RELATION PER, sorted by key."""

    label: str | None
    keys: Ints  # (arity, row)
    rows: NDArray[np.intp]  # (row): where it is in the table

    @cached_property
    def _starts(self) -> NDArray[np.bool_]:
        """Whether each row is the first with its key."""
        return np.append(True, (self.keys[:, 1:] != self.keys[:, :-1]).any(axis=0))

    @cached_property
    def distinct_keys(self) -> Ints:
        """The one array that all the fully observed relations share."""
        keys = self.keys if self._starts.all() else self.keys[:, self._starts]
        return np.ascontiguousarray(keys)

    def numbered(self) -> "Listing":
        """With one key, which counts the distinct keys."""
        return Listing(self.label, (self._starts.cumsum() - 1).astype(np.int32)[None], self.rows)

    def cells(self, column: Column) -> Cells:
        repeats = not self._starts.all()
        if column.present is None and not repeats:
            return Cells(self.distinct_keys, self.rows)
        kept = np.arange(len(self.rows))
        if column.present is not None:
            kept = kept[column.present[self.rows]]
        conflict = None
        if repeats and len(kept):
            kept, conflict = self._once_each(kept, column)
        complete = len(kept) == self.distinct_keys.shape[1]
        keys = self.distinct_keys if complete else self.keys.take(kept, axis=1)
        return Cells(keys, self.rows[kept], conflict)

    def _once_each(
        self, kept: NDArray[np.intp], column: Column
    ) -> tuple[NDArray[np.intp], tuple[int, int] | None]:
        cells, values = self._starts.cumsum()[kept], column.values[self.rows[kept]]
        order = np.lexsort((values, cells))
        kept, values = kept[order], values[order]
        again = cells[1:] == cells[:-1]
        clashes = np.flatnonzero(again & (values[1:] != values[:-1]))
        conflict = None
        if len(clashes):
            conflict = int(self.rows[kept[clashes[0]]]), int(self.rows[kept[clashes[0] + 1]])
        return kept[np.append(True, ~again)], conflict


def listings(table: Table, domains: Domains) -> Iterator[Listing]:
    if not table.key:
        rows = np.argsort(row_ranks(table.columns.values(), table.rows))
        yield Listing(None, np.arange(table.rows, dtype=np.int32)[None], rows)
        return
    entities = [domains.entities[domain] for domain in domains.of_key(table)]
    pairs = zip(table.key, entities, strict=True)
    keys = np.stack([table.labelled(name).codes(labels) for name, labels in pairs])
    if table.declaration.symmetric:
        keys = np.stack([keys.min(axis=0), keys.max(axis=0)])
    order = [Column("", "INTEGER", codes) for codes in keys]
    if table.declaration.relation_column is None:
        rows = np.argsort(row_ranks(order, table.rows))
        yield Listing(None, keys.take(rows, axis=1), rows)
        return
    naming = table.columns[table.declaration.relation_column]
    ends = np.bincount(naming.places()).cumsum()[:-1]
    parts = np.split(np.argsort(row_ranks([naming, *order], table.rows)), ends)
    for label, rows in zip(naming.labels().to_pylist(), parts, strict=True):
        yield Listing(label, keys.take(rows, axis=1), rows)


def show_row(table: Table, row: int) -> str:
    """A row for a message: by its key, or else by its place in the table."""
    if not table.key:
        return f"row {row + 1}"
    named = [name for name in (table.declaration.relation_column, *table.key) if name is not None]
    return "(" + ", ".join(f"{name} {table.labelled(name).show(row)}" for name in named) + ")"
