"""The names behind a model's numbers: its sources, domains, entities, relations and levels.

`Catalog.domains[d]` and `Catalog.relations[r]` describe `System.sizes[d]` and
`System.relations[r]`.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hirmdb.base.errors import Error, unknown
from hirmdb.base.quoting import fold, identifier
from hirmdb.catalog import coding
from hirmdb.catalog.coding import Labels
from hirmdb.catalog.names import Names
from hirmdb.catalog.records import row_labels
from hirmdb.core.system import Ints, Kind

IN_KEY = "part of the key"  # the reason of a key column's REFERENCE, if it refers to no source


@dataclass(frozen=True)
class KeyColumn:
    column: str
    domain: str | None = None  # AS domain


@dataclass(frozen=True)
class ForeignKey:
    columns: tuple[str, ...]
    table: tuple[str, ...]
    keys: tuple[str, ...] = ()  # the columns of that table; none for its key


@dataclass(frozen=True)
class Declaration:
    """One source of CREATE MODEL, as the user wrote it, without the quotes."""

    table: tuple[str, ...]  # [[database,] schema,] name
    key: tuple[KeyColumn, ...] = ()
    relation_column: str | None = None  # ONE RELATION PER
    types: tuple[tuple[str, Kind], ...] = ()
    ignore: tuple[str, ...] = ()
    symmetric: bool = False
    absent: Literal["false", "unknown"] | None = None
    listed: str | None = None  # ABSENT IS FALSE FOR LISTED
    label: str | None = None  # LABEL
    checks: tuple[str, ...] = ()  # conditions in SQL, which only `hirmdb.rules` may run
    not_applicable: tuple[tuple[str, str], ...] = ()  # (column, condition)
    foreign_keys: tuple[ForeignKey, ...] = ()

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Declaration":
        key = tuple(KeyColumn(**key) for key in data["key"])
        types = tuple((column, Kind(kind)) for column, kind in data["types"])
        foreign_keys = _foreign_keys(data.get("foreign_keys", ()))
        return cls(**_frozen(data, key=key, types=types, foreign_keys=foreign_keys))


@dataclass(frozen=True, eq=False)
class SourceInfo:
    name: str  # as shown: the table's own name, qualified only if two sources share it
    table: tuple[str, ...]  # (database, schema, name)
    declaration: Declaration
    columns: tuple[tuple[str, str], ...]  # every column's name and SQL type, in order
    key: tuple[str, ...]  # the key columns; none if rows are their own entities
    domains: tuple[int, ...]  # of the key columns, or the one domain of the rows
    key_reason: str
    relation_column: str | None = None
    content: tuple[str, ...] = ()  # without a key: the columns in a row's fingerprint
    constraints: tuple[str, ...] = ()  # the conditions of the table's own CHECK constraints
    time_zone: str = "UTC"  # in which its conditions were declared, and are read
    found_keys: tuple[ForeignKey, ...] = ()  # by their values; tables go by their shown names
    # In a table of records, which has several keys: the domain of its rows. Its relations are
    # unary on that, and each key column is a REFERENCE.
    rows: int | None = None

    @property
    def keyless(self) -> bool:
        return not self.key

    def fingerprint_sql(self, column_sql: Callable[[str], str] = identifier) -> str:
        """SQL for the number that `DomainInfo.fingerprints` holds for a row of this table."""
        types = dict(self.columns)
        return coding.fingerprint_sql((column_sql(name), types[name]) for name in self.content)


@dataclass(frozen=True, eq=False)
class DomainInfo:
    name: str
    entities: Labels  # the rows of a table without a key are 1, 2, ... in order of contents
    fingerprints: NDArray[np.int64] | None = None  # (entity), of such rows
    names: Names | None = None

    def called(self, entities: Sequence[int]) -> list[str]:
        """Their names, with the key where two are alike. Without a name, the key alone."""
        keys = self.entities.values.take(np.array(entities, np.intp)).to_pylist()
        if coding.family(self.entities.sql_type) is coding.Family.BOOLEAN:
            keys = ["true" if key else "false" for key in keys]
        keys = [str(key) if self.fingerprints is None else f"row {key}" for key in keys]
        return list(map(self.names.shown, entities, keys)) if self.names else keys

    def rows(self, fingerprints: NDArray[np.int64]) -> NDArray[np.int32]:
        """The entity with each fingerprint, or -1. The first of equal rows stands for all."""
        known, first = self._first_rows
        places = np.minimum(np.searchsorted(known, fingerprints), len(known) - 1)
        return np.where(known[places] == fingerprints, first[places], -1).astype(np.int32)

    @cached_property
    def _first_rows(self) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
        assert self.fingerprints is not None
        return np.unique(self.fingerprints, return_index=True)


@dataclass(frozen=True, eq=False)
class RelationInfo:
    name: str  # as shown, and unique in the model: `short_name`, or `source.short_name`
    short_name: str  # the column, the value of ONE RELATION PER, or the table of keys alone
    source: int
    column: str | None  # None in a table of keys alone
    label: str | None  # under ONE RELATION PER: the naming column's value, cast to VARCHAR
    sql_type: str  # of the column; BOOLEAN in a table of keys alone
    kind: Kind
    domains: tuple[int, ...]  # as in the System: the source's, and a REFERENCE's target last
    # Of a CATEGORY; of a BOOLEAN, those for false and true; of a REFERENCE, the target's entities.
    levels: Labels | None
    reason: str
    cells: int  # observed, counting unlisted ones that are false
    missing: int
    arguments: tuple[int, ...] = ()  # in a table of records: the domains of its key columns
    numeric: bool = False  # its levels are numbers: codes, unless it is `ordered`
    ordered: bool = False  # an ORDINAL that is fitted as a CATEGORY, with its levels in order

    @property
    def type(self) -> Kind:
        """As users know it."""
        return Kind.ORDINAL if self.ordered else self.kind

    @cached_property
    def amounts(self) -> NDArray[np.float64] | None:
        """The number that each level is, if it answers as a number. They increase."""
        if self.levels is None or not (self.numeric and self.ordered):
            return None
        return np.asarray(self.levels.values.cast(pa.float64(), safe=False))

    @property
    def subjects(self) -> tuple[int, ...]:
        """The domains that it is about, as the user wrote its table."""
        return self.arguments + self.domains[1:] if self.arguments else self.domains

    def value_sql(self, expression: str) -> str:
        """SQL for a value as `levels.codes` takes it, or for a number as a DOUBLE."""
        if self.levels is None or self.amounts is not None:
            return coding.number_sql(expression, self.sql_type)
        return self.levels.sql(expression)


@dataclass(frozen=True)
class IgnoredColumn:
    name: str  # as shown
    source: int
    column: str
    reason: str
    cells: int
    missing: int
    label: str | None = None  # set if only this value of ONE RELATION PER is ignored


@dataclass(frozen=True, eq=False)
class Catalog:
    sources: tuple[SourceInfo, ...]
    domains: tuple[DomainInfo, ...]
    relations: tuple[RelationInfo, ...]
    ignored: tuple[IgnoredColumn, ...] = ()

    def find_relations(self, *parts: str) -> list[int]:
        """Every relation that `name`, `source.name` or the text 'source.name' may mean."""
        name = ".".join(parts)
        found = self._spellings.get(fold(name), [])
        # Values of ONE RELATION PER may differ in case alone, and a column may have a dot in it.
        return [r for r in found if self.relations[r].name == name] or list(found)

    def relation(self, *parts: str) -> int:
        """The one relation of this name, or an error that says what to write instead."""
        found, name = self.find_relations(*parts), ".".join(parts)
        if len(found) == 1:
            return found[0]
        if found:
            choices = " or ".join(self.relations[r].name for r in found)
            raise Error(f"The relation {name!r} is ambiguous. Write {choices}.")
        for column in self.ignored:
            qualified = f"{self.sources[column.source].name}.{column.column}"
            if fold(name) in (fold(column.name), fold(column.column), fold(qualified)):
                raise Error(f"The model ignores {column.name}: {column.reason}.")
        for source in self.sources:
            if fold(parts[-1]) in map(fold, source.key):
                raise Error(
                    f"{name} is a key of {source.name}, not a relation. "
                    "DESCRIBE MODEL lists the relations."
                )
        raise unknown("relation", name, (r.name for r in self.relations), "the model")

    def domain(self, name: str) -> int:
        """The domain of this name, or else that of the key column or one-key source so named."""
        for number, domain in enumerate(self.domains):
            if fold(domain.name) == fold(name):
                return number
        found = {
            domain
            for source in self.sources
            for column, domain in zip(source.key or [source.name], source.domains, strict=True)
            if fold(name) == fold(column)
            or (len(source.domains) == 1 and fold(name) == fold(source.name))
        }
        if len(found) == 1:
            return found.pop()
        raise unknown("domain", name, (domain.name for domain in self.domains), "the model")

    def relations_of(self, source: int) -> list[int]:
        return [r for r, relation in enumerate(self.relations) if relation.source == source]

    def key_relations(self, source: int) -> list[int]:
        """In a table of records, the REFERENCE of each key column; else none."""
        columns = {self.relations[r].column: r for r in self.relations_of(source)}
        info = self.sources[source]
        return [] if info.rows is None else [columns[name] for name in info.key]

    def record(self, source: int, keys: Ints) -> Ints:
        """(row): the entity of a table of records that has these (key column, row) keys, or -1."""
        info = self.sources[source]
        assert info.rows is not None
        parts = [self.domains[domain].entities for domain in info.domains]
        return self.domains[info.rows].entities.codes(row_labels(parts, keys))

    def ancestors(self, keys: tuple[int, ...]) -> set[int]:
        """The domains that a row with keys in these domains is, or leads to by REFERENCEs."""
        found, count = set(keys), 0
        while count < (count := len(found)):
            found |= {
                r.domains[1] for r in self.relations if r.kind.refers and r.domains[0] in found
            }
            found |= {
                s.rows for s in self.sources if s.rows is not None and found >= set(s.domains)
            }
        return found

    def is_key(self, relation: RelationInfo) -> bool:
        return bool(relation.arguments) and relation.column in self.sources[relation.source].key

    def clustering(self, context: int, domain: int) -> int:
        """The relation whose subsystem clusters a domain for `context`: itself, or a key."""
        info = self.relations[context]
        if domain in info.domains or domain not in info.arguments:
            return context
        return self.key_relations(info.source)[info.arguments.index(domain)]

    @cached_property
    def _spellings(self) -> dict[str, list[int]]:
        spellings: dict[str, list[int]] = {}
        for number, relation in enumerate(self.relations):
            source = self.sources[relation.source]
            tables = [source.name, *(".".join(source.table[-n:]) for n in (1, 2, 3))]
            names = [relation.name, *[relation.short_name] * (not self.is_key(relation))]
            names += [f"{table}.{relation.short_name}" for table in tables]
            for name in set(map(fold, names)):
                spellings.setdefault(name, []).append(number)
        return spellings

    def to_dict(self) -> dict[str, Any]:
        """All but the domains' entities and fingerprints, as JSON can hold it."""
        return {
            "sources": [asdict(source) for source in self.sources],
            "domains": [_domain_to_dict(domain) for domain in self.domains],
            "relations": [_relation_to_dict(relation) for relation in self.relations],
            "ignored": [asdict(column) for column in self.ignored],
        }

    @classmethod
    def from_dict(
        cls,
        data: dict[str, Any],
        entities: Sequence[pa.Array],
        fingerprints: Sequence[NDArray[np.int64] | None],
    ) -> "Catalog":
        """Undo `to_dict`. Each domain's entities are in order of code, and may all be text."""
        domains = tuple(
            _domain_from_dict(domain, values, prints)
            for domain, values, prints in zip(data["domains"], entities, fingerprints, strict=True)
        )
        return cls(
            tuple(_source_from_dict(source) for source in data["sources"]),
            domains,
            tuple(_relation_from_dict(relation, domains) for relation in data["relations"]),
            tuple(IgnoredColumn(**column) for column in data["ignored"]),
        )


def _frozen(data: dict[str, Any], **replaced: object) -> dict[str, Any]:
    """JSON's lists as the tuples that they were, and some fields replaced."""

    def freeze(value: object) -> object:
        return tuple(map(freeze, value)) if isinstance(value, list) else value

    return {name: freeze(value) for name, value in (data | replaced).items()}


def _labels(sql_type: str, values: pa.Array | Sequence[object]) -> Labels:
    array = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else pa.array(values)
    integers = coding.has_integer_labels(sql_type)
    return Labels(sql_type, array.cast(pa.int64() if integers else pa.string()))


def _domain_to_dict(domain: DomainInfo) -> dict[str, Any]:
    names = {"names": asdict(domain.names)} if domain.names else {}
    return {"name": domain.name, "sql_type": domain.entities.sql_type, **names}


def _domain_from_dict(
    data: dict[str, Any], entities: pa.Array, fingerprints: NDArray[np.int64] | None
) -> DomainInfo:
    names = Names(**data["names"]) if "names" in data else None
    return DomainInfo(data["name"], _labels(data["sql_type"], entities), fingerprints, names)


def _source_from_dict(data: dict[str, Any]) -> SourceInfo:
    declaration, found = data["declaration"], _foreign_keys(data.get("found_keys", ()))
    return SourceInfo(
        **_frozen(data, declaration=Declaration.from_dict(declaration), found_keys=found)
    )


def _foreign_keys(data: Sequence[dict[str, Any]]) -> tuple[ForeignKey, ...]:
    return tuple(ForeignKey(**_frozen(key)) for key in data)


def _relation_to_dict(relation: RelationInfo) -> dict[str, Any]:
    data = {field.name: getattr(relation, field.name) for field in fields(relation)}
    if relation.levels is None or relation.kind.refers:
        return data | {"levels": None}
    return data | {"levels": relation.levels.values.to_pylist()}


def _relation_from_dict(data: dict[str, Any], domains: Sequence[DomainInfo]) -> RelationInfo:
    kind, levels = Kind(data["kind"]), None
    if kind.refers:
        levels = domains[data["domains"][-1]].entities
    elif data["levels"] is not None:
        levels = _labels(data["sql_type"], data["levels"])
    return RelationInfo(**_frozen(data, kind=kind, levels=levels))
