"""A random sample of a large table's rows, on which the search is quick and finds the same."""

from dataclasses import replace

import numpy as np

from hirmdb.core.renumbering import Renumbering
from hirmdb.core.sampler.layout import Layout
from hirmdb.core.sampler.settings import Settings
from hirmdb.core.system import System


class Pilot:
    def __init__(self, system: System, settings: Settings, sizes: tuple[int, ...]) -> None:
        """`sizes` may be less than the system's only for domains whose relations are all unary."""
        rng = np.random.default_rng([settings.seed % 2**64, 2**32])
        numbers = {}  # by domain, each entity's number in the pilot, or -1
        for domain, (whole, size) in enumerate(zip(system.sizes, sizes, strict=True)):
            if size < whole:
                numbers[domain] = np.full(whole, -1, np.int32)
                numbers[domain][np.sort(rng.choice(whole, size, replace=False))] = np.arange(size)
        relations = []
        for relation in system.relations:
            if (domain := relation.domains[0]) in numbers:
                keys = numbers[domain][relation.keys]
                kept = keys[0] >= 0
                relation = replace(relation, keys=keys[:, kept], values=relation.values[kept])
            relations.append(relation)
        self.layout = Layout(System(sizes, tuple(relations)), settings, system)
        # From a sample of the pilot to a start for the whole, in which the rest have no cluster.
        self.widen = Renumbering(
            [relation.domains for relation in relations],
            np.arange(len(relations), dtype=np.int32),
            {domain: domain for domain in range(len(sizes))},
            numbers,
        )
