"""Joining the columns that name the same entities into domains."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold
from hirmdb.catalog import IN_KEY
from hirmdb.catalog.coding import Family, Labels
from hirmdb.sources import names, records, references
from hirmdb.sources.columns import Column, label_order
from hirmdb.sources.tables import Link, Table

Place = tuple[Table, str | None]  # a column, or None for the rows of a table without a key


@dataclass(eq=False)
class _Group:
    places: list[Place]
    declared: str | None = None  # with AS


@dataclass(eq=False)
class Domains:
    names: list[str] = field(default_factory=list)
    entities: list[Labels] = field(default_factory=list)
    numbers: dict[Place, int] = field(default_factory=dict)
    reasons: dict[Place, str] = field(default_factory=dict)  # of other columns that hold keys
    parents: dict[Place, Table] = field(default_factory=dict)  # whose one key a column holds

    def of_key(self, table: Table) -> tuple[int, ...]:
        return tuple(self.numbers[table, column] for column in table.key or [None])

    def of_cells(self, table: Table) -> tuple[int, ...]:
        """The domains of the table's relations."""
        return (self.numbers[table, None],) if table.of_records else self.of_key(table)

    def strays(self, table: Table, name: str) -> tuple[int, ...]:
        """The entities of a column's domain that the table to which it refers does not list."""
        domain, parent = self.numbers[table, name], self.parents.get((table, name))
        if parent is None or self.of_key(parent) != (domain,):
            return ()
        listed = np.zeros(len(self.entities[domain]), np.bool_)
        listed[parent.labelled(parent.key[0]).codes(self.entities[domain])] = True
        return tuple(np.flatnonzero(~listed).tolist())

    def add_rows(self, table: Table, entities: Labels) -> None:
        """The domain of a table of records."""
        name = table.name
        while fold(name) in map(fold, self.names):
            name = f"{name} rows"
        self.numbers[table, None] = len(self.names)
        self.names.append(name)
        self.entities.append(entities)


def find_domains(tables: Sequence[Table], with_records: bool) -> Domains:
    groups: dict[Place, _Group] = {}
    for table in tables:
        declared = {key.column: key.domain for key in table.declaration.key}
        for column in table.key or [None]:
            groups[table, column] = _Group([(table, column)], declared.get(column or ""))
    _join_declared(groups)
    for table in tables:
        _join_keys(table, tables, groups)
    for table in tables if with_records else ():
        own = [groups[table, column] for column in table.key]
        others = (other for group in own for other, _ in group.places)
        described = any(len(other.key) == 1 and other.value_columns for other in others)
        table.of_records = records.are_records(table, tables, len(set(own)) == len(own), described)
    domains = Domains()
    for table in tables:
        for name in table.value_columns:
            if reason := _join_reference(table, name, tables, groups):
                domains.reasons[table, name] = reason
    for table in tables:
        for name in table.columns:
            target = references.follow(table, name, tables) if (table, name) in groups else None
            if target and target.table.key == (target.column,):
                domains.parents[table, name] = target.table
            if name in table.key and table.of_records:
                foreign = target and (target.foreign or len(target.table.key) == 1)
                reason = f"; {target.reason}" if target and foreign else ""
                domains.reasons[table, name] = IN_KEY + reason
        for link in table.links:
            _join_link(table, link, groups, domains.reasons)
    distinct = list(dict.fromkeys(groups.values()))
    for number, group in enumerate(distinct):
        group.places.sort(key=lambda place: (place[1] not in place[0].key, len(place[0].key)))
        domains.numbers |= dict.fromkeys(group.places, number)
        domains.entities.append(_entities(group))
    domains.names = _names(distinct)
    return domains


def _join(groups: dict[Place, _Group], first: Place, second: Place) -> bool:
    """Make two domains one, unless AS has named them differently."""
    kept, other = groups[first], groups[second]
    if kept is other:
        return True
    if kept.declared and other.declared and fold(kept.declared) != fold(other.declared):
        return False
    kept.declared = kept.declared or other.declared
    kept.places += other.places
    groups.update(dict.fromkeys(other.places, kept))
    return True


def _join_declared(groups: dict[Place, _Group]) -> None:
    """Join equal names after AS, and AS user to the key of a table users."""
    named = {place: group.declared for place, group in groups.items() if group.declared}
    first: dict[str, Place] = {}
    for place, name in named.items():
        _join(groups, first.setdefault(fold(name), place), place)
    for place in list(groups):
        table, column = place
        if column is not None and place not in named and fold(column) in first:
            _join(groups, first[fold(column)], place)
        elif len(table.key) == 1:
            for name, other in first.items():
                if names.is_id_of(name, table.path[-1]):
                    _join(groups, other, place)


def _join_keys(table: Table, tables: Sequence[Table], groups: dict[Place, _Group]) -> None:
    declared = {key.column for key in table.declaration.key if key.domain}
    for column in table.key:
        if column in declared:
            continue
        for target in references.candidates(table, column, tables):
            if target.column not in target.table.key:
                break  # a link to a column that is no key, which is followed later
            # Two tables that each have a name or a code are no more alike than two with an id.
            vague = not table.declaration.key and names.is_generic(column)
            if (target.stated and not vague) or references.holds_keys(table, column, target):
                _join(groups, (target.table, target.column), (table, column))
                if target.foreign:
                    break
    if table.declaration.symmetric:
        first, second = table.key
        if not _join(groups, (table, first), (table, second)):
            raise Error(
                f"{table.name} is SYMMETRIC, but {first} and {second} are in different domains. "
                "Give both the same name after AS."
            )


def _join_reference(
    table: Table, name: str, tables: Sequence[Table], groups: dict[Place, _Group]
) -> str | None:
    """If the column holds keys, say why. It joins their domain if it can be a REFERENCE."""
    kind, earlier = table.declared_kind(name), table.earlier_relation(name)
    if earlier is None and table.has_entities:  # under ONE RELATION PER, any of them will do
        labels = (label for column, label in table.earlier_relations if column == fold(name))
        earlier = table.earlier_relation(name, next(labels, None))
    kind = kind or (earlier.kind if earlier else None)
    if (kind and not kind.refers) or not table.columns[name].count:
        return None
    target = references.follow(table, name, tables)
    if kind and kind.refers:
        target = target or references.find_on_request(table, name, tables)
    elif target is None:
        return None
    if table.has_entities:
        groups[table, name] = _Group([(table, name)])
        if target and not target.foreign:
            _join(groups, (target.table, target.column), (table, name))
        elif not target:
            requested = [place for place in groups if place[1] == name and name not in place[0].key]
            _join(groups, requested[0], (table, name))
    return target.reason if target else "its values are the entities of a domain of their own"


def _join_link(
    table: Table, link: Link, groups: dict[Place, _Group], reasons: dict[Place, str]
) -> None:
    """A column that is referred to, and is no key, becomes a REFERENCE to the same domain."""
    for column, key in zip(link.columns, link.keys, strict=True):
        ours, theirs = (table, column), (link.parent, key)
        if ours in groups and theirs not in groups and link.parent.has_entities:
            groups[theirs] = _Group([theirs])
            reasons[theirs] = f"{table.name} refers to rows by it"
        if ours in groups and theirs in groups:
            _join(groups, theirs, ours)


def _entities(group: _Group) -> Labels:
    table, column = group.places[0]
    if column is None:
        return Labels("BIGINT", pa.array(np.arange(1, table.rows + 1)))
    columns = [table.labelled(name) for table, name in group.places if name is not None]
    sql_type = _common_type(columns)
    labels = pa.concat_arrays([column.labels(sql_type) for column in columns])
    if len(columns) > 1:
        labels = labels.unique()
        labels = labels.take(label_order(labels, sql_type))
    return Labels(sql_type, labels)


def _common_type(columns: list[Column]) -> str:
    if len({column.sql_type for column in columns}) == 1:
        return columns[0].sql_type
    if all(map(_fits_bigint, columns)):
        return "BIGINT"
    families = {column.family for column in columns}
    return "DOUBLE" if families <= {Family.INTEGER, Family.FRACTION} else "VARCHAR"


def _fits_bigint(column: Column) -> bool:
    if column.family in (Family.TEXT, Family.OPAQUE, Family.TIME):
        return False  # 007 is not 7
    try:
        column.labels("BIGINT")
    except pa.ArrowInvalid:
        return False
    return True


def _names(groups: list[_Group]) -> list[str]:
    taken = {fold(group.declared) for group in groups if group.declared}
    chosen: list[str] = []
    for group in groups:
        table, column = group.places[0]
        name = column or table.name
        if column is not None and names.is_bare_id(column) and len(table.key) == 1:
            name = table.name
        while not group.declared and fold(name) in taken:
            name = f"{table.name}.{name}"
        chosen.append(group.declared or name)
        taken.add(fold(chosen[-1]))
    return chosen
