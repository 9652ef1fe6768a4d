"""Each move of relations visits (subsystems, clusters) as often as the enumerated posterior says.

A fresh partition draws its concentration from the prior, so concentrations keep moving here and
the oracle integrates over them. Hyperparameters are pinned.
"""

from itertools import combinations

import numpy as np
import pytest
import sampler_oracle as oracle
from sampler_checks import assert_frequencies, visits
from sampler_systems import (
    BOOLEAN,
    CATEGORY,
    CONCENTRATIONS,
    COUNT,
    REAL,
    empty_state,
    hyperparameters,
    links,
    reference,
    relation,
    seat,
    system,
)

from hirmdb._ext import entity_gibbs
from hirmdb._ext.relation_gibbs import move_relations
from hirmdb._ext.subsystem import update
from hirmdb.core.sampler import chain
from hirmdb.core.sampler.state import CONCENTRATION
from hirmdb.core.sampler.subsystem_moves import Move, split_or_merge

FIXED_CONCENTRATION = 0.7

COLUMNS = system(
    [3],
    relation(BOOLEAN, (0,), [1, 1, 0]),
    relation(CATEGORY, (0,), [0, 2, 2]),
    relation(COUNT, (0,), [0, 1, 7]),
    relation(REAL, (0,), [-1.5, 1.4, 1.8]),
)
CASES = {
    "columns": (COLUMNS, {}),
    "different domains": (
        system(
            [3, 2],
            relation(COUNT, (0,), [0, 6, 7]),
            relation(REAL, (1,), [-2.0, 1.5]),
            relation(BOOLEAN, (0, 1), {(0, 0): 1, (0, 1): 1, (1, 0): 0, (2, 0): 0, (2, 1): 1}),
        ),
        {},
    ),
    "links": (
        system(
            [3, 2],
            links((0, 0), [(0, 0), (0, 1), (1, 0), (1, 1)]),
            links((0, 0), [(1, 2)], symmetric=True, diagonal=False),
            reference((0, 1), [0, None, 1], 2),
        ),
        {},
    ),
    "constraints": (COLUMNS, {"dependent": ((0, 2),), "independent": ((2, 3),)}),
}


def structures(relations, log_crp, dependent=(), independent=()):
    """The process seats relations that must stay together as one customer."""
    followers = {number for group in dependent for number in group[1:]}
    return {
        homes: log_crp(tuple(home for at, home in enumerate(homes) if at not in followers))
        for homes in oracle.partitions(relations)
        if all(homes[a] == homes[b] for group in dependent for a, b in combinations(group, 2))
        and all(homes[a] != homes[b] for group in independent for a, b in combinations(group, 2))
    }


def check(case, move, steps, log_crp=lambda homes: oracle.log_crp(homes, FIXED_CONCENTRATION)):
    system, options = CASES[case]
    state = empty_state(system, **options)
    seat(state, state.layout.bundles).concentration = FIXED_CONCENTRATION
    expected = oracle.posterior(
        system,
        hyperparameters(system, centre=0),
        structures(len(system.relations), log_crp, **options),
        lambda labels, domain: oracle.log_mixed_crp(labels, CONCENTRATIONS[domain]),
    )
    assert_frequencies(visits(state, lambda: move(state), steps), expected)


def relation_gibbs(candidates):
    def move(state):
        layout = state.layout
        state.subsystems = move_relations(
            state.context,
            state.subsystems,
            layout.bundles,
            layout.rivals,
            state.concentration,
            candidates,
        )
        update(state.subsystems)

    return move


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("candidates", [1, 9])
def test_relation_gibbs_leaves_the_posterior_invariant(candidates, case):
    check(case, relation_gibbs(candidates), 10_000)


@pytest.mark.parametrize(
    ("kind", "case"),
    [
        ("ALONE", "different domains"),
        ("KEEP", "different domains"),
        ("KEEP", "constraints"),
        ("REFIT", "columns"),
        ("REFIT", "links"),
    ],
)
def test_splitting_and_merging_subsystems_leaves_the_posterior_invariant(kind, case):
    affinity = np.random.default_rng(0).uniform(0.2, 1, (4, 4))

    def move(state):
        bundles = len(state.layout.bundles)
        split_or_merge(state, Move[kind], affinity[:bundles, :bundles])
        entity_gibbs.sweep(state.subsystems)
        update(state.subsystems)

    check(case, move, 5_000)


@pytest.mark.parametrize("case", ["links", "constraints"])
def test_a_whole_sweep_leaves_the_posterior_invariant(case):
    def log_crp(homes):
        return oracle.log_mixed_crp(homes, CONCENTRATION)

    check(case, lambda state: chain.sweep(state, 2), 6_000, log_crp)


def test_the_check_notices_a_wrong_prior_on_the_partition_of_relations():
    def log_crp(homes):
        return oracle.log_crp(homes, 1.25 * FIXED_CONCENTRATION)

    with pytest.raises(AssertionError, match="errors"):
        check("columns", relation_gibbs(9), 10_000, log_crp)
