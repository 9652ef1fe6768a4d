"""All the sources together as a catalog and a system."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hirmdb.base import limits
from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold
from hirmdb.catalog import Catalog, DomainInfo, ForeignKey, IgnoredColumn, RelationInfo, SourceInfo
from hirmdb.catalog.coding import Labels
from hirmdb.catalog.records import row_labels
from hirmdb.core.system import System
from hirmdb.sources.domains import Domains, find_domains
from hirmdb.sources.listing import listings
from hirmdb.sources.relations import SourceBuilder
from hirmdb.sources.tables import Origin, Table

Fingerprints = Mapping[Table, NDArray[np.int64] | None]


def assemble(
    tables: Sequence[Table], fingerprints: Fingerprints, with_records: bool
) -> tuple[Catalog, System]:
    """Use up tables whose keys are chosen. Those without one need their rows' fingerprints."""
    limits.check(limits.RELATIONS, sum(map(_most_relations, tables)), "The model")
    domains = find_domains(tables, with_records)
    prints_of: dict[int, NDArray[np.int64]] = {}
    builders, sources = [], []
    for number, table in enumerate(tables):
        parts = list(listings(table, domains))
        if not table.key and (prints := fingerprints[table]) is not None:
            prints_of[domains.of_key(table)[0]] = prints[parts[0].rows]
        if table.of_records:
            labels = [domains.entities[domain] for domain in domains.of_key(table)]
            domains.add_rows(table, Labels("VARCHAR", row_labels(labels, parts[0].distinct_keys)))
            parts = [parts[0].numbered()]
        sources.append(_source(table, domains))
        alone = len(tables) == 1 and len(table.value_columns) == 1
        builders.append(SourceBuilder(table, number, domains, alone))
        builders[-1].build(parts)
    built = [pair for builder in builders for pair in builder.relations]
    relations, ignored = _qualified(
        [info for info, _ in built], [i for builder in builders for i in builder.ignored], tables
    )
    if not relations:
        raise _nothing_to_model(sources, ignored)
    system = System(tuple(map(len, domains.entities)), tuple(relation for _, relation in built))
    infos = tuple(
        DomainInfo(name, entities, prints_of.get(domain))
        for domain, (name, entities) in enumerate(zip(domains.names, domains.entities, strict=True))
    )
    return Catalog(tuple(sources), infos, relations, ignored), system


def unjoined(catalog: Catalog) -> str:
    """A warning of the sources that share no domain with any other; empty if there are none."""
    used = [set(source.domains) for source in catalog.sources]
    for relation in catalog.relations:
        used[relation.source].update(relation.domains)
    users = Counter(domain for domains in used for domain in domains)
    pairs = zip(catalog.sources, used, strict=True)
    apart = [source.name for source, domains in pairs if all(users[d] == 1 for d in domains)]
    if len(used) == 1 or not apart:
        return ""
    return (
        f"No key joins {' or '.join(apart)} to another source, so no evidence passes between them. "
        "If there is one, declare it after its table: FOREIGN KEY (column) REFERENCES table."
    )


def _most_relations(table: Table) -> int:
    naming = table.declaration.relation_column
    labels = 1 if naming is None else table.columns[naming].distinct
    return labels * max(len(table.value_columns), 1)


def _source(table: Table, domains: Domains) -> SourceInfo:
    return SourceInfo(
        table.name,
        table.path,
        table.declaration,
        tuple(table.types.items()),
        table.key,
        domains.of_key(table),
        table.key_reason,
        table.declaration.relation_column,
        content=() if table.key else tuple(table.columns),
        found_keys=tuple(
            ForeignKey(link.columns, (link.parent.name,), link.keys)
            for link in table.links
            if link.origin is Origin.VALUES
        ),
        rows=domains.of_cells(table)[0] if table.of_records else None,
    )


def _qualified(
    relations: list[RelationInfo], ignored: list[IgnoredColumn], tables: Sequence[Table]
) -> tuple[tuple[RelationInfo, ...], tuple[IgnoredColumn, ...]]:
    """Put the table before each name that several sources have.

    Columns of values have first claim to a name, then keys, and then ignored columns.
    """
    values = [r for r in relations if not (r.arguments and r.column in tables[r.source].key)]
    claims = _sources_by_name(values), _sources_by_name(relations)

    def name(item: RelationInfo | IgnoredColumn, sources: dict[str, set[int]]) -> str:
        shared = len(sources[fold(item.name)]) > 1
        return f"{tables[item.source].name}.{item.name}" if shared else item.name

    first, every = set(values), _sources_by_name([*relations, *ignored])
    named = tuple(replace(r, name=name(r, claims[r not in first])) for r in relations)
    seen = set()
    for relation in named:
        if relation.name in seen:
            raise Error(f"Two relations would be named {relation.name}. Rename one, in a view.")
        seen.add(relation.name)
    return named, tuple(replace(column, name=name(column, every)) for column in ignored)


def _sources_by_name(items: Iterable[RelationInfo | IgnoredColumn]) -> dict[str, set[int]]:
    sources = defaultdict(set)
    for item in items:
        sources[fold(item.name)].add(item.source)
    return sources


def _nothing_to_model(sources: Sequence[SourceInfo], ignored: Sequence[IgnoredColumn]) -> Error:
    notes = [f"{', '.join(source.key)} is the key" for source in sources if source.key]
    notes += [f"{column.name} is ignored ({column.reason})" for column in ignored[:8]]
    return Error(
        f"There is nothing to model in {', '.join(source.name for source in sources)}: "
        f"{'; '.join(notes)}. Add columns with values, or name one in TYPES (column CATEGORY)."
    )
