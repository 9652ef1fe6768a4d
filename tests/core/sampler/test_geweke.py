"""Geweke's test, for the moves whose states cannot be enumerated.

A chain alternates a move with drawing the cells anew given the state. If the move is right, the
state keeps its prior distribution, and it fits the cells that the move saw just as well as it
fits the next ones. Each statistic below then has mean zero.
"""

import numpy as np
import pytest
from sampler_checks import LIMIT
from sampler_oracle import cell_clusters
from sampler_systems import (
    BOOLEAN,
    CATEGORY,
    CONCENTRATIONS,
    COUNT,
    HYPERPARAMETERS,
    REAL,
    ROBUST,
    empty_state,
    random_relation,
    seat,
    system,
)
from scipy import stats

from hirmdb._ext.entity_split_merge import split_merge
from hirmdb._ext.subsystem import Subsystem
from hirmdb.core.effects import FACTORS, traits_of
from hirmdb.core.likelihoods.robust.blocks import PARAMETERS
from hirmdb.core.sampler.chain import sweep
from hirmdb.core.sampler.state import CONCENTRATION
from hirmdb.core.sampler.subsystem_moves import Move, split_or_merge
from hirmdb.core.system import ROBUST_DEGREES

SHAPE, CENTRE_SPREAD = 3.0, 0.5  # of the hyperparameters' priors
TRAIT_PRIOR = 2.5, 1.2
SIZES = (4, 2)
BLOCKS = SIZES[0] ** 2
BATCHES = 40
UNARY, BINARY, TWICE = (0,), (0, 1), (0, 0)


def drawn(*specifications):
    rng = np.random.default_rng(1)
    return system(
        SIZES,
        *(
            random_relation(rng, kind, domains, SIZES, 0.85, symmetric=bool(symmetric))
            for kind, domains, *symmetric in specifications
        ),
    )


def draw_cells(rng, relation, hyper, blocks):
    """With each block's parameters from their prior."""
    if relation.kind is BOOLEAN:
        return rng.random(len(blocks)) < rng.beta(hyper[0], hyper[1], BLOCKS)[blocks]
    if relation.kind is CATEGORY:
        chances = rng.dirichlet(hyper[0] * relation.shares, BLOCKS)[blocks]
        return rng.multinomial(1, chances).argmax(axis=1)
    if relation.kind is COUNT:
        return rng.poisson(rng.gamma(hyper[0], 1 / hyper[1], BLOCKS)[blocks])
    deviations = rng.gamma(hyper[2], 1 / hyper[3], BLOCKS)[blocks] ** -0.5
    means = rng.standard_normal(BLOCKS)[blocks] / hyper[1] ** 0.5
    return hyper[0] + deviations * (means + rng.standard_normal(len(blocks)))


def redraw(rng, state, sample, number):
    """Overwrite the cells that the kernels read. Returns the relation's part of this step."""
    relation, hyper = state.layout.system.relations[number], sample.hyperparameters[number].tolist()
    partitions = [sample.partitions[sample.subsystems[number], d] for d in relation.domains]
    first = partitions[0]
    labels = cell_clusters(relation, relation.keys, [each.clusters for each in partitions])
    cells = state.layout.recipes[number].values if relation.scale is None else state.scores[number]
    step = {"hyper": hyper, "clusters": first.clusters, "concentration": first.concentration}
    step |= {"blocks": labels[0] * SIZES[0] + labels[-1], "seen": cells.copy()}
    if relation.kind is ROBUST:
        step["centres"], step["precisions"] = PARAMETERS.of(sample)[number][tuple(labels)].T
        noise = rng.standard_t(ROBUST_DEGREES, len(cells)) / np.sqrt(step["precisions"])
    else:
        noise = draw_cells(rng, relation, hyper, step["blocks"])
    if state.layout.factors:
        factors = FACTORS.of(sample).get((sample.subsystems[number], relation.domains[0]))
        step["loadings"], step["factors"] = sample.loadings[number], factors
        step["centres"] = factors[relation.keys[0]] @ step["loadings"]
    if traits := traits_of(sample, number):
        step["traits"] = np.concatenate(traits)
        p, q = (own[at] for own, at in zip(traits, relation.keys, strict=True))
        step["centres"] = p[:, 0] + q[:, 0] + (p[:, 1:] * q[:, 1:]).sum(axis=1)
    # Once in many thousand steps the prior gives a number that no score could be, nor a float hold.
    cells[:] = step["next"] = step.get("centres", 0) + np.clip(noise * 1.0, -1e12, 1e12)
    return step


def following(name, draws, law, *arguments):
    """Statistics of draws that should follow a law from scipy.stats."""
    ranks = law.cdf(draws, *arguments) - 0.5
    yield f"{name}, location", ranks
    yield f"{name}, spread", ranks**2 - 1 / 12


def of_process(labels, concentrations, mean):
    yield from following("concentration", concentrations, stats.expon, 0, mean)
    opening = concentrations[:, None] / (concentrations[:, None] + np.arange(labels.shape[1]))
    yield "tables", labels.max(axis=1) + 1 - opening.sum(axis=1)
    yield "first and last together", (labels[:, 0] == labels[:, -1]) - 1 / (1 + concentrations)


def of_priors(kind, steps, shape, loading_spread):
    yield from of_process(steps["clusters"], steps["concentration"], CONCENTRATIONS[0])
    for at, mean in enumerate(HYPERPARAMETERS[kind]):
        centre = at == 0 and kind in (REAL, ROBUST)
        law = (stats.norm, 0, CENTRE_SPREAD) if centre else (stats.gamma, shape, 0, mean / shape)
        yield from following(f"hyperparameter {at}", steps["hyper"][:, at], *law)
    if "factors" in steps:
        yield from following("loadings", steps["loadings"], stats.norm, 0, loading_spread)
        yield from following("factors", steps["factors"], stats.norm)
    if "traits" in steps:
        law = stats.t, 2 * TRAIT_PRIOR[0], 0, np.sqrt(TRAIT_PRIOR[1] / TRAIT_PRIOR[0])
        for at, draws in enumerate(np.moveaxis(steps["traits"], -1, 0)):
            yield from following(f"trait {at}", draws, *law)
    if kind is ROBUST:
        (centre, kappa, shape, rate), precisions = steps["hyper"].T[..., None], steps["precisions"]
        gaps = (steps["centres"] - centre) * np.sqrt(kappa * precisions)
        yield from following("locations", gaps, stats.norm)
        yield from following("precisions", precisions * rate, stats.gamma, shape)


def of_fit(kind, steps):
    """What a move that ignored the cells would get wrong. The tanh tames heavy tails."""
    seen, coming = (np.tanh((steps[key] - steps.get("centres", 0)) / 2) for key in ("seen", "next"))
    nearer = abs(seen[:, None] - seen[..., None]) - abs(coming[:, None] - coming[..., None])
    together = steps["blocks"][:, None] == steps["blocks"][..., None]
    yield "cells of one block", nearer * (together - together.mean())
    yield "size of the residuals", seen**2 - coming**2
    for at in range(len(HYPERPARAMETERS[kind])):
        hyper = steps["hyper"][:, at] - steps["hyper"][:, at].mean()
        yield f"hyperparameter {at} by mean", hyper * (seen - coming).mean(axis=1)
        yield f"hyperparameter {at} by spread", hyper * nearer.mean(axis=(1, 2))


def assert_zero_means(statistics):
    for name, values in statistics:
        means = values.reshape(BATCHES, -1).mean(axis=1)
        error = means.std(ddof=1) / np.sqrt(BATCHES)
        gap = abs(means.mean()) / error
        assert gap < 1.1 * LIMIT, f"{name}: {gap:.1f} errors"  # few batches give heavier tails
        assert error < 0.15 * values.std(), f"{name}: the chain mixes too slowly to be judged"


def give_traits(state, sample, prior):
    for relation in (each for subsystem in state.subsystems for each in subsystem.relations):
        if traits := traits_of(sample, relation.number):
            relation.take(traits, prior)


def check(
    system, move, length, *, factors=0, restructures=False, shape=SHAPE, traits=0, prior=TRAIT_PRIOR
):
    state = empty_state(system, shape=SHAPE, centre_spread=CENTRE_SPREAD, factors=factors)
    seat(state, [range(len(system.relations))])
    state.layout.traits = [traits * each.may_have_traits for each in system.relations]
    state.layout.trait_prior = prior
    state.layout.braids = []  # they have a test of their own
    state.start_traits()
    rng, samples, history = np.random.default_rng(0), [], [[] for _ in system.relations]
    for _ in range(100 + length):
        move(state)
        samples.append(state.sample(0))
        for number, steps in enumerate(history):
            steps.append(redraw(rng, state, samples[-1], number))
        # Residuals and terms hold copies of the values, so they are made anew.
        give_traits(state, samples[-1], prior)
        state.subsystems = [
            Subsystem(state.context, each.relations, list(each.partitions.values()))
            for each in state.subsystems
        ]
    if restructures:
        homes = np.array([sample.subsystems for sample in samples[-length:]])
        concentrations = np.array([sample.concentration for sample in samples[-length:]])
        assert_zero_means(of_process(homes, concentrations, CONCENTRATION))
    for relation, steps in zip(system.relations, history, strict=True):
        arrays = {key: np.array([step[key] for step in steps[-length:]]) for key in steps[0]}
        assert_zero_means(of_priors(relation.kind, arrays, shape, state.layout.loading_spread))
        assert_zero_means(of_fit(relation.kind, arrays))


def within_subsystems(state):
    sweep(state, 0)


def with_relation_gibbs(state):
    sweep(state, 2)


NUMBERS = (REAL, UNARY), (REAL, UNARY), (REAL, UNARY)


@pytest.mark.parametrize("kind", [BOOLEAN, CATEGORY, COUNT, REAL])
def test_hyperparameters_and_concentrations(kind):
    check(drawn((kind, BINARY)), within_subsystems, 4000)


@pytest.mark.parametrize("factors", [1, 3])
def test_loadings_and_factors(factors):
    check(drawn(*NUMBERS[:2]), within_subsystems, 3000, factors=factors)


def test_relation_gibbs_and_entity_split_merge_with_factors():
    def move(state):
        split_merge(state.subsystems, 2)
        with_relation_gibbs(state)

    check(drawn(*NUMBERS), move, 4000, factors=2, restructures=True)


@pytest.mark.parametrize("kind", [Move.KEEP, Move.REFIT], ids=lambda kind: kind.name)
def test_splitting_and_merging_subsystems_with_factors(kind):
    def move(state):
        split_or_merge(state, kind, np.ones((2, 2)))
        within_subsystems(state)

    check(drawn(*NUMBERS[:2]), move, 3000, factors=2, restructures=True)


@pytest.mark.parametrize(
    "shape",
    [(UNARY,), (BINARY,), (TWICE,), (TWICE, True)],
    ids=["unary", "binary", "twice", "symmetric"],
)
def test_robust_parameters_and_clusters(shape):
    check(drawn((ROBUST, *shape)), within_subsystems, 5000)


def test_relation_gibbs_with_robust_relations():
    check(drawn((ROBUST, UNARY), (ROBUST, BINARY)), with_relation_gibbs, 5000, restructures=True)


@pytest.mark.parametrize("domains", [BINARY, TWICE], ids=["binary", "twice"])
def test_traits(domains):
    check(drawn((REAL, domains)), within_subsystems, 4000, traits=3)


def test_moves_of_relations_and_subsystems_with_traits():
    def move(state):
        split_or_merge(state, Move.KEEP, np.ones((2, 2)))
        with_relation_gibbs(state)

    check(drawn((REAL, BINARY), (COUNT, UNARY)), move, 3000, traits=2, restructures=True)


def test_the_check_notices_a_wrong_prior_on_traits():
    with pytest.raises(AssertionError, match=r"trait.*errors"):
        check(drawn((REAL, BINARY)), within_subsystems, 2000, traits=2, prior=(2.5, 2.0))


def test_the_check_notices_a_wrong_hyperprior():
    with pytest.raises(AssertionError, match=r"hyperparameter.*errors"):
        check(drawn((BOOLEAN, BINARY)), within_subsystems, 4000, shape=SHAPE - 1)
