"""What a catalog says of each source, domain and relation, and the same as JSON holds it."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hirmdb.base.quoting import identifier
from hirmdb.catalog import coding
from hirmdb.catalog.coding import Labels
from hirmdb.catalog.names import Names
from hirmdb.core.system import Kind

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


def _frozen(data: dict[str, Any], **replaced: object) -> dict[str, Any]:
    """JSON's lists as the tuples that they were, and some fields replaced."""

    def freeze(value: object) -> object:
        return tuple(map(freeze, value)) if isinstance(value, list) else value

    return {name: freeze(value) for name, value in (data | replaced).items()}


def _labels(sql_type: str, values: pa.Array | Sequence[object]) -> Labels:
    array = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else pa.array(values)
    integers = coding.has_integer_labels(sql_type)
    return Labels(sql_type, array.cast(pa.int64() if integers else pa.string()))


def domain_to_dict(domain: DomainInfo) -> dict[str, Any]:
    names = {"names": asdict(domain.names)} if domain.names else {}
    return {"name": domain.name, "sql_type": domain.entities.sql_type, **names}


def domain_from_dict(
    data: dict[str, Any], entities: pa.Array, fingerprints: NDArray[np.int64] | None
) -> DomainInfo:
    names = Names(**data["names"]) if "names" in data else None
    return DomainInfo(data["name"], _labels(data["sql_type"], entities), fingerprints, names)


def source_from_dict(data: dict[str, Any]) -> SourceInfo:
    declaration, found = data["declaration"], _foreign_keys(data.get("found_keys", ()))
    return SourceInfo(
        **_frozen(data, declaration=Declaration.from_dict(declaration), found_keys=found)
    )


def _foreign_keys(data: Sequence[dict[str, Any]]) -> tuple[ForeignKey, ...]:
    return tuple(ForeignKey(**_frozen(key)) for key in data)


def relation_to_dict(relation: RelationInfo) -> dict[str, Any]:
    data = {field.name: getattr(relation, field.name) for field in fields(relation)}
    if relation.levels is None or relation.kind.refers:
        return data | {"levels": None}
    return data | {"levels": relation.levels.values.to_pylist()}


def relation_from_dict(data: dict[str, Any], domains: Sequence[DomainInfo]) -> RelationInfo:
    kind, levels = Kind(data["kind"]), None
    if kind.refers:
        levels = domains[data["domains"][-1]].entities
    elif data["levels"] is not None:
        levels = _labels(data["sql_type"], data["levels"])
    return RelationInfo(**_frozen(data, kind=kind, levels=levels))
