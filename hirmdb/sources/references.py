"""Which columns hold the keys of which sources."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pyarrow.compute as pc

from hirmdb.base.quoting import fold
from hirmdb.catalog.coding import Family
from hirmdb.sources import names
from hirmdb.sources.columns import Column
from hirmdb.sources.tables import REFERRED, Origin, Table

ALL_REFER = "refers to other sources, and no two rows agree in it"  # a reason for a key

_LEAST_OVERLAP = 0.5
_LEAST_COVER = 0.1
_FEW_KEYS = 20


@dataclass(frozen=True)
class Target:
    """A key column that some other column refers to."""

    table: Table
    column: str
    evidence: str
    stated: bool  # by a constraint or a conventional name, and not by a mere likeness
    foreign: bool = False  # by a `Link`, which needs no further check

    @property
    def reason(self) -> str:
        return f"holds keys of {self.table.name} ({self.evidence})"


def linked(table: Table, column: str) -> list[Target]:
    """The columns that the table's links pair this one with."""
    found = []
    for link in table.links:
        if column in link.columns and len(link.keys) == len(link.columns):
            evidence = "its values" if link.origin is Origin.VALUES else "a declared foreign key"
            if others := [name for name in link.columns if name != column]:
                evidence += f", with {' and '.join(others)}"
            key = link.keys[link.columns.index(column)]
            if key in link.parent.columns:
                found.append(Target(link.parent, key, evidence, stated=True, foreign=True))
    return found


def is_key_used(table: Table, tables: Sequence[Table]) -> bool:
    """Whether any column refers to the table's key."""
    found = (find(other, name, tables) for other in tables for name in other.columns)
    return any(t is not None and t.table is table and t.column in table.key for t in found)


def candidates(table: Table, column: str, tables: Sequence[Table]) -> list[Target]:
    """The key columns that this one may refer to, by constraints and names, likeliest first."""
    found = linked(table, column)
    found += [target for other in tables for target in _targets_in(other, table, column)]
    return sorted(found, key=lambda t: (not t.foreign, not t.stated, len(t.table.key)))


def find(table: Table, column: str, tables: Sequence[Table]) -> Target | None:
    """The key column of another source that this one refers to, by its name and its values."""
    for target in candidates(table, column, tables):
        if target.table is not table and holds_keys(table, column, target):
            return target
    return None


def follow(table: Table, column: str, tables: Sequence[Table]) -> Target | None:
    """As `find`, but a link may also lead to the column's own table."""
    return next(iter(linked(table, column)), None) or find(table, column, tables)


def find_on_request(table: Table, column: str, tables: Sequence[Table]) -> Target | None:
    """For a declared REFERENCE a name is enough, or text alone, and the table may be its own."""
    if named := candidates(table, column, tables):
        return named[0]
    if table.columns[column].texts is not None:  # any integers overlap some identifiers
        for other in tables:
            if len(other.key) == 1:
                target = Target(other, other.key[0], "the same values", stated=False)
                if holds_keys(table, column, target):
                    return target
    return None


def holds_keys(table: Table, column: str, target: Target) -> bool:
    values = table.labelled(column)
    if not values.count or not values.can_label or values.family is Family.BOOLEAN:
        return False
    keys = target.table.labelled(target.column)
    return target.foreign or (not _is_amount(values, keys) and _overlap(values, keys))


def _is_amount(values: Column, keys: Column) -> bool:
    """Any small integers are among the ids of orders, but num_orders does not refer to them."""
    name = values.name
    if (
        values.texts is not None
        or names.squash(name).endswith("id")
        or fold(name) == fold(keys.name)
    ):
        return False
    few = values.distinct <= _FEW_KEYS and values.distinct < _LEAST_COVER * keys.distinct
    return few or names.is_plural(name)


def _overlap(values: Column, keys: Column) -> bool:
    both_integers = values.texts is None and keys.texts is None
    sql_type = "BIGINT" if both_integers else "VARCHAR"
    known = pc.is_in(values.labels(sql_type), keys.labels(sql_type))
    return bool(known.true_count >= _LEAST_OVERLAP * len(known))


def _targets_in(other: Table, table: Table, column: str) -> Iterator[Target]:
    if len(other.key) > 1 and other.key_reason == REFERRED:
        return  # a year in such a key says nothing of other years
    domains = {key.column: key.domain for key in other.declaration.key}
    for key in other.key:
        if (other is table and key == column) or names.is_bare_id(column):
            continue
        if fold(column) in (fold(key), fold(domains.get(key) or key)):
            yield Target(other, key, "the same name", stated=True)
        elif len(other.key) == 1:
            nouns = [other.path[-1], domains.get(key) or other.path[-1]]
            if any(names.is_id_of(column, noun) for noun in nouns):
                yield Target(other, key, "named after it", stated=True)
            elif any(names.plays_role_of(column, noun) for noun in nouns):
                yield Target(other, key, "named after it", stated=False)
