"""The one partition of relations, and of each domain's entities, that stands for all samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hirmdb.core.posterior import Grouping, Posterior
from hirmdb.core.system import Sample
from hirmdb.store import StoredModel


@dataclass(frozen=True)
class Subsystem:
    number: int  # as in SUBSYSTEMS()
    relations: list[int]  # the most certain first
    certainty: float
    contexts: dict[int, int]  # by domain, the relation whose CLUSTERS() stand for the subsystem's


class Findings:
    def __init__(self, stored: StoredModel) -> None:
        self.stored = stored
        self.catalog = stored.catalog
        self.system = stored.system
        self.posterior = Posterior(stored.system, stored.fit.samples)
        self._clusters: dict[tuple[int, int], Grouping] = {}

    @cached_property
    def grouping(self) -> Grouping:
        """Of the relations."""
        return self.posterior.subsystems()

    @cached_property
    def subsystems(self) -> list[Subsystem]:
        """From the largest down."""
        labels, certainty = self.grouping
        order = np.lexsort((-certainty.round(6), labels))
        found = []
        for number, members in enumerate(np.split(order, np.bincount(labels).cumsum()[:-1])):
            contexts: dict[int, int] = {}
            for relation in members.tolist():
                for domain in self.system.relations[relation].domains:
                    contexts.setdefault(domain, relation)
            found.append(
                Subsystem(number, members.tolist(), float(certainty[members].mean()), contexts)
            )
        return found

    def subsystem_of(self, relation: int) -> Subsystem:
        return self.subsystems[int(self.grouping.labels[relation])]

    def clusters(self, domain: int, context: int) -> Grouping:
        if (domain, context) not in self._clusters:
            self._clusters[domain, context] = self.posterior.clusters(domain, context)
        return self._clusters[domain, context]

    def name(self, relation: int) -> str:
        return self.catalog.relations[relation].name

    def samples(self, most: int) -> list[Sample]:
        """Up to so many, spread over all chains."""
        samples = self.posterior.samples
        return [samples[place] for place in spread(len(samples), most)]


def spread(count: int, most: int) -> np.typing.NDArray[np.intp]:
    """Up to `most` evenly spaced positions among `count`."""
    chosen = min(count, most)
    return ((2 * np.arange(chosen) + 1) * count // max(2 * chosen, 1)).astype(np.intp)
