"""The names behind a model's numbers: its sources, domains, entities, relations and levels.

`Catalog.domains[d]` and `Catalog.relations[r]` describe `System.sizes[d]` and
`System.relations[r]`.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hirmdb.base.errors import Error, unknown
from hirmdb.base.quoting import fold
from hirmdb.catalog import parts
from hirmdb.catalog.parts import (
    IN_KEY,
    Declaration,
    DomainInfo,
    ForeignKey,
    IgnoredColumn,
    KeyColumn,
    RelationInfo,
    SourceInfo,
)
from hirmdb.catalog.records import row_labels
from hirmdb.core.system import Ints

__all__ = [
    "IN_KEY",
    "Catalog",
    "Declaration",
    "DomainInfo",
    "ForeignKey",
    "IgnoredColumn",
    "KeyColumn",
    "RelationInfo",
    "SourceInfo",
]


@dataclass(frozen=True, eq=False)
class Catalog:
    sources: tuple[SourceInfo, ...]
    domains: tuple[DomainInfo, ...]
    relations: tuple[RelationInfo, ...]
    ignored: tuple[IgnoredColumn, ...] = ()

    def find_relations(self, *words: str) -> list[int]:
        """Every relation that `name`, `source.name` or the text 'source.name' may mean."""
        name = ".".join(words)
        found = self._spellings.get(fold(name), [])
        # Values of ONE RELATION PER may differ in case alone, and a column may have a dot in it.
        return [r for r in found if self.relations[r].name == name] or list(found)

    def relation(self, *words: str) -> int:
        """The one relation of this name, or an error that says what to write instead."""
        found, name = self.find_relations(*words), ".".join(words)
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
            if fold(words[-1]) in map(fold, source.key):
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
        labels = [self.domains[domain].entities for domain in info.domains]
        return self.domains[info.rows].entities.codes(row_labels(labels, keys))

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
            "domains": [parts.domain_to_dict(domain) for domain in self.domains],
            "relations": [parts.relation_to_dict(relation) for relation in self.relations],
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
            parts.domain_from_dict(domain, values, prints)
            for domain, values, prints in zip(data["domains"], entities, fingerprints, strict=True)
        )
        return cls(
            tuple(parts.source_from_dict(source) for source in data["sources"]),
            domains,
            tuple(parts.relation_from_dict(relation, domains) for relation in data["relations"]),
            tuple(IgnoredColumn(**column) for column in data["ignored"]),
        )
