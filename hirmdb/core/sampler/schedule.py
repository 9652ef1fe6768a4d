"""How much work a fit gets. It follows from the size of the data alone, never from the clock."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from hirmdb.base.errors import Error
from hirmdb.core.sampler.screening.candidates import MOST_SWAYED_LEVELS
from hirmdb.core.sampler.settings import Settings
from hirmdb.core.system import Relation, System

# Work is in units of very roughly two nanoseconds. A pair is the least and the most.
_BUDGET, _SMALL_BUDGET = 1e10, 1.5  # the most work, and how many times that on small data
_FEW, _WIDE = 16, 32  # relations
_SMALL, _LEAST_PILOT = 200, 30_000  # entities

# Sweeps over all chains fall as a power of the work of one, and then keep within the budget.
_UNIT_SWEEPS, _FALL, _USUAL_SWEEPS, _LEAST_SWEEPS = 7e4, 0.3, (640, 3200), 48
# Many short chains predict better than a few long ones, but a wide search takes time. Where the
# exact moves mix, length pays again.
_CHAINS, _LENGTH = 8, (20, 40)  # the chains aimed at, and the sweeps of each
_WIDE_CHAINS, _WIDE_LENGTH = 6, (48, 106)
_MOST_CHAINS, _MOST_SMALL_CHAINS = 20, 8
_REFIT_PART, _LEAST_REFIT = 16, 4  # a continued chain gets one in so many of the sweeps
_TRIAL_PART, _TRIAL_SWEEPS = 9, (2, 8)  # and so does a trial fit of the search
_STORED_ENTITIES, _SAMPLES = 4e6, (8, 120)  # entities over all samples
_WEIGHED_CELLS, _CANDIDATES = 3e5, (3, 32)  # cells over all candidates
_LEAST_WHOLE = 4  # sweeps over all the rows, after a pilot
_RUN = 10  # samples
# Effects are dear to move and to sum over, but they do much of what more chains would.
_SWAYED_BUDGET, _SWAYED_SWEEPS, _SWAYED_LENGTH = 0.1, 512, (24, 64)
_SWAYED_GAP, _SWAYED_SAMPLES = 10, (16, 48)  # sweeps for each sample, and the samples
_ODDS = 10.0  # the work of effects, for each cell and level
# Foreign keys and their features do still more, and leave fewer clusters than the work allows for.
_KEYED_BUDGET, _KEYED_SWEEPS = 2, 192
# But a key takes no effects. Its gaps are filled by clusters alone, and one chain is too sure.
_GAPPY_BUDGET, _GAPPY_SWEEPS, _GAPPY_CHAINS = 5.5, 384, 16
_LEAST_GAPS, _LEAST_GAP_SHARE = 30, 0.1

# The work of a subsystem's visit to an entity, and of what the visit finds.
_VISIT, _WIDE_VISIT = 150.0, 400.0
_BIT, _RARE_BIT, _UNARY_CELL, _LEVEL, _KEY = 2, 25, 100.0, 200, 20.0
# The work of scoring a bundle of cells in one block. Booleans and links between two have tables,
# which other links outrun. Traits leave few clusters.
_TABULATED_GAIN, _TRAIT_GAIN, _GAIN, _LINK_GAIN = 8.0, 16.0, 40.0, 56.0
_CLUSTER_GROWTH, _USUAL_CLUSTERS = 0.7, 30  # a power of the entities, and its limit
_EMPTY_BUNDLES = 3  # per entity of a closed relation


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
    whole: int  # how many of a chain's sweeps, at most, are left for all the entities

    def kept(self, chain: int) -> int:
        return self.samples // self.chains + (chain < self.samples % self.chains)

    @property
    def run(self) -> int:
        """How many samples in a row share one partition of relations, and so can be recombined."""
        return _RUN if self.wide else 1


def plan(system: System, settings: Settings, stored_chains: int = 0) -> Schedule:
    """`stored_chains` are there to be continued, and need no search."""
    small = max(system.sizes) <= _SMALL
    blind = small and len(system.relations) > _FEW
    widest = max(Counter(each.domains[0] for each in system.relations).values())
    wide = widest >= _WIDE and not small
    swayed = settings.numbers == "correlated" and _may_have_effects(system)
    visit = _WIDE_VISIT if wide else _VISIT
    work = visit * sum(system.sizes)
    work += sum(_cost(each, system.sizes) for each in system.relations)
    budget = _BUDGET * (_SMALL_BUDGET if small else 1)
    wanted = np.clip(_UNIT_SWEEPS / work**_FALL, *_USUAL_SWEEPS)
    aim, lengths = (_WIDE_CHAINS, _WIDE_LENGTH) if wide else (_CHAINS, _LENGTH)
    if swayed:
        budget, wanted = budget * _SWAYED_BUDGET, _SWAYED_SWEEPS
        work += _ODDS * sum(r.cells * min(r.levels, MOST_SWAYED_LEVELS) for r in system.relations)
        if _has_gappy_key(system):
            budget, wanted, aim = budget * _GAPPY_BUDGET, _GAPPY_SWEEPS, _GAPPY_CHAINS
        elif any(each.kind.refers for each in system.relations):
            budget, wanted = budget * _KEYED_BUDGET, _KEYED_SWEEPS
    total = int(max(min(budget / work, wanted), _LEAST_SWEEPS))
    lengths = _SWAYED_LENGTH if swayed and not wide else lengths
    pairs = total // np.clip(total // aim, *lengths) // 2  # odd and even chains search differently
    usual = int(np.clip(2 * pairs, 2, _MOST_SMALL_CHAINS if small else _MOST_CHAINS))
    chains = settings.chains or stored_chains or usual
    sweeps = settings.sweeps or total // usual
    if stored_chains and not settings.sweeps:
        sweeps = max(sweeps // _REFIT_PART, _LEAST_REFIT)
    searched = tuple(_searched(system, domain, visit) for domain in range(len(system.sizes)))
    whole = sweeps
    if searched != system.sizes and not (settings.sweeps or settings.samples or stored_chains):
        whole = min(max(int(_BUDGET / work / usual), _LEAST_WHOLE), sweeps)
    affordable = int(np.clip(_STORED_ENTITIES // sum(system.sizes), *_SAMPLES))
    if swayed:
        affordable = min(affordable, int(np.clip(chains * sweeps // _SWAYED_GAP, *_SWAYED_SAMPLES)))
    samples = settings.samples or min(chains * max(whole // 2, 1), max(affordable, chains))
    if settings.samples and not settings.chains:
        chains = min(chains, samples)
    if settings.samples and not settings.sweeps:
        whole = sweeps = max(sweeps, math.ceil(samples / chains) * (1 if stored_chains else 2))
    if samples > chains * sweeps:
        raise Error(
            f"samples = {samples} is more than {chains} chains of {sweeps} sweeps can give. "
            "Ask for fewer samples, or for more sweeps or chains."
        )
    cells = sum(relation.cells for relation in system.relations)
    candidates = int(np.clip(_WEIGHED_CELLS // (cells + 1), *_CANDIDATES))
    brief = int(np.clip(sweeps // _TRIAL_PART, *_TRIAL_SWEEPS))
    return Schedule(chains, sweeps, samples, brief, candidates, small, blind, wide, searched, whole)


def _may_have_effects(system: System) -> bool:
    """Whether a table has levels or keys, and is not one of booleans alone."""
    columns = [each.kind for each in system.relations if each.arity == 1 or each.kind.refers]
    return any(kind.has_levels for kind in columns) and not all(kind.is_binary for kind in columns)


def _has_gappy_key(system: System) -> bool:
    keys = ((system.sizes[r.domains[0]], r.cells) for r in system.relations if r.kind.refers)
    return any(rows - known >= max(_LEAST_GAPS, _LEAST_GAP_SHARE * rows) for rows, known in keys)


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
    """A relation's share of the work of a sweep."""
    if relation.arity == 1:
        if relation.kind.is_binary:
            ones = np.count_nonzero(relation.values)
            rare = min(ones, relation.cells - ones)
            return float(_BIT * sizes[relation.domains[0]] + _RARE_BIT * rare)
        return _UNARY_CELL * relation.cells + _LEVEL * relation.levels
    clusters = [
        min(sizes[domain] ** _CLUSTER_GROWTH, _USUAL_CLUSTERS) for domain in relation.domains
    ]
    blocks = math.prod(clusters)
    empty = _EMPTY_BUNDLES * relation.closed
    gains = sum(
        min((relation.cells + empty * sizes[domain]) * own, sizes[domain] * blocks)
        for domain, own in zip(relation.domains, clusters, strict=True)
    )
    return _cost_of_a_gain(relation) * gains + _KEY * relation.cells * relation.arity


def _cost_of_a_gain(relation: Relation) -> float:
    if relation.closed:
        return _TABULATED_GAIN if relation.arity == 2 else _LINK_GAIN
    if relation.kind.is_binary:
        return _TABULATED_GAIN
    return _TRAIT_GAIN if relation.may_have_traits else _GAIN
