"""What a fit makes of an effect that is absent, and of one that is slight."""

from dataclasses import replace

import numpy as np
import pytest
from posterior_systems import column

from hirmdb.core.effects.predictors import Predictors
from hirmdb.core.posterior import Batch, Posterior
from hirmdb.core.sampler import Settings, chain, fit, starts
from hirmdb.core.sampler.layout import Layout
from hirmdb.core.sampler.screening import Choice
from hirmdb.core.sampler.state import State
from hirmdb.core.system import Kind, System

ROWS = 240
EVERYONE = Batch((0,), np.arange(ROWS, dtype=np.int32)[None])


def forced(system):
    """A posterior in which relation 0 sways relation 1, whatever the cells say."""
    shortlist = {1: [Choice(Predictors(system)[0], 1.0, 50.0, 50.0)]}
    state = State(Layout(system, Settings(), shortlist=shortlist), 0, 0)
    state.subsystems = [starts.grown(state, [0, 1], 1).subsystem]
    samples = [state.sample(chain.sweep(state, 0)) for _ in range(60)]
    return Posterior(system, samples[20::4])


@pytest.mark.parametrize("driver", [Kind.CATEGORY, Kind.REFERENCE])
@pytest.mark.parametrize("kind", [Kind.REAL, Kind.COUNT, Kind.CATEGORY])
@pytest.mark.parametrize("each", [1, 2])
def test_a_stored_cell_is_no_evidence_for_itself(driver, kind, each):
    """Pure noise, against a driver with so few rows to a level that it could memorise them."""
    rng, units = np.random.default_rng(0), ROWS // each
    options = {"target": 1, "levels": units} if driver is Kind.REFERENCE else {}
    noise = {
        Kind.REAL: rng.normal(size=ROWS),
        Kind.COUNT: rng.negative_binomial(2, 0.3, ROWS),
        Kind.CATEGORY: rng.integers(3, size=ROWS),
    }[kind].astype(float)
    relations = column(driver, np.arange(ROWS) // each, **options), column(kind, noise)
    posterior = forced(System((ROWS, units) if options else (ROWS,), relations))
    assert [effect.share for effect in posterior.effects()] == [1]
    blank = Batch.blank((0,), ROWS)
    twins = replace(blank, evidence={0: np.arange(ROWS) // each * 1.0})  # who may learn from them
    base, own, seen = (posterior.log_density(1, b, noise).mean() for b in (blank, EVERYONE, twins))
    # Clusters and hyperparameters, which are fitted with the cell, lean toward it by a little.
    assert own - base < np.clip((seen - base) / 3, 0.05, 0.1) < seen - base


@pytest.mark.parametrize("seed", range(3))
def test_a_weak_shift_shares_its_subsystem_and_survives_draws(seed):
    rng, group = np.random.default_rng(seed), np.arange(ROWS) % 2
    noise = rng.normal(size=(3, ROWS))
    own = noise[0] - np.array([noise[0, group == g].mean() for g in (0, 1)])[group]
    numbers = own / own.std() + group / 2, *noise[1:]
    relations = column(Kind.BOOLEAN, group), *(column(Kind.REAL, each) for each in numbers)
    system = System((ROWS,), relations)
    posterior = Posterior(system, fit(system, Settings(chains=4, sweeps=40, seed=seed)).samples)
    drawn = posterior.draw([0, 1], Batch.blank((0,), 8000), np.arange(8000, dtype=np.uint64))
    shift = drawn[1][drawn[0] == 1].mean() - drawn[1][drawn[0] == 0].mean()
    assert posterior.dependences()[0, 1] > 0.8
    assert 0.3 < shift < 0.6
