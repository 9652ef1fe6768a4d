"""R-hat and effective sample size, on series for which they are known."""

import numpy as np
import pytest
from scipy import signal

from hirmdb.core.sampler.diagnostics import AGREE, DISAGREE, UNKNOWN, diagnose
from hirmdb.core.system import Fit, Sample, Trace


def made(series, homes=((0, 0), (0, 0)), burn_in=0):
    """A fit with these log scores, in which each chain keeps one partition of two relations."""
    traces = [
        Trace(chain, burn_in, scores, *np.ones((2, len(scores)), np.int32))
        for chain, scores in enumerate(series)
    ]
    samples = [
        Sample(chain, 0.0, 1.0, np.array(each, np.int32), {}, np.ones((2, 4)), 1)
        for chain, each in enumerate(homes)
        for _ in range(8)
    ]
    return Fit(tuple(samples), tuple(traces))


def row(fit, quantity="log_score"):
    return next(each for each in diagnose(fit) if each.quantity == quantity)


def noise(chains=4, draws=5000):
    return np.random.default_rng(0).normal(size=(chains, draws))


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_an_autoregression_has_its_known_effective_size(correlation):
    series = signal.lfilter([1], [1, -correlation], noise())
    found = row(made(series))
    assert found.ess == pytest.approx(series.size * (1 - correlation) / (1 + correlation), rel=0.2)
    assert found.r_hat == pytest.approx(1, abs=0.01)
    assert found.verdict == AGREE


def test_chains_apart_have_the_known_r_hat():
    fit = made(noise(2) + np.array([[-2], [2]]))
    # The four halves' means have variance 16 / 3, and each half has variance 1.
    assert row(fit).r_hat == pytest.approx(np.sqrt(1 + 16 / 3), rel=0.02)
    assert row(fit).ess < 10


def test_a_single_chain_that_drifts_disagrees_with_itself():
    assert row(made(noise(1) + np.linspace(0, 20, 5000))).verdict == DISAGREE


def test_burn_in_is_left_out_and_lengths_may_differ():
    series = noise(2)
    series[:, :1000] -= 50
    assert row(made([series[0], series[1, :3001]], burn_in=1000)).verdict == AGREE


def test_a_quantity_that_never_changes_agrees():
    found = row(made(noise()), "subsystems")
    assert (found.r_hat, found.verdict) == (1, AGREE)


def test_chains_stuck_in_different_partitions_of_relations_disagree():
    fit = made(noise(2), homes=((0, 0), (0, 1)))
    assert row(fit, "dependence").verdict == DISAGREE


def test_one_relation_has_nothing_to_disagree_on():
    assert row(made(noise(2), homes=((0,), (0,))), "dependence").verdict == AGREE


def test_too_few_sweeps_give_no_figures():
    found = row(made(noise(2, 3)))
    assert (found.r_hat, found.ess, found.verdict) == (None, None, UNKNOWN)
