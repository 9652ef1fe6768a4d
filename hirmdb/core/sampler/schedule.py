"""How much work a fit gets. It follows from the size of the data alone, never from the clock."""

import math
from dataclasses import dataclass

import numpy as np

from hirmdb.base.errors import Error
from hirmdb.core.sampler.settings import Settings
from hirmdb.core.system import Relation, System

_BUDGET = 1e10  # the most work, unless that is fewer than the least sweeps
_LEAST_SWEEPS = 48  # over all chains
_FEW, _WIDE = 16, 32  # relations
_SMALL = 200  # entities
_LEAST_PILOT = 30_000  # entities


@dataclass(frozen=True)
class Schedule:
    chains: int
    sweeps: int  # per chain, with burn-in and its search
    samples: int  # over all chains
    brief: int  # sweeps in each of the search's trial fits
    candidates: int  # how many other subsystems a relation weighs in one move
    small: bool  # few enough entities for the exact moves to mix
    blind: bool  # too many relations for so few entities to tell which depend
    wide: bool  # so many relations that cutting a dependence may pay
    searched: tuple[int, ...]  # (domain): how many of its entities the search sees

    def kept(self, chain: int) -> int:
        return self.samples // self.chains + (chain < self.samples % self.chains)

    @property
    def run(self) -> int:
        """How many samples in a row share one partition of relations, and so can be recombined."""
        return 10 if self.wide else 1


def plan(system: System, settings: Settings, stored_chains: int = 0) -> Schedule:
    """`stored_chains` are there to be continued, and need no search."""
    small = max(system.sizes) <= _SMALL
    blind = small and len(system.relations) > _FEW
    wide = len(system.relations) >= _WIDE and not small
    visit = 400.0 if wide else 150.0  # each subsystem visits each entity
    work = visit * sum(system.sizes)
    work += sum(_cost(each, system.sizes) for each in system.relations)
    budget = _BUDGET * (1.5 if small else 1)
    total = int(max(min(budget / work, np.clip(7e4 / work**0.3, 640, 3200)), _LEAST_SWEEPS))
    # Many short chains predict better than a few long ones, but a wide search takes time.
    # Where the exact moves mix, length pays again.
    length = np.clip(total // 6, 48, 106) if wide else np.clip(total // 8, 20, 40)
    usual = int(np.clip(total // length // 2 * 2, 2, 8 if small else 20))
    chains = settings.chains or stored_chains or usual
    sweeps = settings.sweeps or total // usual
    if stored_chains and not settings.sweeps:
        sweeps = max(sweeps // 16, 3)
    affordable = int(np.clip(4e6 // sum(system.sizes), 8, 120))
    samples = settings.samples or min(chains * max(sweeps // 2, 1), max(affordable, chains))
    if settings.samples and not settings.chains:
        chains = min(chains, samples)
    if settings.samples and not settings.sweeps:
        sweeps = max(sweeps, math.ceil(samples / chains) * (1 if stored_chains else 2))
    if samples > chains * sweeps:
        raise Error(
            f"samples = {samples} is more than {chains} chains of {sweeps} sweeps can give. "
            "Ask for fewer samples, or for more sweeps or chains."
        )
    cells = sum(relation.cells for relation in system.relations)
    candidates = int(np.clip(3e5 // (cells + 1), 3, 32))
    brief = int(np.clip(sweeps // 9, 2, 8))
    searched = tuple(_searched(system, domain, visit) for domain in range(len(system.sizes)))
    return Schedule(chains, sweeps, samples, brief, candidates, small, blind, wide, searched)


def _searched(system: System, domain: int, visit: float) -> int:
    """All, unless the domain is a table whose least sweeps alone are beyond the budget.

    Links are never thinned: a sample of a graph's entities keeps too few of them.
    """
    entities = system.sizes[domain]
    own = [each for each in system.relations if domain in each.domains]
    if entities <= 2 * _LEAST_PILOT or any(each.arity > 1 for each in own):
        return entities
    work = visit * entities + sum(_cost(each, system.sizes) for each in own)
    affordable = entities * _BUDGET / (_LEAST_SWEEPS * work)
    return entities if affordable >= entities else max(int(affordable / 2), _LEAST_PILOT)


def _cost(relation: Relation, sizes: tuple[int, ...]) -> float:
    """A relation's share of the work of a sweep, in units of very roughly two nanoseconds."""
    if relation.arity == 1:
        if relation.kind.is_binary:
            ones = np.count_nonzero(relation.values)
            return float(2 * sizes[relation.domains[0]] + 25 * min(ones, relation.cells - ones))
        return 100.0 * relation.cells + 200 * relation.levels
    clusters = [min(sizes[domain] ** 0.7, 30) for domain in relation.domains]
    blocks = math.prod(clusters)
    gains = sum(
        min((relation.cells + 3 * sizes[domain] * relation.closed) * own, sizes[domain] * blocks)
        for domain, own in zip(relation.domains, clusters, strict=True)
    )
    return _cost_of_a_gain(relation) * gains + 20.0 * relation.cells * relation.arity


def _cost_of_a_gain(relation: Relation) -> float:
    if relation.closed:
        # Pairs have a kernel of their own. Other counts outrun any table of log-gammas.
        return 8.0 if relation.arity == 2 else 56.0
    if relation.kind.is_binary:
        return 8.0
    return 16.0 if relation.may_have_traits else 40.0  # traits leave few clusters
