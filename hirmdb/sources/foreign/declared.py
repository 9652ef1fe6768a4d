"""Foreign keys from constraints, from the clause FOREIGN KEY, and from an earlier fit."""

from collections.abc import Sequence

import numpy as np

from hirmdb.base.errors import Error, unknown
from hirmdb.base.quoting import fold
from hirmdb.catalog import ForeignKey
from hirmdb.sources.columns import row_ranks
from hirmdb.sources.tables import Link, Origin, Table, gone


def add_links(table: Table, tables: Sequence[Table]) -> None:
    """Before any rows are read. A constraint may well point to a table that is no source."""
    for clause in table.declaration.foreign_keys:
        parent = _source_named(clause, table, tables)
        columns, keys = _spelt(table, clause.columns), _spelt(parent, clause.keys)
        table.links.append(Link(columns, parent, keys, Origin.CLAUSE))
    for constraint in table.foreign_keys:
        parents = [t for t in tables if fold(t.path[-1]) == fold(constraint.table[-1])]
        parents.sort(key=lambda parent: parent.path[:-1] != table.path[:-1])
        _add_if_there(table, constraint, parents, Origin.CONSTRAINT)
    for found in table.earlier.found_keys if table.earlier else ():
        parents = [t for t in tables if t.earlier and (t.earlier.name,) == found.table]
        _add_if_there(table, found, parents, Origin.VALUES)


def is_usable(table: Table, link: Link) -> bool:
    """Once keys are chosen. A clause that cannot be followed is an error."""
    fault = _fault(table, link)
    if fault and link.origin is Origin.CLAUSE:
        clause = f"FOREIGN KEY ({', '.join(link.columns)}) of {table.name}"
        raise Error(f"{clause} cannot be followed: {fault}.")
    return not fault


def _add_if_there(table: Table, key: ForeignKey, parents: list[Table], origin: Origin) -> None:
    for parent in parents[:1]:
        if _has(table, key.columns) and _has(parent, key.keys):
            columns, keys = _spelt(table, key.columns), _spelt(parent, key.keys)
            table.links.append(Link(columns, parent, keys, origin))


def _source_named(clause: ForeignKey, table: Table, tables: Sequence[Table]) -> Table:
    wanted, name = tuple(map(fold, clause.table)), ".".join(clause.table)
    found = [t for t in tables if tuple(map(fold, t.declaration.table)) == wanted]
    found = found or [t for t in tables if tuple(map(fold, t.path[-len(wanted) :])) == wanted]
    if not found:
        raise Error(
            f"A FOREIGN KEY of {table.name} refers to {name}, which is no source of the model. "
            f"List it after FROM, or choose from: {', '.join(t.name for t in tables)}."
        )
    if len(found) > 1:
        choices = " or ".join(t.name for t in found)
        raise Error(f"REFERENCES {name} is ambiguous. Write {choices}.")
    return found[0]


def _has(table: Table, columns: tuple[str, ...]) -> bool:
    return set(map(fold, columns)) <= set(map(fold, table.types))


def _spelt(table: Table, columns: tuple[str, ...]) -> tuple[str, ...]:
    spellings = {fold(name): name for name in table.types}
    for name in columns:
        if fold(name) not in spellings and table.earlier:
            raise gone(f"The column {name} of {table.name}")
        if fold(name) not in spellings:
            raise unknown("column", name, table.types, table.name)
    return tuple(spellings[fold(name)] for name in columns)


def _fault(table: Table, link: Link) -> str | None:
    parent, columns, keys = link.parent, link.columns, link.keys
    if not keys:
        return f"{parent.name} has no key. Name its columns: REFERENCES {parent.name} (column, ...)"
    if len(keys) != len(columns):
        return f"it must have as many columns as {parent.name} ({', '.join(keys)})"
    if len(set(columns)) < len(columns) or len(set(keys)) < len(keys):
        return "it names a column twice"
    if parent is table and columns == keys:
        return "it refers to itself"
    for owner, name in [*((table, name) for name in columns), *((parent, name) for name in keys)]:
        if not owner.may_refer(name):
            return f"{owner.name}.{name} is ignored, nested, or has another role or type"
        if not owner.labelled(name).can_label:
            return f"{owner.name}.{name} holds fractions or times. Declare it with KEY"
    if set(keys) != set(parent.key) and _repeats(parent, keys):
        return f"several rows of {parent.name} agree in {', '.join(keys)}"
    return None


def _repeats(table: Table, names: tuple[str, ...]) -> bool:
    columns = [table.labelled(name) for name in names]
    ranks = row_ranks(columns, table.rows)
    masks = [column.present for column in columns if column.present is not None]
    ranks = ranks[np.logical_and.reduce(masks)] if masks else ranks
    return len(np.unique(ranks)) < len(ranks)
