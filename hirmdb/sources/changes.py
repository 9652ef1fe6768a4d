"""Carrying a model over to tables that have changed since it was fitted."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hirmdb.base.quoting import fold
from hirmdb.catalog import Catalog, DomainInfo, RelationInfo
from hirmdb.catalog.coding import Labels
from hirmdb.core.system import Ints, Partition, Sample, Traits

_MOST_NAMED = 10


def losses(old: Catalog, new: Catalog) -> str:
    """Which relations are gone or have another type, in words; empty if none."""
    kinds = {_identity(relation): relation.kind for relation in new.relations}
    notes = []
    for relation in old.relations:
        if (kind := kinds.get(_identity(relation))) is None:
            notes.append(f"{relation.name} is gone from {old.sources[relation.source].name}")
        elif kind is not relation.kind:
            notes.append(f"{relation.name} was {relation.kind} and is now {kind}")
    if len(notes) > _MOST_NAMED:
        notes[_MOST_NAMED:] = [f"and {len(notes) - _MOST_NAMED:,} more"]
    return f"The model's relations have changed: {'; '.join(notes)}." if notes else ""


def renumber(samples: Sequence[Sample], old: Catalog, new: Catalog) -> list[Sample]:
    """Samples of the old system as starts for the new one; see `resume` in `sampler.fit`."""
    relations, domains = _match_relations(old, new)
    entities = {d: _match_entities(old.domains[was], new.domains[d]) for d, was in domains.items()}
    renumbered = []
    for sample in samples:
        before = _carry(sample.subsystems, relations, -1).tolist()
        numbers = {was: n for n, was in enumerate(dict.fromkeys(s for s in before if s >= 0))}
        used = {(s, d) for s, r in zip(before, new.relations, strict=True) for d in r.domains}
        partitions = {
            (numbers[s], d): _carry_partition(sample.partitions[s, domains[d]], entities[d])
            for s, d in sorted(used)
            if s >= 0
        }
        traits = {
            number: _carry_traits(sample.traits[was], new.relations[number].domains, entities)
            for number, was in enumerate(relations.tolist())
            if was in sample.traits
        }
        renumbered.append(
            replace(
                sample,
                subsystems=np.array([numbers.get(s, -1) for s in before], np.int32),
                partitions=partitions,
                hyperparameters=_carry(sample.hyperparameters, relations, 0),
                loadings=_carry(sample.loadings, relations, 0),
                parameters={},
                traits=traits,
            )
        )
    return renumbered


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


def _carry_partition(partition: Partition, entities: Ints) -> Partition:
    factors = None if partition.factors is None else _carry(partition.factors, entities, 0)
    return replace(partition, clusters=_carry(partition.clusters, entities, -1), factors=factors)


def _carry_traits(traits: Traits, domains: tuple[int, ...], entities: dict[int, Ints]) -> Traits:
    return _carry(traits[0], entities[domains[0]], 0), _carry(traits[1], entities[domains[1]], 0)


def _carry(values: NDArray[Any], places: Ints, fresh: int) -> NDArray[Any]:
    carried = values[places]
    carried[places < 0] = fresh
    return carried
