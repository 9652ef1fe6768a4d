"""One chain's state, and its conversion to and from a `Sample`."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from hirmdb._ext.context import Context
from hirmdb._ext.loadings import NumberColumn
from hirmdb._ext.partition import Partition
from hirmdb._ext.relation import Relation
from hirmdb._ext.subsystem import Subsystem, update
from hirmdb._ext.traits import TraitRelation
from hirmdb.core import system
from hirmdb.core.effects import FACTORS, LOADINGS, TRAITS, Traits, traits_of
from hirmdb.core.sampler.braiding import Braiding, Member
from hirmdb.core.sampler.layout import Layout
from hirmdb.core.system import Array, Floats, Ints, Key, Sample

CONCENTRATION = 1.0  # the mean of the exponential prior on every concentration
_FIRST_MOVES = 6  # of new effects


def by_domain(relations: list[Relation]) -> dict[int, list[Relation]]:
    """The domains in use, in order, each with its relations."""
    domains = sorted({domain for relation in relations for domain in relation.domains})
    return {domain: [each for each in relations if domain in each.domains] for domain in domains}


class State:
    def __init__(self, layout: Layout, seed: int, number: int, tie_seed: int | None = None) -> None:
        """Empty: a start, or `restore`, supplies the subsystems."""
        self.layout = layout
        self.number = number
        self.rng = np.random.default_rng([seed % 2**64, number, tie_seed or 0])
        self.tie_seed = int(self.rng.integers(1, 2**61)) if tie_seed is None else tie_seed
        sizes = layout.system.sizes
        self.context = Context(
            self.rng.integers(1, 2**64, 4, np.uint64).tolist(),
            sizes,
            layout.limits,
            [CONCENTRATION] * len(sizes),
            layout.factors,
        )
        self.scores = [
            None if each.scale is None else each.scale.scores(each.values, self.tie_seed + index)
            for index, each in enumerate(layout.system.relations)
        ]
        self.subsystems: list[Subsystem] = []
        self.concentration = CONCENTRATION
        self.braids: list[Braiding] = []  # none until the traits start
        self._braided: dict[int, Member] = {}

    def relations(self, numbers: list[int], effects: bool = True) -> list[Relation]:
        """New states of some relations, in no subsystem yet, with their effects on each other.

        With `effects`, those are fitted before any clusters, which would otherwise take their
        place at greater cost. Without, they start off.
        """
        swaying, made = self.layout.swaying, [self._relation(number) for number in numbers]
        members = [each for each in made if each.number in swaying.members]
        if not members or not effects:
            return made
        swaying.start(members, self.rng)
        sizes = self.layout.system.sizes
        whole = [
            Partition(self.context, d, np.zeros(sizes[d], int), 1.0) for d in by_domain(members)
        ]
        together = Subsystem(self.context, members, whole)
        together.movers = swaying.movers(self.context, members, numbers)
        for _ in range(_FIRST_MOVES):
            swaying.move(self.context, together)
        for each in members:
            swaying.restart(each)
        return made

    def _relation(self, number: int) -> Relation:
        layout, scores = self.layout, self.scores[number]
        if member := self._braided.get(number):
            return member.relation(self.context, layout.recipes[number], number)
        values = layout.swaying.values(number, scores, self.rng)
        made = layout.recipes[number].make(self.context, number, layout.cells[number], values)
        layout.swaying.attach(made, scores)
        return self.given(made)

    def given(
        self,
        made: Relation,
        hyperparameters: list[float] | None = None,
        loadings: Floats | None = None,
        traits: Traits | None = None,
    ) -> Relation:
        """The state, with these parameters in place of its own."""
        layout, number = self.layout, made.number
        if hyperparameters is not None:
            made.likelihood.hyperparameters = hyperparameters
        if isinstance(made, NumberColumn):
            if loadings is None or len(loadings) != layout.factors:
                loadings = np.zeros(layout.factors)
            made.load_on(loadings, layout.loading_spread)
        if isinstance(made, TraitRelation) and traits and (width := layout.traits[number]):
            first, second = (np.pad(each, ((0, 0), (0, width)))[:, :width] for each in traits)
            made.take((first, second), layout.trait_prior)
        return made

    def start_traits(self) -> None:
        """They come after the search, as cues do, to take only what the clusters leave."""
        sizes = self.layout.system.sizes
        self.braids = [Braiding(self.context, sizes, laid) for laid in self.layout.braids]
        self._braided = {n: each for braid in self.braids for n, each in braid.members.items()}
        for subsystem in self.subsystems if self.braids else ():
            subsystem.set_relations(
                [
                    self.copies([r])[0] if r.number in self._braided else r
                    for r in subsystem.relations
                ]
            )
        for braid in self.braids:
            braid.start(self.subsystems)
        for subsystem in self.subsystems:
            for each in subsystem.relations:
                width = self.layout.traits[each.number]
                if isinstance(each, TraitRelation) and width and each.traits is None:
                    each.start(subsystem, width, self.layout.trait_prior)

    def copies(self, relations: Iterable[Relation]) -> list[Relation]:
        """Of relations that no effect reaches."""
        return [
            self.given(
                self.layout.swaying.like(self._relation(each.number), each),
                each.likelihood.hyperparameters,
                np.array(each.loadings) if isinstance(each, NumberColumn) else None,
                each.traits if isinstance(each, TraitRelation) else None,
            )
            for each in sorted(relations, key=lambda relation: relation.number)
        ]

    def copy(self, subsystem: Subsystem, relations: list[Relation] | None = None) -> Subsystem:
        """The same partitions, with copies of its own relations or with the ones given."""
        partitions = [
            Partition(self.context, domain, each.clusters, each.concentration, each.factors)
            for domain, each in subsystem.partitions.items()
        ]
        return Subsystem(self.context, relations or self.copies(subsystem.relations), partitions)

    def unplaced(self, relations: list[Relation]) -> Subsystem:
        """A subsystem in which no entity has a cluster yet."""
        domains = by_domain(relations)
        return Subsystem(self.context, relations, [Partition(self.context, d) for d in domains])

    def bundles(self, subsystem: Subsystem) -> list[int]:
        return sorted({self.layout.bundle_of[each.number] for each in subsystem.relations})

    def update(self, subsystems: list[Subsystem]) -> float:
        """Move the effects, parameters and hyperparameters. Returns the subsystems' log score."""
        if self.layout.swaying.members:
            for subsystem in subsystems:
                self.layout.swaying.move(self.context, subsystem)
        return update(subsystems)

    def log_prior(self) -> float:
        """Of the partition of relations."""
        sizes = [len(self.bundles(subsystem)) for subsystem in self.subsystems]
        return (
            sum(math.log(self.concentration) + math.lgamma(size) for size in sizes)
            + math.lgamma(self.concentration)
            - math.lgamma(self.concentration + sum(sizes))
        )

    def sample(self, log_score: float) -> Sample:
        count, swaying = len(self.layout.system.relations), self.layout.swaying
        homes = np.empty(count, np.int32)
        hyperparameters = np.zeros((count, 4))
        loadings = np.zeros((count, self.layout.factors))
        partitions = {}
        arrays: dict[str, dict[Key, Array]] = defaultdict(dict, {LOADINGS.name: {(): loadings}})
        in_order = sorted(self.subsystems, key=lambda subsystem: subsystem.relations[0].number)
        for home, subsystem in enumerate(in_order):
            for domain, each in sorted(subsystem.partitions.items()):
                partitions[home, domain] = system.Partition(each.clusters, each.concentration)
                if (factors := each.factors) is not None:
                    arrays[FACTORS.name][home, domain] = factors
            clusters = {
                domain: partitions[home, domain].clusters for domain in subsystem.partitions
            }
            for family, key, array in swaying.kept(subsystem.relations, clusters):
                arrays[family.name][key] = array
            for relation in subsystem.relations:
                homes[relation.number] = home
                hyperparameters[relation.number] = swaying.to_sample(relation)
                if isinstance(relation, NumberColumn):
                    loadings[relation.number] = relation.loadings
                kept = self.layout.recipes[relation.number].kept(relation, subsystem)
                for family, array in kept.items():
                    arrays[family.name][relation.number] = array
                if isinstance(relation, TraitRelation) and (own := relation.traits):
                    arrays[TRAITS.name] |= {(relation.number, at): own[at] for at in (0, 1)}
        for braid in self.braids:
            braid.keep(arrays)
        return Sample(
            self.number, log_score, self.concentration, homes, partitions, hyperparameters,
            self.tie_seed, dict(arrays),
        )  # fmt: skip

    def restore(self, sample: Sample) -> None:
        """Take on a sample. Entities without a cluster get one in the next sweep."""
        self.concentration = sample.concentration or CONCENTRATION
        self.subsystems = [
            self._restore(sample, home, self.layout.relations_of(bundles))
            for home, bundles in self._homes(sample.subsystems)
        ]

    def _homes(self, homes: Ints) -> list[tuple[int, list[int]]]:
        """Each subsystem's number in the sample, or -1, and its bundles, within the constraints."""
        kept: dict[int, list[int]] = {}
        alone = []
        for bundle, relations in enumerate(self.layout.bundles):
            home = int(homes[relations].max())
            if home >= 0 and set(kept.get(home, ())).isdisjoint(self.layout.rivals[bundle]):
                kept.setdefault(home, []).append(bundle)
            else:
                alone.append((-1, [bundle]))
        return [*kept.items(), *alone]

    def _restore(self, sample: Sample, home: int, numbers: list[int]) -> Subsystem:
        """The sample holds no effects. They are fitted anew to what its clusters leave."""
        relations, swaying = self.relations(numbers, effects=False), self.layout.swaying
        swaying.start(relations, self.rng)
        for r, made in zip(numbers, relations, strict=True):
            own = sample.hyperparameters[r].tolist()
            own = swaying.from_sample(r, own) if any(own) else None
            self.given(made, own, sample.loadings[r], traits_of(sample, r))
        partitions = []
        for domain in by_domain(relations):
            if (old := sample.partitions.get((home, domain))) is None:
                partitions.append(Partition(self.context, domain))
                continue
            clusters = np.unique(np.append(old.clusters, -1), return_inverse=True)[1][:-1] - 1
            clusters[clusters >= self.layout.limits[domain]] = -1
            factors = FACTORS.of(sample).get((home, domain))
            if factors is not None and factors.shape[1] != self.layout.factors:
                factors = None
            partitions.append(
                Partition(self.context, domain, clusters, old.concentration or None, factors)
            )
        subsystem = Subsystem(self.context, relations, partitions)
        for _ in range(0 if swaying.members.isdisjoint(numbers) else _FIRST_MOVES):
            swaying.move(self.context, subsystem)
        return subsystem
