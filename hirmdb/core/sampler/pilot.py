"""A random sample of a large table's rows, on which the search is quick and finds the same."""

from dataclasses import replace

import numpy as np

from hirmdb.core.sampler.layout import Layout
from hirmdb.core.sampler.settings import Settings
from hirmdb.core.system import Ints, Partition, Sample, System


class Pilot:
    def __init__(self, system: System, settings: Settings, sizes: tuple[int, ...]) -> None:
        """`sizes` may be less than the system's only for domains whose relations are all unary."""
        rng = np.random.default_rng([settings.seed % 2**64, 2**32])
        self._whole = system.sizes
        self._chosen = {
            domain: np.sort(rng.choice(whole, size, replace=False))
            for domain, (whole, size) in enumerate(zip(system.sizes, sizes, strict=True))
            if size < whole
        }
        numbers = {d: self._spread(d, np.arange(sizes[d], dtype=np.int32)) for d in self._chosen}
        relations = []
        for relation in system.relations:
            if (domain := relation.domains[0]) in numbers:
                keys = numbers[domain][relation.keys]
                kept = keys[0] >= 0
                relation = replace(relation, keys=keys[:, kept], values=relation.values[kept])
            relations.append(relation)
        self.layout = Layout(System(sizes, tuple(relations)), settings, system)

    def widen(self, sample: Sample) -> Sample:
        """A sample of the pilot as a start for the whole, in which the rest have no cluster."""
        partitions = {key: self._widen(key[1], each) for key, each in sample.partitions.items()}
        return replace(sample, partitions=partitions)

    def _widen(self, domain: int, partition: Partition) -> Partition:
        if domain not in self._chosen:
            return partition
        factors = None
        if partition.factors is not None:
            factors = np.zeros((self._whole[domain], partition.factors.shape[1]), np.float32)
            factors[self._chosen[domain]] = partition.factors
        return Partition(self._spread(domain, partition.clusters), partition.concentration, factors)

    def _spread(self, domain: int, numbers: Ints) -> Ints:
        """The chosen entities' numbers in their places among all, and -1 between."""
        whole = np.full(self._whole[domain], -1, np.int32)
        whole[self._chosen[domain]] = numbers
        return whole
