"""Each move of entities, alone, visits partitions as often as the enumerated posterior says."""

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
    one_subsystem,
    random_relation,
    reference,
    relation,
    system,
)

from hirmdb._ext import entity_gibbs
from hirmdb._ext.entity_split_merge import split_merge


def column(kind, *values):
    return relation(kind, (0,), list(values))


def drawn(kind, domains, sizes, share=0.8, **options):
    rng = np.random.default_rng(3)
    return system(sizes, random_relation(rng, kind, domains, sizes, share, **options))


SYSTEMS = {
    "bits": system([4], column(BOOLEAN, 1, 0, 0, 0), column(BOOLEAN, 1, 1, 0, 1)),
    "bits with gaps": system(
        [5], column(BOOLEAN, 1, None, 0, 0, 0), column(BOOLEAN, None, 1, 0, 1, 1)
    ),
    "sparse booleans": system(
        [5], column(BOOLEAN, 1, None, None, 0, None), column(BOOLEAN, None, 1, None, None, 1)
    ),
    "levels": system(
        [4],
        column(CATEGORY, 0, 2, None, 2),
        column(CATEGORY, 1, 1, 0, 3),
        column(CATEGORY, 0, 0, 1, 1),
        column(CATEGORY, 2, 2, 0, 1),
    ),
    "one level": system([4], column(CATEGORY, 0, 0, None, 0), column(COUNT, 0, 1, 5, 4)),
    "counts": system([5], column(COUNT, 0, 1, None, 7, 4)),
    "reals": system([4], column(REAL, -1.0, -0.6, None, 1.7), column(REAL, 0.2, 2.0, 0.1, 0.5)),
    "every term": system(
        [4],
        column(BOOLEAN, 1, 1, 0, None),
        column(CATEGORY, 0, 2, 1, 1),
        column(REAL, 0.3, None, -1.0, -0.4),
        links((0, 0), [(0, 1), (1, 0), (2, 3)], diagonal=False),
    ),
    **{f"{k} over two domains": drawn(k, (0, 1), (3, 3)) for k in (BOOLEAN, CATEGORY, COUNT, REAL)},
    **{f"{k} over one twice": drawn(k, (0, 0), (4,)) for k in (BOOLEAN, CATEGORY, COUNT, REAL)},
    "symmetric": drawn(BOOLEAN, (0, 0), (4,), 0.9, symmetric=True),
    "symmetric reals": drawn(REAL, (0, 0), (4,), 0.9, symmetric=True),
    "ternary": drawn(BOOLEAN, (0, 1, 2), (3, 2, 2)),
    "ternary with a domain twice": drawn(BOOLEAN, (0, 1, 0), (3, 2)),
    "ternary over one domain": drawn(COUNT, (0, 0, 0), (4,), 0.25),
    "links": system([4, 3], links((0, 1), [(0, 0), (0, 1), (1, 0), (3, 2)])),
    "links with a diagonal": system([4], links((0, 0), [(0, 0), (0, 1), (1, 0), (2, 3)])),
    "links without a diagonal": system(
        [5], links((0, 0), [(0, 1), (1, 0), (2, 3)], diagonal=False)
    ),
    "symmetric links": system([4], links((0, 0), [(0, 0), (0, 1), (2, 3)], symmetric=True)),
    "symmetric links without a diagonal": system(
        [5], links((0, 0), [(0, 1), (0, 2), (1, 2), (3, 4)], symmetric=True, diagonal=False)
    ),
    "links for listed": system([4, 3], links((0, 1), [(0, 0), (0, 1), (2, 2)], listed=0)),
    "links for listed in one domain": system(
        [4], links((0, 0), [(0, 1), (2, 1), (1, 3)], listed=1, diagonal=False)
    ),
    "unary links": system([5], links((0,), [(1,), (4,)])),
    "no true cell": system([3, 3], links((0, 1), [])),
    "ternary links": drawn(BOOLEAN, (0, 1, 0), (3, 2), 0.3, closed=True),
    "ternary links, the domain twice first": drawn(BOOLEAN, (0, 0, 1), (3, 2), 0.3, closed=True),
    "reference": system([4, 3], reference((0, 1), [0, 0, None, 2], 3)),
    "reference to its own domain": system([5], reference((0, 0), [1, 1, None, 4, 1], 5)),
    "relations with different domains": system(
        [3, 3],
        column(BOOLEAN, 1, 1, 0),
        relation(COUNT, (1,), [0, 4, 5]),
        links((1, 0), [(0, 0), (0, 1), (2, 2)]),
    ),
}

MOVES = {
    "gibbs": entity_gibbs.sweep,
    "split-merge": lambda subsystems: split_merge(subsystems, 3),
}


def check(system, move, concentrations=CONCENTRATIONS):
    hypers = hyperparameters(system)
    state = empty_state(system)
    one_subsystem(state, hypers, [[0] * size for size in system.sizes], concentrations)
    expected = oracle.posterior(
        system,
        hypers,
        {(0,) * len(system.relations): 0},
        lambda labels, domain: oracle.log_crp(labels, CONCENTRATIONS[domain]),
    )
    assert_frequencies(visits(state, lambda: move(state.subsystems), 8_000), expected)


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize("move", MOVES)
def test_a_move_of_entities_leaves_the_posterior_invariant(move, name):
    check(SYSTEMS[name], MOVES[move])


@pytest.mark.parametrize("name", ["counts", "links without a diagonal"])
def test_split_merge_is_invariant_when_few_entities_are_shuffled(name):
    check(SYSTEMS[name], lambda subsystems: split_merge(subsystems, 3, shuffled=1))


@pytest.mark.parametrize("move", MOVES)
def test_the_check_notices_a_concentration_that_is_a_quarter_too_large(move):
    with pytest.raises(AssertionError, match="errors"):
        check(SYSTEMS["counts"], MOVES[move], [1.25 * each for each in CONCENTRATIONS])
