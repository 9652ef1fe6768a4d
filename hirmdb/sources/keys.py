"""Choosing the key of each source."""

from collections.abc import Callable, Sequence

import numpy as np

from hirmdb.base import limits
from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold
from hirmdb.catalog.coding import Family
from hirmdb.sources import names, references
from hirmdb.sources.columns import Column, unique_together
from hirmdb.sources.kinds import FEW_ROWS, is_prose
from hirmdb.sources.tables import Table, gone

_IDENTIFYING = (Family.INTEGER, Family.WIDE_INTEGER, Family.TEXT, Family.OPAQUE)

Choice = tuple[tuple[str, ...], str]  # the key columns, and why
Rule = Callable[[Table, Sequence[Table]], Choice | None]


def choose_keys(tables: Sequence[Table]) -> None:
    """Set each table's key. A rule is tried on every table before the next, which may need it."""
    rules: list[Rule] = [_stated, _own_identifier, _other_identifier, _references, _named_link]
    for rule in rules:
        for table in tables:
            if not table.key_reason and (choice := rule(table, tables)):
                table.key, table.key_reason = choice
    for table in tables:
        table.key_reason = table.key_reason or "no key, so each row is its own entity"
        _check_values(table)
        _check_clauses(table)


def _stated(table: Table, tables: Sequence[Table]) -> Choice | None:
    if table.declaration.key:
        return tuple(key.column for key in table.declaration.key), "declared with KEY"
    if table.earlier:
        spellings = {fold(name): name for name in table.columns}
        for name in table.earlier.key:
            if fold(name) not in spellings:
                raise gone(f"The key column {name} of {table.name}")
        return tuple(spellings[fold(name)] for name in table.earlier.key), table.earlier.key_reason
    key = tuple(name for name in table.primary_key if name != table.declaration.relation_column)
    if key and set(key) <= set(_free(table)):
        return key, "the primary key"
    return None


def _own_identifier(table: Table, tables: Sequence[Table]) -> Choice | None:
    """A column id, or one named after the table."""
    for name in sorted(_free(table), key=lambda name: not names.is_bare_id(name)):
        column = table.columns[name]
        named_after = names.is_id_of(name, table.path[-1])
        if named_after and not names.squash(name).endswith("id"):
            # In a table scores, the column score is no identifier.
            named_after = _is_word(column) and (len(tables) > 1 or table.rows > FEW_ROWS)
        if (names.is_bare_id(name) or named_after) and _identifies(table, column):
            return (name,), "an identifier, by its name and its distinct values"
    return None


def _other_identifier(table: Table, tables: Sequence[Table]) -> Choice | None:
    free = _free(table)
    referring = [name for name in free if references.find(table, name, tables)]
    if len(free) == 1 or referring == free:
        return None
    # A table's own identifier comes before one that it borrows, and a code before a name.
    for name in sorted(free, key=lambda name: (name in referring, not names.is_code(name))):
        column = table.columns[name]
        if name in referring and len(referring) > 1 and table.rows <= FEW_ROWS:
            continue  # so few links may well all differ at one end
        shared = name in referring or _is_referred_to(table, name, tables)
        if (shared or _looks_like_key(column, first=name == free[0])) and _identifies(
            table, column
        ):
            return (name,), "an identifier: every row has a value of its own"
    return None


def _references(table: Table, tables: Sequence[Table]) -> Choice | None:
    key = tuple(name for name in _free(table) if references.find(table, name, tables))
    if 0 < len(key) <= limits.ARITY.most and _are_unique(table, key):
        return key, references.ALL_REFER
    return None


def _named_link(table: Table, tables: Sequence[Table]) -> Choice | None:
    """A table gene_class (gene, class), where only the genes have a source of their own."""
    key = tuple(_free(table))
    others = [name for name in key if not references.find(table, name, tables)]
    if len(key) != 2 or len(others) != 1:
        return None
    column = table.columns[others[0]]
    named = _is_word(column) and names.is_id_of(column.name, names.words(table.path[-1])[-1])
    coded = column.family in _IDENTIFYING and names.is_code(column.name)
    if (named or coded) and _are_unique(table, key):
        return key, "links another source to labels, and no two rows agree in it"
    return None


def _free(table: Table) -> list[str]:
    """The columns that the user has given no other role."""
    typed = dict(table.declaration.types)
    return [name for name in table.value_columns if name not in typed]


def _is_word(column: Column) -> bool:
    return column.family in (Family.TEXT, Family.OPAQUE) and not is_prose(column)


def _looks_like_key(column: Column, first: bool) -> bool:
    if column.sql_type == "UUID" or names.words(column.name)[-1] == "id":
        return first or len(column) > FEW_ROWS
    if len(column) <= FEW_ROWS:
        return first and len(column) > 1 and names.squash(column.name) in ("name", "key", "code")
    if column.family is Family.TEXT:
        return _is_word(column) and (first or names.is_identifier(column.name))
    return names.is_identifier(column.name) and (first or names.is_code(column.name))


def _is_referred_to(table: Table, name: str, tables: Sequence[Table]) -> bool:
    """Whether another source names this column in a foreign key, or this table in its key."""
    return any(
        link.parent is table and link.named == (name,) for other in tables for link in other.links
    ) or (
        names.is_id_of(name, table.path[-1])
        and any(fold(name) in map(fold, other.types) for other in tables if other is not table)
        and name == next(iter(table.columns))
    )


def _identifies(table: Table, column: Column) -> bool:
    whole = column.family is Family.FRACTION and column.can_label and names.is_code(column.name)
    return (column.family in _IDENTIFYING or whole) and _are_unique(table, (column.name,))


def _are_unique(table: Table, key: tuple[str, ...]) -> bool:
    naming = table.declaration.relation_column
    return unique_together([table.labelled(name) for name in (*key, naming) if name is not None])


def _check_values(table: Table) -> None:
    for name in (*table.key, table.declaration.relation_column):
        if name is not None and (present := table.labelled(name).present) is not None:
            raise Error(
                f"{table.name}.{name} names {'entities' if name in table.key else 'relations'}, "
                f"but is NULL in {np.count_nonzero(~present):,} of the rows, first in row "
                f"{present.argmin() + 1}. Fill those in, or model a view that leaves them out."
            )


def _check_clauses(table: Table) -> None:
    declaration = table.declaration
    limits.check(limits.ARITY, len(table.key), table.name)
    if declaration.symmetric and declaration.listed is not None:
        raise Error(f"{table.name} cannot be both SYMMETRIC and FOR LISTED. Leave one out.")
    if declaration.symmetric and len(table.key) != 2:
        raise Error(
            f"SYMMETRIC needs two key columns, and {table.name} has {len(table.key)}. "
            "Name them with KEY (a AS domain, b AS domain)."
        )
    if not table.key and (declaration.relation_column is not None or declaration.absent):
        clause = "ABSENT" if declaration.absent else "ONE RELATION PER"
        raise Error(f"{clause} needs a key, and {table.name} has none. Add KEY (column, ...).")
    if declaration.listed is not None and declaration.listed not in table.key:
        raise Error(
            f"FOR LISTED takes a key column of {table.name}, and {declaration.listed} is not one. "
            f"Choose from: {', '.join(table.key)}."
        )
