"""How much work a fit gets. It follows from the size of the data alone, never from the clock."""

import math
from dataclasses import dataclass

import numpy as np

from hirmdb.errors import Error
from hirmdb.sampler.likelihoods import T
from hirmdb.sampler.settings import Settings
from hirmdb.system import Kind, Relation, System

_WIDE = 32  # relations


@dataclass(frozen=True)
class Schedule:
    chains: int
    sweeps: int  # per chain, with burn-in and its search
    samples: int  # over all chains
    brief: int  # sweeps in each of the search's trial fits
    run: int  # how many samples in a row share one partition of relations
    candidates: int  # how many other subsystems a relation weighs in one move
    small: bool  # too few entities to test dependence on, and few enough for exact moves to mix

    def kept(self, chain: int) -> int:
        return self.samples // self.chains + (chain < self.samples % self.chains)


def plan(system: System, settings: Settings, stored_chains: int = 0) -> Schedule:
    """`stored_chains` are there to be continued, and need no search."""
    work = _work(system)
    total = int(max(min(T("BUDGET", 2e10) / work, np.clip(7e4 / work**0.3, 1000, 3200)), 64))
    wide = len(system.relations) >= _WIDE
    usual = int(np.clip(total // (T("LONG", 160) if wide else 48) // 2 * 2, 2, 20))
    chains = settings.chains or stored_chains or usual
    sweeps = settings.sweeps or total // usual
    if stored_chains and not settings.sweeps:
        sweeps = max(sweeps // 10, 3)
    entities = sum(system.sizes)
    small = max(system.sizes) <= 200
    cells = sum(relation.cells for relation in system.relations)
    samples = settings.samples or min(
        chains * max(sweeps // 2, 1), max(int(np.clip(4e6 // entities, 8, 120)), chains)
    )
    if settings.samples and not settings.chains:
        chains = min(chains, samples)
    if settings.samples and not settings.sweeps:
        sweeps = max(sweeps, 2 * math.ceil(samples / chains))
    if samples > chains * sweeps:
        raise Error(
            f"samples = {samples} is more than {chains} chains of {sweeps} sweeps can give. "
            "Ask for fewer samples, or for more sweeps or chains."
        )
    return Schedule(
        chains,
        sweeps,
        samples,
        brief=int(np.clip(sweeps // 9, 2, T("BRIEF", 8))),
        run=int(T("RUN", 8)) if wide and not small else 1,
        candidates=int(np.clip(T('CAND', 1e6) // (cells + 1), 3, 32)),
        small=small,
    )


def _work(system: System) -> float:
    """The cost of a sweep, in units of about a nanosecond."""
    return 150.0 * sum(system.sizes) + sum(_cost(each, system.sizes) for each in system.relations)


def _cost(relation: Relation, sizes: tuple[int, ...]) -> float:
    if relation.arity == 1:
        if relation.kind is Kind.BOOLEAN:
            ones = np.count_nonzero(relation.values)
            return float(2 * sizes[relation.domains[0]] + 25 * min(ones, relation.cells - ones))
        return 100.0 * relation.cells + 200 * relation.levels
    clusters = [min(sizes[domain] ** 0.6, 30) for domain in relation.domains]
    groups = [
        min(relation.cells / sizes[domain] + 4 * relation.closed, math.prod(clusters) / own)
        for domain, own in zip(relation.domains, clusters, strict=True)
    ]
    gains = sum(sizes[d] * g * k for d, g, k in zip(relation.domains, groups, clusters, strict=True))
    return 15.0 * gains + 40.0 * relation.cells * relation.arity
