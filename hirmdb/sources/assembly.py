"""All the sources together as a catalog and a system."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hirmdb.base import limits
from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold
from hirmdb.catalog import Catalog, DomainInfo, IgnoredColumn, RelationInfo, SourceInfo
from hirmdb.core.system import System
from hirmdb.sources.domains import Domains, find_domains
from hirmdb.sources.listing import listings
from hirmdb.sources.relations import SourceBuilder
from hirmdb.sources.tables import Table

Fingerprints = Mapping[Table, NDArray[np.int64] | None]


def assemble(tables: Sequence[Table], fingerprints: Fingerprints) -> tuple[Catalog, System]:
    """Use up tables whose keys are chosen. Those without one need their rows' fingerprints."""
    limits.check(limits.RELATIONS, sum(map(_most_relations, tables)), "The model")
    domains = find_domains(tables)
    infos = [DomainInfo(*pair) for pair in zip(domains.names, domains.entities, strict=True)]
    sources = tuple(_source(table, domains) for table in tables)
    builders = []
    for number, table in enumerate(tables):
        parts = list(listings(table, domains))
        if not table.key and (prints := fingerprints[table]) is not None:
            (own,) = domains.of_key(table)
            infos[own] = replace(infos[own], fingerprints=prints[parts[0].rows])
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
    return Catalog(sources, tuple(infos), relations, ignored), system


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
    )


def _qualified(
    relations: list[RelationInfo], ignored: list[IgnoredColumn], tables: Sequence[Table]
) -> tuple[tuple[RelationInfo, ...], tuple[IgnoredColumn, ...]]:
    """Put the table before each name that several sources have. Relations have first claim."""
    modelled, every = _sources_by_name(relations), _sources_by_name([*relations, *ignored])

    def name(item: RelationInfo | IgnoredColumn, sources: dict[str, set[int]]) -> str:
        shared = len(sources[fold(item.name)]) > 1
        return f"{tables[item.source].name}.{item.name}" if shared else item.name

    named = tuple(replace(relation, name=name(relation, modelled)) for relation in relations)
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
