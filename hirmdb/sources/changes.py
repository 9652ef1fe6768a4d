"""Carrying a model over to tables that have changed since it was fitted."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hirmdb.base.quoting import fold
from hirmdb.catalog import Catalog, DomainInfo, RelationInfo
from hirmdb.catalog.coding import Labels
from hirmdb.core.renumbering import Renumbering
from hirmdb.core.system import Ints, Sample

_MOST_NAMED = 10


def losses(old: Catalog, new: Catalog) -> str:
    """Which relations are gone or have another type, in words; empty if none."""
    kinds = {_identity(relation): relation.type for relation in new.relations}
    notes = []
    for relation in old.relations:
        if (kind := kinds.get(_identity(relation))) is None:
            notes.append(f"{relation.name} is gone from {old.sources[relation.source].name}")
        elif kind is not relation.type:
            notes.append(f"{relation.name} was {relation.type} and is now {kind}")
    if len(notes) > _MOST_NAMED:
        notes[_MOST_NAMED:] = [f"and {len(notes) - _MOST_NAMED:,} more"]
    return f"The model's relations have changed: {'; '.join(notes)}." if notes else ""


def renumber(samples: Sequence[Sample], old: Catalog, new: Catalog) -> list[Sample]:
    """Samples of the old system as starts for the new one; see `resume` in `sampler.fit`."""
    relations, domains = _match_relations(old, new)
    entities = {d: _match_entities(old.domains[was], new.domains[d]) for d, was in domains.items()}
    arguments = [relation.domains for relation in new.relations]
    return list(map(Renumbering(arguments, relations, domains, entities), samples))


def _identity(relation: RelationInfo) -> tuple[int, str, str | None]:
    return relation.source, fold(relation.column or ""), relation.label


def _match_relations(old: Catalog, new: Catalog) -> tuple[Ints, dict[int, int]]:
    """The old number of each new relation, or -1, and of the domains of those that have one."""
    numbers = {_identity(relation): number for number, relation in enumerate(old.relations)}
    relations, domains = np.full(len(new.relations), -1, np.int32), dict[int, int]()
    for number, relation in enumerate(new.relations):
        was = numbers.get(_identity(relation))
        if was is None or old.relations[was].kind is not relation.kind:
            continue
        pairs = list(zip(relation.domains, old.relations[was].domains, strict=True))
        if all(domains.setdefault(now, before) == before for now, before in pairs):
            relations[number] = was
    return relations, domains


def _match_entities(old: DomainInfo, new: DomainInfo) -> Ints:
    """The old code of each new entity, or -1."""
    if old.fingerprints is not None and new.fingerprints is not None:
        return _match_rows(old.fingerprints, new.fingerprints)
    known = old.entities
    if known.values.type != new.entities.values.type:
        known = Labels("VARCHAR", known.values.cast(pa.string()))
    return known.codes(new.entities.values)


def _match_rows(old: NDArray[np.int64], new: NDArray[np.int64]) -> Ints:
    """Equal rows are paired off in order."""
    old_order, new_order = np.argsort(old, kind="stable"), np.argsort(new, kind="stable")
    known, wanted = old[old_order], new[new_order]
    repeat = np.arange(len(wanted)) - np.searchsorted(wanted, wanted)
    places = np.searchsorted(known, wanted) + repeat
    found = places < np.searchsorted(known, wanted, side="right")
    matches = np.full(len(new), -1, np.int32)
    matches[new_order[found]] = old_order[places[found]]
    return matches
