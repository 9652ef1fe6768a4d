"""The move of a braid leaves the joint distribution as it is.

Everything is drawn from the model, the data too. The state is then a draw from the posterior given
those data, and stays one under an exact move. So no statistic may change on average.
"""

import numpy as np
import pytest
from braid_systems import SHAPES
from sampler_checks import LIMIT
from sampler_systems import BOOLEAN, CONCENTRATIONS, HYPERPARAMETERS, empty_state, one_subsystem

from hirmdb._ext import entity_gibbs
from hirmdb.core.effects.braids import Cue
from hirmdb.core.effects.unfolding import NO_CUE
from hirmdb.core.sampler import braiding

SIZE, WIDTH, WEIGHT = 6, 2, 0.3
TRIALS, MOVES = 250, 8


def restaurant(rng, concentration):
    labels = []
    for _ in range(SIZE):
        odds = np.append(np.bincount(labels, minlength=len(set(labels))), concentration)
        labels.append(int(rng.multinomial(1, odds / odds.sum()).argmax()))
    return labels


def draw_member(rng, shape, member, clusters, values):
    """Adds its values, and returns its parameters, what its blocks say and its own links."""
    how, cells = shape.braid.cues[member], sorted(shape.cells(SIZE), key=shape.is_first)[::-1]
    echoes = how is Cue.MIRROR and shape.closed
    gates = rng.dirichlet([braiding.GATE_PRIOR] * 3, 2)
    gates[: 2 if how is Cue.NONE else shape.closed] = 0, 0, 1
    if echoes:
        gates[1] = 0, *rng.dirichlet([braiding.GATE_PRIOR] * 2)
    weights = rng.gamma(braiding.WEIGHT_SHAPE, WEIGHT / braiding.WEIGHT_SHAPE, WIDTH)
    spreads = np.array([braiding.POPULARITY_SHAPE, braiding.TASTE_SHAPE])
    traits = rng.gamma(spreads, 1 / spreads, (2 - shape.symmetric, SIZE, WIDTH))
    rates = (traits[0] * weights) @ traits[-1].T
    if shape.domains == (0, 0):
        np.fill_diagonal(rates, 0)
    blocks = rng.beta(*HYPERPARAMETERS[BOOLEAN], (SIZE, SIZE))
    own, says = {}, {}
    values.append(own)
    for a, b in cells:
        block = clusters[0][a], clusters[-1][b]
        said = rng.random() < blocks[tuple(sorted(block)) if shape.symmetric else block]
        sparked, cue = rng.poisson(rates[a, b]) > 0, shape.cue(member, (a, b), values)
        way = 2 if cue is None else gates[cue].cumsum().searchsorted(rng.random())
        own[a, b] = bool(said or sparked if way == 2 else way)
        says[a, b] = said if shape.closed or (way == 2 and not sparked) else np.nan
    alone = own.copy()
    if echoes:
        own |= {cell[::-1]: True for cell in cells if own[cell] and rng.random() < gates[1, 1]}
    return gates, weights, traits, says, alone


def statistics(state):
    found = [each.count for each in state.subsystems[0].partitions.values()]
    whole, fit, spread = state.layout.braids[0].unfolded, 0, 0
    for member, held in zip(state.braids[0].members.values(), whole.relations, strict=True):
        traits = member.traits[0] / (1 + member.traits[0])
        ones = np.bincount(held.keys[0], held.values, SIZE)
        silent = np.bincount(held.keys[0], member.says != held.values, SIZE)
        found += [*member.gates.ravel(), *member.gates.ravel() ** 2, *np.sqrt(member.weights)]
        found += [(member.says == 1).sum(), (member.says == 0).sum(), silent.sum()]
        found += [*traits.sum(axis=0), *(ones - ones.mean()) @ traits, *silent @ traits]
        found += [member.traits[-1].clip(0, 3).sum(), silent.sum() * member.gates[1, 2]]
        found += [member.gates[1, 1] * ones.sum(), member.gates[1, 0] * ones.sum()]
        cued = member.cues != NO_CUE
        gates, values = member.gates[member.cues[cued]], member.values[cued]
        fit += np.log(gates[np.arange(len(values)), values] + gates[:, 2] / 2).sum()
        spread += np.log(member.gates + 0.01).sum()
        found += [member.values.sum(), (member.values < held.values).sum() * member.gates[1, 2]]
    return [*found, fit, spread]


def change(rng, shape):
    clusters = [restaurant(rng, CONCENTRATIONS[domain]) for domain in sorted(set(shape.domains))]
    values = []
    drawn = [draw_member(rng, shape, m, clusters, values) for m in shape.braid.members]
    seen = [{c: v for c, v in own.items() if shape.closed or rng.random() < 0.6} for own in values]
    system = shape.system(SIZE, seen)
    state = empty_state(system, numbers="plain", seed=int(rng.integers(2**31)))
    laid = braiding.Laid.of(system, shape.braid, lambda each: state.layout._cells(each, {}))
    count = len(drawn)
    state.layout.braids = [laid._replace(widths=[WIDTH] * count, weights=[WEIGHT] * count)]
    one_subsystem(state, [HYPERPARAMETERS[BOOLEAN]] * count, clusters)
    state.start_traits()
    for (number, member), held, (gates, weights, traits, says, alone) in zip(
        state.braids[0].members.items(), laid.unfolded.relations, drawn, strict=True
    ):
        member.gates[:], member.weights[:] = gates, weights
        for own, given in zip(member.traits, traits, strict=True):
            own[:] = given
        for at, cell in enumerate(zip(*held.keys.tolist(), strict=True)):
            member.says[at], member.values[at] = says[cell], alone[cell]
            if member.cues[at] != NO_CUE:
                member.cues[at] = shape.cue(number, cell, values)
    before = statistics(state)
    for _ in range(MOVES):
        state.braids[0].move(state.subsystems)
        entity_gibbs.sweep(state.subsystems)
    return np.subtract(statistics(state), before)


@pytest.mark.parametrize("name", SHAPES)
def test_no_statistic_drifts(name):
    rng = np.random.default_rng(0)
    changes = np.array([change(rng, SHAPES[name]) for _ in range(TRIALS)])
    moving = changes.std(axis=0) > 0
    errors = changes.mean(axis=0)[moving] / changes.std(axis=0)[moving] * np.sqrt(TRIALS)
    assert moving.sum() > 12
    assert np.abs(errors).max() < LIMIT
