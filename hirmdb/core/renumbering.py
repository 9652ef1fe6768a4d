"""A sample of one system as a start for another, which has more or fewer relations and entities."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hirmdb.core.family import ArrayFamily, Axis, domain_at, families
from hirmdb.core.system import Array, Ints, Key, Sample

_Place = tuple[int, int]  # subsystem, domain


@dataclass(frozen=True, eq=False)
class Renumbering:
    """Each field is indexed by new numbers. An old number is -1 for what was not there."""

    arguments: Sequence[tuple[int, ...]]  # (relation): its new domains
    relations: Ints  # the old numbers
    domains: dict[int, int]  # the old numbers, of the domains of the relations that have one
    entities: dict[int, Ints]  # by domain, the old numbers; absent if they are the same

    def __call__(self, sample: Sample) -> Sample:
        """What is new is in subsystem or cluster -1, and has zeros in every other array."""
        before = _carry(sample.subsystems, self.relations, -1).tolist()
        numbers = {was: n for n, was in enumerate(dict.fromkeys(s for s in before if s >= 0))}
        used = {(s, d) for s, own in zip(before, self.arguments, strict=True) for d in own}
        places = {(numbers[s], d): (s, self.domains[d]) for s, d in sorted(used) if s >= 0}
        partitions = {}
        for place, was in places.items():
            old = sample.partitions[was]
            clusters = _carry(old.clusters, self.entities.get(place[1]), -1)
            partitions[place] = replace(old, clusters=clusters)
        return replace(
            sample,
            subsystems=np.array([numbers.get(s, -1) for s in before], np.int32),
            partitions=partitions,
            hyperparameters=_carry(sample.hyperparameters, self.relations, 0),
            arrays={
                family.name: dict(self._arrays(family, sample, places))
                for family in families(sample)
                if family.carried
            },
        )

    def _arrays(
        self, family: ArrayFamily, sample: Sample, places: dict[_Place, _Place]
    ) -> Iterator[tuple[Key, Array]]:
        relations = {was: number for number, was in enumerate(self.relations.tolist())}
        for key, array in family.of(sample).items():
            at = family.named(key)
            if Axis.RELATION in at:
                if at[Axis.RELATION] not in relations:
                    continue
                at[Axis.RELATION] = relations[at[Axis.RELATION]]
            if Axis.SUBSYSTEM not in at:
                yield self._moved(family, at, array)
                continue
            for (subsystem, domain), was in places.items():  # one domain may have become two
                if was == (at[Axis.SUBSYSTEM], at[Axis.DOMAIN]):
                    place = {Axis.SUBSYSTEM: subsystem, Axis.DOMAIN: domain}
                    yield self._moved(family, at | place, array)

    def _moved(self, family: ArrayFamily, at: dict[Axis, int], array: Array) -> tuple[Key, Array]:
        for number, axis in enumerate(family.axes or ()):
            if axis is Axis.RELATION:
                array = _carry(array, self.relations, 0, number)
            elif axis is Axis.ENTITY:
                array = _carry(array, self.entities.get(domain_at(at, self.arguments)), 0, number)
        return family.keyed(list(at.values())), array


def _carry(values: Array, places: Ints | None, fresh: int, axis: int = 0) -> Array:
    if places is None:
        return values
    carried: Array = values.take(places, axis)
    carried.swapaxes(0, axis)[places < 0] = fresh
    return carried
