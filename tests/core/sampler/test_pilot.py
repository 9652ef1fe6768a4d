"""A table that is beyond the budget is searched on a sample of its rows, and then fitted whole."""

import numpy as np
import pytest
from sampler_checks import assert_same, assert_sound
from sampler_systems import (
    BOOLEAN,
    CATEGORY,
    COUNT,
    REAL,
    ROBUST,
    links,
    random_relation,
    relation,
    system,
)

from hirmdb.core.posterior import NEW, Batch, Posterior
from hirmdb.core.sampler import Settings, fit, schedule
from hirmdb.core.scale import Scale

ROWS, PILOT = 2000, 300


@pytest.fixture(autouse=True)
def small_budget(monkeypatch):
    monkeypatch.setattr(schedule, "_BUDGET", 1e6)
    monkeypatch.setattr(schedule, "_LEAST_PILOT", PILOT)


def test_only_large_tables_are_thinned():
    rng, sizes = np.random.default_rng(0), (ROWS, ROWS, 2 * PILOT)
    columns = [random_relation(rng, COUNT, (domain,), sizes) for domain in range(3)]
    whole = system(sizes, *columns, links((1, 1), [(0, 1)]))
    assert schedule.plan(whole, Settings()).searched == (PILOT, ROWS, 2 * PILOT)


def test_planted_subsystems_and_clusters_are_found_for_all_the_rows():
    rng = np.random.default_rng(0)
    truths = rng.integers(2, size=(2, ROWS))
    noisy = truths.repeat(6, axis=0) ^ (rng.random((12, ROWS)) < 0.03)
    planted = system([ROWS], *(relation(BOOLEAN, (0,), column.tolist()) for column in noisy))
    for sample in fit(planted, Settings()).samples:
        assert sample.subsystems.tolist() == [0] * 6 + [1] * 6
        for home, truth in enumerate(truths):
            clusters = sample.partitions[home, 0].clusters
            majority = np.bincount(clusters, truth) > np.bincount(clusters) / 2
            assert (majority[clusters] == truth).mean() > 0.98


def test_every_kind_goes_through_a_pilot_even_if_that_sees_none_of_its_cells():
    rng, sizes = np.random.default_rng(0), (ROWS, 5)
    kinds = BOOLEAN, CATEGORY, COUNT, REAL, REAL, ROBUST
    dense = [random_relation(rng, kind, (0,), sizes, scaled=True) for kind in kinds]
    scales = {REAL: Scale.of(np.ones(1)), ROBUST: Scale.of(np.ones(1), linear=True)}
    lone = [relation(kind, (0,), {(7,): 1}, scale=scales.get(kind)) for kind in kinds]
    whole = system(sizes, *dense, *lone, links((0,), [(3,)]), links((1, 1), [(0, 1)]))
    for start in ("data", "together"):
        first, second = (fit(whole, Settings(sweeps=8, start=start, threads=n)) for n in (1, 2))
        assert_sound(whole, first)
        assert_same(first, second)


def test_effects_go_through_a_pilot_and_most_of_burn_in_stays_there():
    rng = np.random.default_rng(0)
    shop, arm = rng.integers(6, size=ROWS), rng.integers(2, size=ROWS)
    brand = np.where(rng.random(ROWS) < 0.6, shop % 3, rng.integers(3, size=ROWS))
    price = shop / 3 + arm + rng.normal(size=ROWS)
    levels = (relation(CATEGORY, (0,), each.tolist()) for each in (shop, brand, arm))
    whole = system([ROWS], *levels, relation(REAL, (0,), price.tolist(), scale=Scale.of(price)))
    fitted = fit(whole, Settings())
    assert_sound(whole, fitted)
    assert {len(trace.log_score) for trace in fitted.traces} == {4}
    rows = Batch((0,), np.full((1, 2), NEW, np.int32), {2: np.arange(2.0)})
    means = Posterior(whole, fitted.samples).predict(3, rows).value
    assert means[1] - means[0] == pytest.approx(1, abs=0.2)
