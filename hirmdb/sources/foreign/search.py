"""Finding the foreign keys that no constraint and no conventional name gives away."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np

from hirmdb.base.quoting import fold
from hirmdb.catalog.coding import Family
from hirmdb.sources import names, references
from hirmdb.sources.columns import Column, row_ranks, unique_together
from hirmdb.sources.foreign.evidence import ENOUGH, End, bits
from hirmdb.sources.kinds import is_prose
from hirmdb.sources.tables import Link, Origin, Table

_MOST_SHARED = 10  # columns of two tables among which a key of several is sought
_MOST_TRIED = 60
_AGAIN = 1.5  # bits against a second key to one table
_LEAST_MATCHED = 0.8
_LEAST_ROWS = 6  # fewer differ in two columns by chance

Joins = dict[tuple[Table, str], Table]  # the table that a column refers to


def find_links(tables: Sequence[Table]) -> None:
    joins: Joins = {}
    for table in tables:
        for name in table.columns:
            if target := references.find(table, name, tables):
                joins[table, name] = target.table
    parents = [End(table, name) for table in tables for name in _unique_columns(table, tables)]
    children = [End(t, name) for t in tables for name in t.columns if _is_open(t, name, joins)]
    # A table's key is tried first, since a copy of its other columns may go along with it.
    for keyed in (True, False):
        ends = [end for end in parents if (end.table.key == (end.name,)) == keyed]
        _link_singly([end for end in children if (end.table, end.name) not in joins], ends, joins)
    for table in tables:
        for parent in tables:
            if parent is not table and not table.earlier:
                table.links += islice(_by_several(table, parent, joins), 1)


def _may_name(table: Table, name: str) -> bool:
    column = table.labelled(name)
    if not table.may_refer(name) or column.family is Family.BOOLEAN or not column.can_label:
        return False
    return column.distinct > 1


def _unique_columns(table: Table, tables: Sequence[Table]) -> Iterator[str]:
    """Those that others may refer to. Integers must be named as a key, or stand in its place."""
    for name in table.columns:
        first = _leads(table, name)
        if table.key == (name,):
            yield name
        elif (first or len(tables) > 1) and _may_name(table, name):
            column = table.labelled(name)
            named = first or (names.points(name) and not names.is_bare_id(name))
            if (named or column.texts is not None) and column.unique and not is_prose(column):
                yield name


def _leads(table: Table, name: str) -> bool:
    """Whether it is the key, or the first column of a table that has none so far."""
    return (name,) == (table.key or (next(iter(table.columns)),))


def _is_open(table: Table, name: str, joins: Joins) -> bool:
    """Whether a key is to be sought for the column."""
    if table.earlier and fold(name) in (fold(column) for column, _ in table.earlier.columns):
        return False
    if any(key.domain for key in table.declaration.key if key.column == name):
        return False
    if (table, name) in joins or not table.may_refer(name) or names.is_bare_id(name):
        return False
    return _may_name(table, name) or (table.columns[name].count > 0 and names.is_superior(name))


def _link_singly(children: list[End], parents: list[End], joins: Joins) -> None:
    joined = {(table, parent) for (table, _), parent in joins.items()}
    referred = {parent for table, parent in joined if parent is not table}
    for child in children:
        table, scores = child.table, []
        for parent in parents:
            other, keyed = parent.table, parent.table.key == (parent.name,)
            if _may_link(child, parent, joins) and (keyed or (table, other) not in joined):
                score = bits(child, parent, orphan=other not in referred and other is not table)
                score -= _AGAIN * ((table, other) in joined and not names.is_role(child.name))
                copy = not keyed and other in referred and not names.is_identifier(parent.name)
                scores.append((score * (not copy), parent))
        score, parent = max(scores, key=lambda pair: pair[0], default=(0, child))
        if score >= ENOUGH:
            table.links.append(Link((child.name,), parent.table, (parent.name,), Origin.VALUES))
            joins[table, child.name] = parent.table


def _may_link(child: End, parent: End, joins: Joins) -> bool:
    table, other, column = child.table, parent.table, child.column
    if not column.can_label or joins.get((other, parent.name)) is table:
        return False
    if table.key == (child.name,):  # two tables about the same things; all serials look alike
        return other is not table and other.key == (parent.name,) and child.integers is None
    if other is table:
        return (
            child.name != parent.name
            and _leads(table, parent.name)
            and _is_hierarchy(child, parent)
        )
    return other.key == (parent.name,) or not column.unique or names.is_identifier(parent.name)


def _is_hierarchy(child: End, key: End) -> bool:
    """Whether a column may name other rows of its own table. Integers must say so."""
    column, name = child.column, child.name
    named = names.is_superior(name) or names.is_role(name)
    named = named or (names.points(name) and names.mentions(name, child.table.path[-1]))
    if not named and (child.integers is not None or key.integers is not None):
        return False
    parents = np.full(len(column) + 1, -1, np.intp)  # by the places of keys, and last for none
    present = slice(None) if column.present is None else column.present
    own = key.column.places()[present]
    parents[own] = key.places(child)[column.places()]
    if child.integers is None or names.points(name):
        return bool(np.mean(parents[own] == own) < (0.9 if named else 0.5))
    # A column `supervisor` may be a rating. Taken for keys, ratings go round in circles.
    for _ in range(len(column).bit_length()):
        parents = parents[parents]
    return column.distinct > 2 and bool((parents < 0).all())


def _by_several(table: Table, parent: Table, joins: Joins) -> Iterator[Link]:
    """Columns of the same names, or to the same tables, that together find one row of `parent`."""
    if parent.rows < _LEAST_ROWS or any(link.parent is parent for link in table.links):
        return
    if (
        parent.key
        and len(parent.key) == 1
        and parent in (joins.get((table, n)) for n in table.columns)
    ):
        return
    pairs = sorted(
        _shared(table, parent, joins), key=lambda pair: not _is_key(table, pair[0], joins)
    )
    sizes = [len(parent.key)] if len(parent.key) > 1 else [2, 3]
    if len(parent.key) > 1:
        pairs = [pair for pair in pairs if pair[1] in parent.key]
    choices = (some for size in sizes for some in combinations(pairs[:_MOST_SHARED], size))
    for chosen in islice(choices, _MOST_TRIED):
        order = list(parent.key if len(parent.key) > 1 else parent.columns)
        columns, keys = zip(*sorted(chosen, key=lambda pair: order.index(pair[1])), strict=True)
        if _finds_one_row(table, columns, parent, keys, joins):
            yield Link(columns, parent, keys, Origin.VALUES)


def _shared(table: Table, parent: Table, joins: Joins) -> Iterator[tuple[str, str]]:
    spellings = {fold(name): name for name in table.columns}
    for key in parent.columns:
        target = joins.get((parent, key))
        alike = [name for name in table.columns if target and joins.get((table, name)) is target]
        name = spellings.get(fold(key), alike[0] if len(alike) == 1 else None)
        if name is None or parent.key == (key,) or table.key == (name,):
            continue
        targets = {joins.get((table, name)), target} - {None, table, parent}
        if len(targets) < 2 and _may_name(table, name) and _may_name(parent, key):
            yield name, key


def _is_key(table: Table, name: str, joins: Joins) -> bool:
    return (table, name) in joins or name in table.key or names.points(name)


def _finds_one_row(
    table: Table, columns: tuple[str, ...], parent: Table, keys: tuple[str, ...], joins: Joins
) -> bool:
    ours = [table.labelled(name) for name in columns]
    theirs = [parent.labelled(name) for name in keys]
    keylike = [_is_key(table, name, joins) for name in columns]
    if len(set(columns)) < len(columns) or any(column.unique for column in theirs):
        return False
    if not unique_together(theirs) or (unique_together(ours) and not all(keylike)):
        return False
    if not any(keylike) and all(column.texts is None for column in ours):
        return False
    both = [_stacked(End(parent, a), End(table, b)) for a, b in zip(keys, columns, strict=True)]
    ranks = row_ranks(both, parent.rows + table.rows)
    found = np.isin(ranks[parent.rows :], ranks[: parent.rows])
    return bool(found.sum() >= _LEAST_MATCHED * min(column.count for column in ours))


def _stacked(parent: End, child: End) -> Column:
    """The parent's rows and then the child's, as places among the parent's values, or -1."""
    places = np.full(child.table.rows, -1, np.intp)
    present = slice(None) if child.column.present is None else child.column.present
    places[present] = parent.places(child)[child.column.places()]
    return Column("", "BIGINT", np.append(parent.places(parent)[parent.column.places()], places))
