"""With effects, each move visits states as often as the oracle says."""

from functools import cache

import numpy as np
import pytest
from effect_chains import assert_visits, chain_over
from effect_oracle import Edge, Oracle, Table
from sampler_oracle import log_crp, partitions
from sampler_systems import reference

from hirmdb._ext import entity_gibbs
from hirmdb._ext.entity_split_merge import split_merge
from hirmdb._ext.relation_gibbs import move_relations
from hirmdb._ext.subsystem import update
from hirmdb.core.feature import Feature
from hirmdb.core.sampler.subsystem_moves import Move, split_or_merge

CONCENTRATION = 0.7  # of the partition of columns


def levels(*values):
    return "CATEGORY", list(values)


def numbers(*values):
    return "REAL", list(values)


def counts(*values):
    return "COUNT", list(values)


MOVES = {
    "gibbs": entity_gibbs.sweep,
    "split-merge": lambda subsystems: split_merge(subsystems, 3),
}
# Effects so strong, and so often defied, that the clusters' scores are poor proposals.
STRONG = Table(
    (levels(0, 1, 0, 1, 1), levels(0, 0, 1, 2, 1), counts(0, 3, 4, 1, None)),
    (Edge(1, 0, 9), Edge(2, 0, 9)),
    held={Edge(1, 0, 9): [[3, 0.03, 0.3], [0.02, 0.5, 4]], Edge(2, 0, 9): [[0.3], [2.5]]},
)
TABLES = {
    "level to level": Table(
        (levels(0, 0, 1, 1), levels(0, 0, 1, 2)), (Edge(1, 0, 0.3),), strength_shape=2
    ),
    "a chain of levels with gaps": Table(
        (levels(0, 1, None, 1), levels(0, None, 0, 1), levels(1, 0, 1, 0)),
        (Edge(1, 0, 1), Edge(2, 1, 0.5)),
    ),
    "level to count": Table((levels(0, 1, 1, None), counts(0, 7, 4, 1)), (Edge(1, 0, -0.2),)),
    "level to number, with a factor": Table(
        (levels(0, 1, None), numbers(-2.5, 2.5, 0.6), numbers(0.3, -0.4, 1.6)),
        (Edge(1, 0, 2.5),),
        factor=True,
    ),
}
# A parent's number as a slope, its level, and the parent itself.
KEY = reference((0, 1), [0, 0, 1, 2], 3)
NESTED = (
    Feature(1, np.array([-1.0, 0.5, 1.5], np.float32), 0, 1, (1,)),
    Feature(1, np.array([0, 1, 1], np.int32), 2, 1, (1,)),
)
KEY_EDGES = (
    Edge(0, 2, -0.5, (0, 0, 0, 0), (-1.0, -1.0, 0.5, 1.5)),
    Edge(0, 6, 0.0, (0, 0, 1, 1)),
    Edge(0, 1, 0.7, (0, 0, 1, 2)),
)
BY_KEY = {
    "number": Table((numbers(-1.9, -1.5, 1.8, 0.9),), KEY_EDGES),
    "level": Table((levels(0, 0, 1, 1),), KEY_EDGES[1:]),
}
ROAMING = Table(
    (levels(0, 1, None), levels(0, 1, 1), numbers(-1.5, 1.4, 1.8)),
    (Edge(1, 0, 0.2), Edge(2, 0, -0.3)),
)


@cache
def together(table, draws=8000):
    return Oracle(table, draws).chances({(0,) * len(table.columns): 0})


def check(table, state, move, steps):
    """The order is a sweep's, but the state is read before the loadings can hide a stale factor."""

    def step():
        update(state.subsystems)
        move(state.subsystems)
        state.layout.swaying.move(state.context, state.subsystems[0])

    assert_visits(table, state, step, steps, together(table))


@pytest.mark.parametrize("move", MOVES)
def test_entities_move_exactly_under_strong_effects(move):
    state = chain_over(STRONG)
    for edge, effects in STRONG.held.items():
        sway = state.subsystems[0].relations[edge.target].sway
        assert all(sway.strengths)
        sway.tables[0][:] = effects

    def step():
        MOVES[move](state.subsystems)
        update(state.subsystems)

    assert_visits(STRONG, state, step, 15_000, together(STRONG))


@pytest.mark.parametrize("name", TABLES)
def test_effects_and_missing_drivers_move_exactly(name):
    check(TABLES[name], chain_over(TABLES[name]), MOVES["gibbs"], 15_000)


def test_split_merge_follows_edges_that_come_and_go():
    table = TABLES["a chain of levels with gaps"]
    check(table, chain_over(table), MOVES["split-merge"], 10_000)


@pytest.mark.parametrize("name", BY_KEY)
def test_a_key_and_its_parents_features_move_exactly(name):
    check(BY_KEY[name], chain_over(BY_KEY[name], KEY, NESTED), MOVES["gibbs"], 15_000)


def gibbs_of_relations(state):
    layout = state.layout
    state.subsystems = move_relations(
        state.context, state.subsystems, layout.bundles, layout.rivals, CONCENTRATION, 9
    )


def split_merge_of_relations(state):
    split_or_merge(state, Move.KEEP if state.rng.random() < 0.5 else Move.REFIT, np.ones((3, 3)))


@cache
def roaming():
    return Oracle(ROAMING, 4000).chances({h: log_crp(h, CONCENTRATION) for h in partitions(3)})


@pytest.mark.parametrize(
    ("move", "steps"), [(gibbs_of_relations, 12_000), (split_merge_of_relations, 4_000)]
)
def test_relations_move_exactly_while_edges_pin_some(move, steps):
    state = chain_over(ROAMING)
    state.concentration = CONCENTRATION

    def step():
        entity_gibbs.sweep(state.subsystems)
        move(state)
        state.update(state.subsystems)

    assert_visits(ROAMING, state, step, steps, roaming())
