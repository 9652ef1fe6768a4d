"""A system laid out for the kernels: made once, and read by every chain."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from hirmdb._ext.cells import Cells
from hirmdb.base.errors import Error
from hirmdb.core.effects.predictors import Predictors
from hirmdb.core.likelihoods import likelihood_of
from hirmdb.core.sampler.braiding import Laid
from hirmdb.core.sampler.cue_choice import choose_braids
from hirmdb.core.sampler.screening import Shortlist, screen
from hirmdb.core.sampler.settings import Settings
from hirmdb.core.sampler.swaying import Swaying
from hirmdb.core.system import Ints, Relation, System

_MOST_CLUSTERS = 1024
_MOST_STATISTICS = 2**23  # in one relation's blocks
_MOST_FACTORS = 10
_CELLS_PER_TRAIT = 4  # that an entity has, on average

_Incidence = dict[int, tuple[Ints | None, Ints | None]]


class Layout:
    def __init__(
        self,
        system: System,
        settings: Settings,
        whole: System | None = None,
        shortlist: Shortlist | None = None,
    ) -> None:
        """`whole` is the system that this one is a pilot for. Without a `shortlist` of effects,
        the data are screened for one."""
        self.system = system
        self.whole_sizes = (whole or system).sizes
        correlated = settings.numbers == "correlated"
        self.factors = _factors(system) if correlated else 0
        self.traits = [_traits(each, system.sizes) * correlated for each in system.relations]
        self.trait_prior = 2.0, 0.02  # the shape and the rate for each trait's precision
        self.limits = _limits(system)
        # Relations that must stay together are a bundle, and the bundles are what is partitioned.
        everything = (tuple(range(len(system.relations))),)
        together = everything if settings.structure == "irm" else settings.dependent
        braids = choose_braids(system, together, settings.independent) if correlated else []
        self.braids = [Laid.of(system, braid, lambda r: self._cells(r, {})) for braid in braids]
        together += tuple(braid.members for braid in braids if len(braid.members) > 1)
        self.bundles = _bundles(len(system.relations), together)
        self.bundle_of = {r: b for b, bundle in enumerate(self.bundles) for r in bundle}
        self.rivals = self._rivals(settings.independent)
        if shortlist is None:
            shortlist = screen(system, Predictors(system), self._apart) if correlated else {}
        self.swaying = swaying = Swaying(system, shortlist)
        self.recipes = [
            swaying.recipe(number, likelihood_of(each).recipe(each, system.sizes))
            for number, each in enumerate(system.relations)
        ]
        shared: dict[tuple[int, tuple[int, ...]], _Incidence] = {}
        completed = [swaying.completed(number) for number in range(len(system.relations))]
        self.cells = [self._cells(relation, shared) for relation in completed]

    def _apart(self, first: int, second: int) -> bool:
        return self.bundle_of[first] in self.rivals[self.bundle_of[second]]

    def _cells(
        self, relation: Relation, shared: dict[tuple[int, tuple[int, ...]], _Incidence]
    ) -> Cells:
        sizes = self.system.sizes
        key = id(relation.keys), relation.domains
        if key not in shared:
            shared[key] = {d: _incidence(relation, d, sizes[d]) for d in set(relation.domains)}
        exposures = [
            relation.exposure(argument, sizes[domain])
            for argument, domain in enumerate(relation.domains)
            if relation.closed
        ]
        return Cells(
            relation.domains,
            np.ascontiguousarray(relation.keys),
            shared[key],
            symmetric=relation.symmetric,
            exposures=exposures or None,
            diagonal=relation.diagonal,
        )

    def _rivals(self, independent: tuple[tuple[int, ...], ...]) -> list[list[int]]:
        rivals: list[set[int]] = [set() for _ in self.bundles]
        for apart in independent:
            for first, second in combinations([self.bundle_of[r] for r in set(apart)], 2):
                if first == second:
                    raise Error(
                        "Two relations that `independent` keeps apart are kept together by "
                        "`dependent` or by structure = 'irm'. Drop one of the options."
                    )
                rivals[first].add(second)
                rivals[second].add(first)
        return [sorted(each) for each in rivals]

    def allows(self, bundles: Sequence[int]) -> bool:
        """Whether these bundles may share a subsystem."""
        present = set(bundles)
        return all(present.isdisjoint(self.rivals[bundle]) for bundle in bundles)

    def idle(self, relations: list[int]) -> bool:
        """Whether a subsystem of just these relations has nothing to learn from clusters: any
        mixture of distributions over one column's levels is again such a distribution."""
        first = self.system.relations[relations[0]]
        return len(relations) == 1 and first.arity == 1 and first.kind.has_levels

    def relations_of(self, bundles: Sequence[int]) -> list[int]:
        return sorted(relation for bundle in bundles for relation in self.bundles[bundle])

    @cached_property
    def loading_spread(self) -> float:
        """The prior's standard deviation, such that factors may explain much of a unit variance."""
        return float(np.sqrt(0.5 / max(self.factors, 1)))


def _incidence(relation: Relation, domain: int, entities: int) -> tuple[Ints | None, Ints | None]:
    """Each entity's cells, once each, as `Cells` describes them."""
    keys = [relation.keys[at] for at, other in enumerate(relation.domains) if other == domain]
    if relation.arity == 1 and relation.keys.shape[1] == entities:
        return None, None
    ids = None
    owners = keys[0]
    if len(keys) > 1 or relation.domains[0] != domain:
        firsts = [
            np.flatnonzero(np.all([key != earlier for earlier in keys[:at]] + [key >= 0], axis=0))
            for at, key in enumerate(keys)
        ]
        owners = np.concatenate([key[cells] for key, cells in zip(keys, firsts, strict=True)])
        ids = np.concatenate(firsts, dtype=np.int32)[np.argsort(owners, kind="stable")]
    starts = np.zeros(entities + 1, np.int32)
    starts[1:] = np.bincount(owners, minlength=entities).cumsum()
    return starts, ids


def _factors(system: System) -> int:
    """About half as many as one domain has numbers, which is what they can identify."""
    numbers = Counter(r.domains for r in system.relations if r.kind.is_normal and r.arity == 1)
    most = max(numbers.values(), default=0)
    return min((most + 1) // 2, _MOST_FACTORS) if most > 1 else 0


def _traits(relation: Relation, sizes: tuple[int, ...]) -> int:
    """An offset, and as many more as the cells can pin down."""
    if not relation.may_have_traits:
        return 0
    entities = sum(sizes[domain] for domain in relation.domains)
    return 1 + min(relation.cells // (_CELLS_PER_TRAIT * entities), _MOST_FACTORS)


def _limits(system: System) -> list[int]:
    """The most clusters of each domain for which every relation's blocks stay within bounds."""
    limits = [min(entities + 1, _MOST_CLUSTERS) for entities in system.sizes]
    for relation in system.relations:
        blocks = _MOST_STATISTICS / likelihood_of(relation).width(relation)
        # Small domains first, so that the room that they leave goes to the others.
        for done, domain in enumerate(sorted(relation.domains, key=limits.__getitem__)):
            room = int(blocks ** (1 / (relation.arity - done)))
            limits[domain] = max(min(limits[domain], room), 2)
            blocks /= limits[domain]
    return limits


def _bundles(relations: int, together: tuple[tuple[int, ...], ...]) -> list[list[int]]:
    labels = np.arange(relations)
    for group in together:
        joined = np.isin(labels, labels[list(group)])
        labels[joined] = labels[joined].min(initial=relations)
    return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]
