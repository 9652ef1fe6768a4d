"""Tables with several keys whose rows are entities in their own right, such as order lines.

Their columns are unary relations on the rows, and each key column is a REFERENCE, so that a cell
can depend on the rest of its row and on its parents. Ratings and links stay relations of several
arguments, which have traits.
"""

from collections.abc import Sequence

import numpy as np

from hirmdb.catalog.coding import Family
from hirmdb.sources import kinds, references
from hirmdb.sources.columns import Column
from hirmdb.sources.tables import REFERRED, Origin, Table

_LEAST_ROWS = 100
_DENSE = 8  # cells per entity, from which its tastes can be learned


def are_records(table: Table, tables: Sequence[Table], distinct: bool, described: bool) -> bool:
    """Its keys may be in `distinct` domains, of which other tables may have `described` some."""
    declaration = table.declaration
    if table.earlier:
        return table.earlier.rows is not None
    if len(table.key) < 2 or declaration.relation_column or declaration.absent:
        return False
    modelled = sum(_is_modelled(table, name) for name in table.value_columns)
    if declaration.symmetric or not modelled:
        return False
    if _is_linked_by_row(table, tables) or table.key_reason == REFERRED:
        return True
    if table.rows < _LEAST_ROWS or not distinct or any(key.domain for key in declaration.key):
        return False
    refers = any(references.find(table, name, tables) for name in table.value_columns)
    return (modelled > 1 or described or refers) and not _are_ratings(table, tables, modelled)


def _is_modelled(table: Table, name: str) -> bool:
    column = table.columns[name]
    if not column.count or table.declared_kind(name) or references.linked(table, name):
        return bool(column.count)
    known = column if column.present is None else column.take(np.flatnonzero(column.present))
    return kinds.guess(known, alone=False).kind is not None


def _is_linked_by_row(table: Table, tables: Sequence[Table]) -> bool:
    """Whether rows of another table belong to its rows, or it declares a key beside its own."""
    inward = [(other, link) for other in tables for link in other.links if link.parent is table]
    twins = [set(k.columns) == set(t.key) and set(k.keys) == set(table.key) for t, k in inward]
    declared = [link for link in table.links if link.origin is not Origin.VALUES]
    return not all(twins) or any(not set(link.columns) <= set(table.key) for link in declared)


def _are_ratings(table: Table, tables: Sequence[Table], modelled: int) -> bool:
    """Whether tastes can be learned: entities at both keys have many cells, or most pairs one."""
    if len(table.key) > 2:
        return False
    keys = [table.labelled(name) for name in table.key]
    if all(np.median(np.bincount(each)[each]) >= _DENSE for each in map(Column.places, keys)):
        return True
    filled = 2 * table.rows > keys[0].distinct * keys[1].distinct
    return filled and modelled == 1 and not any(_is_time(table, key, tables) for key in keys)


def _is_time(table: Table, key: Column, tables: Sequence[Table]) -> bool:
    """Years, dates and the numbers of visits, which nobody has a taste for."""
    target = references.find(table, key.name, tables)
    return key.family is not Family.TEXT and not (target and len(target.table.key) == 1)
