"""The samples, and the tables that are derived from them on demand."""

import weakref
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from hirmdb.core.effects import EFFECTS
from hirmdb.core.effects.braids import CUES, braids_from
from hirmdb.core.effects.predictors import Predictor, Predictors
from hirmdb.core.likelihoods import likelihood_of
from hirmdb.core.posterior import spare
from hirmdb.core.posterior.braided import Braided
from hirmdb.core.posterior.cache import Cache
from hirmdb.core.predictive import Blocks, Constant, Outcome
from hirmdb.core.predictive.grid import Grid
from hirmdb.core.predictive.listed import Cells
from hirmdb.core.predictive.mixture import Part
from hirmdb.core.system import Floats, Ints, Relation, Sample, System

Marginal = Callable[["Ensemble", int], Iterable[Part]]  # see `Outcome.marginal`


class Group(NamedTuple):
    """Samples with one partition of the relations. Given that, subsystems are independent."""

    subsystems: Ints  # (relation)
    samples: list[int]


class Ensemble:
    def __init__(self, system: System, samples: Sequence[Sample], marginal: Marginal) -> None:
        self._marginal = marginal
        self.system = system
        self.samples = tuple(samples)
        self.cache = Cache()
        self._sizes: dict[tuple[int, int, int], Floats] = {}

    @cached_property
    def cells(self) -> list[Cells]:
        return [Cells(relation, self.system.sizes) for relation in self.system.relations]

    @cached_property
    def outcomes(self) -> list[Outcome]:
        outcomes = [_outcome(relation) for relation in self.system.relations]
        for index, outcome in enumerate(outcomes):
            outcome.marginal = partial(self._marginal, weakref.proxy(self), index)
        return outcomes

    @cached_property
    def predictors(self) -> Predictors:
        return Predictors(self.system)

    @cached_property
    def edges(self) -> list[dict[int, list[Predictor]]]:
        """By sample and relation, the predictors that have effects on it."""
        edges: list[dict[int, list[Predictor]]] = [{} for _ in self.samples]
        for sample, own in zip(self.samples, edges, strict=True):
            for relation, number in sorted(EFFECTS.of(sample)):
                if number != relation:
                    own.setdefault(relation, []).append(self.predictors[number])
        return edges

    @cached_property
    def given_drivers(self) -> set[int]:
        """The drivers in use that are not imputed, such as foreign keys."""
        used = {each for own in self.edges for found in own.values() for each in found}
        return {each.driver.relation for each in used if not each.driver.imputed}

    @cached_property
    def braided(self) -> dict[int, Braided]:
        """By relation, for the boolean ones that have traits and cues."""
        found = (
            Braided(
                self.system, self.samples, braid, [self.cells[r] for r in braid.members], self.cache
            )
            for braid in braids_from(CUES.of(self.samples[0]))
        )
        return {relation: each for each in found for relation in each.braid.members}

    @cached_property
    def groups(self) -> list[Group]:
        return self._grouped(range(len(self.samples)))

    @cached_property
    def answering(self) -> list[Group]:
        """Without the spare samples."""
        return self._grouped(spare.answering(self.samples))

    def _grouped(self, places: Iterable[int]) -> list[Group]:
        groups: dict[bytes, Group] = {}
        for place in places:
            subsystems = self.samples[place].subsystems
            groups.setdefault(subsystems.tobytes(), Group(subsystems, [])).samples.append(place)
        return list(groups.values())

    @cached_property
    def places(self) -> list[list[tuple[int, int]]]:
        """By domain, each (relation, argument) at which its entities have links."""
        places: list[list[tuple[int, int]]] = [[] for _ in self.system.sizes]
        for index, relation in enumerate(self.system.relations):
            first = 1 if len(self.cells[index].domains) == 1 else 0
            for argument in range(first, 1 if relation.symmetric else relation.arity):
                places[relation.domains[argument]].append((index, argument))
        return places

    @cached_property
    def most_clusters(self) -> list[int]:
        """By domain, the most that any of its partitions has, with the fresh one."""
        most = [1] * len(self.system.sizes)
        for index, sample in enumerate(self.samples):
            for subsystem, domain in sample.partitions:
                most[domain] = max(most[domain], len(self.cluster_sizes(index, subsystem, domain)))
        return most

    def cluster_sizes(self, sample: int, subsystem: int, domain: int) -> Floats:
        """The size of each cluster and then, for the fresh one, the concentration."""
        key = sample, subsystem, domain
        if key not in self._sizes:
            partition = self.samples[sample].partitions[subsystem, domain]
            self._sizes[key] = np.append(np.bincount(partition.clusters), partition.concentration)
        return self._sizes[key]

    def log_totals(self, samples: tuple[int, ...], subsystem: int, domain: int) -> Floats:
        """(sample): the log of the sum of `cluster_sizes`."""

        def build() -> Floats:
            return np.log([self.cluster_sizes(s, subsystem, domain).sum() for s in samples])

        return self.cache.get(("totals", samples, subsystem, domain), build)

    def blocks(self, sample: int, relation: int) -> Blocks:
        if relation in self.braided:
            return self.braided[relation].at(sample).blocks[relation]

        def build() -> Blocks:
            cells, state = self.cells[relation], self.samples[sample]
            subsystem = int(state.subsystems[relation])
            shape = [len(self.cluster_sizes(sample, subsystem, d)) for d in cells.relation.domains]
            return likelihood_of(cells.relation).blocks(Grid(cells, relation, state, shape))

        return self.cache.get(("blocks", sample, relation), build)


def _outcome(relation: Relation) -> Outcome:
    if (
        relation.kind.is_number
        and relation.cells
        and relation.values.min() == relation.values.max()
    ):
        return Constant(relation)
    return likelihood_of(relation).outcome(relation)
