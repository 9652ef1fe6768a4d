"""Metropolis-Hastings moves that split a subsystem in two, or merge two.

Two bundles are drawn as anchors. If they share a subsystem, the second leaves with some followers
for a new subsystem, whose entities are allocated one by one from the data. If not, the second's
subsystem joins the first's. The importance weight of that allocation, or of its replay, stands in
for the subsystem's marginal likelihood.
"""

import math
from enum import Enum

import numpy as np

from hirmdb._ext.entity_gibbs import allocate
from hirmdb._ext.relation import Relation
from hirmdb._ext.subsystem import Subsystem
from hirmdb.core.sampler.state import State
from hirmdb.core.system import Floats


class Move(Enum):
    ALONE = "the second anchor has no followers: a relation move with a fitted fresh subsystem"
    KEEP = "the first anchor's subsystem keeps its partitions"
    REFIT = "every subsystem involved is allocated anew"


def split_or_merge(state: State, move: Move, affinity: Floats) -> bool:
    """One attempt. `affinity` between bundles guides the split, and must not follow the state."""
    if len(affinity) < 2:
        return False
    first, second = state.rng.choice(len(affinity), 2, replace=False).tolist()
    home = {bundle: each for each in state.subsystems for bundle in state.bundles(each)}
    involved = list(dict.fromkeys([home[first], home[second]]))
    bundles = [bundle for each in involved for bundle in state.bundles(each)]
    relations = [relation for each in involved for relation in each.relations]
    if not state.layout.allows(bundles) or not all(each.collapsible for each in relations):
        return False
    if any(each.sway is not None and any(each.sway.strengths) for each in relations):
        return False

    to_first, to_second = np.maximum(affinity[[first, second]][:, bundles], 0) + 1e-9
    follows = np.clip(to_second / (to_first + to_second), 0.02, 0.98) * (move is not Move.ALONE)
    follows[[bundles.index(first), bundles.index(second)]] = 0, 1
    splitting = len(involved) == 1
    if splitting:
        leaves = state.rng.random(len(bundles)) < follows
    else:
        leaves = np.array([home[bundle] is home[second] for bundle in bundles])
    chances = np.where(leaves, follows, 1 - follows)
    if not chances.all():
        return False
    gone = int(leaves.sum())
    # The odds of the split state against the merged one, but for the data.
    odds = (
        math.log(state.concentration)
        + math.lgamma(gone)
        + math.lgamma(len(bundles) - gone)
        - math.lgamma(len(bundles))
        - np.log(chances).sum()
    )
    if splitting:
        leaving = set(state.layout.relations_of(np.compress(leaves, bundles).tolist()))
        proposed, ratio = _split(state, involved[0], leaving, move)
    else:
        proposed, ratio = _merge(state, involved[0], involved[1], move)
    if -state.rng.exponential() >= ratio + (odds if splitting else -odds):
        return False
    state.subsystems = [each for each in state.subsystems if each not in involved] + proposed
    return True


def _fitted(state: State, relations: list[Relation]) -> tuple[Subsystem, float]:
    subsystem = state.unplaced(state.copies(relations))
    return subsystem, allocate(subsystem, replay=False)


def _replayed(state: State, subsystem: Subsystem) -> float:
    return allocate(state.copy(subsystem), replay=True)


def _split(
    state: State, whole: Subsystem, leaving: set[int], move: Move
) -> tuple[list[Subsystem], float]:
    stay = [each for each in whole.relations if each.number not in leaving]
    leave = [each for each in whole.relations if each.number in leaving]
    second, ratio = _fitted(state, leave)
    if move is Move.REFIT:
        first, weight = _fitted(state, stay)
        return [first, second], ratio + weight - _replayed(state, whole)
    first = state.copy(whole, state.copies(stay))
    return [first, second], ratio - whole.weigh(leave, current=True)


def _merge(
    state: State, first: Subsystem, second: Subsystem, move: Move
) -> tuple[list[Subsystem], float]:
    ratio = -_replayed(state, second)
    if move is Move.REFIT:
        whole, weight = _fitted(state, first.relations + second.relations)
        return [whole], ratio + weight - _replayed(state, first)
    whole, joining = state.copy(first), state.copies(second.relations)
    ratio += whole.weigh(joining, current=False)
    whole.set_relations(sorted(whole.relations + joining, key=lambda each: each.number))
    return [whole], ratio
