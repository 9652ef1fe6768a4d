"""Means, quantiles, densities and draws describe one distribution."""

import numpy as np
import pytest
from posterior_systems import (
    BOOLEAN,
    CATEGORY,
    COUNT,
    OTHER,
    REAL,
    REFERENCE,
    ROBUST,
    WHOLE,
    batch,
    column,
    mixed_table,
    repeated,
    sample,
)

from hirmdb.core.posterior import NEW, Posterior
from hirmdb.core.system import Kind, System

POSTERIOR = Posterior(*mixed_table())
ROWS = [batch((0,), [NEW], {CATEGORY: [1], OTHER: [2.0]}), batch((0,), [3])]
SEEDS = np.arange(5000, dtype=np.uint64)


def alone(values, kind=Kind.REAL):
    """One column, with a cluster for each side of its median."""
    system = System((len(values),), (column(kind, values),))
    clusters = values > np.median(values)
    return Posterior(system, [sample(system, [clusters], hyperparameters=[[0.1, 0.2, 2, 0.2]])])


@pytest.mark.parametrize("rows", ROWS)
@pytest.mark.parametrize("target", [REAL, ROBUST])
def test_density_integrates_to_the_cdf_and_the_mean(rows, target):
    grid = np.sinh(np.linspace(-6, 6, 3001))
    many = repeated(rows, len(grid))
    density = np.exp(POSTERIOR.log_density(target, many, grid))
    cumulative = np.append(0, np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(grid)))
    np.testing.assert_allclose(cumulative, POSTERIOR.cdf(target, many, grid), atol=3e-3)
    mean = np.trapezoid(density * grid, grid)
    assert POSTERIOR.predict(target, rows).value == pytest.approx(mean, abs=0.01)
    shares = np.array([1e-3, 0.05, 0.5, 0.95])
    quantiles = POSTERIOR.quantile(target, repeated(rows, 4), shares)
    assert POSTERIOR.cdf(target, repeated(rows, 4), quantiles) == pytest.approx(shares, abs=1e-4)


@pytest.mark.parametrize("rows", ROWS)
@pytest.mark.parametrize("target", [COUNT, WHOLE])
def test_whole_numbers_have_masses(rows, target):
    values = np.arange(-1.0, 150)
    many = repeated(rows, len(values))
    masses = POSTERIOR.probability(target, many, values)
    assert masses[0] == 0
    assert masses.sum() == pytest.approx(1)
    assert POSTERIOR.cdf(target, many, values + 0.3) == pytest.approx(masses.cumsum())
    assert POSTERIOR.cdf(target, many, values, strict=True) == pytest.approx(
        masses.cumsum() - masses
    )
    assert POSTERIOR.probability(target, rows, np.array([2.5])) == 0
    shares = np.array([0.05, 0.5, 0.95])
    expected = values[masses.cumsum().searchsorted(shares)]
    np.testing.assert_array_equal(POSTERIOR.quantile(target, repeated(rows, 3), shares), expected)


@pytest.mark.parametrize("rows", ROWS)
def test_draws_follow_the_predictive_jointly(rows):
    targets = [BOOLEAN, COUNT, REAL, WHOLE, ROBUST, REFERENCE]
    rows = rows.without(targets)
    drawn = POSTERIOR.draw(targets, repeated(rows, len(SEEDS)), SEEDS)
    for target in targets:
        limit = np.quantile(drawn[target], [0.4], method="lower")
        share = (drawn[target] <= limit).mean()
        assert POSTERIOR.cdf(target, rows, limit) == pytest.approx(share, abs=0.025)
    again = POSTERIOR.draw(targets, rows, SEEDS[77:78])
    assert all(again[target] == drawn[target][77] for target in targets)


def test_factors_carry_one_number_to_another():
    rng = np.random.default_rng(0)
    factor = rng.normal(size=2000)
    columns = [column(Kind.REAL, factor + rng.normal(size=2000) / 3) for _ in range(2)]
    system = System((2000,), tuple(columns))
    state = sample(system, [1], factors=1, hyperparameters=[[0, 1, 2, 0.1]] * 2)
    state.loadings[:] = 0.95
    state.arrays["factors"][0, 0][:, 0] = factor
    posterior = Posterior(system, [state])
    value, confidence = posterior.predict(1, batch((0,), [NEW], {0: [1.0]}))
    assert value == pytest.approx(0.9, abs=0.05)
    assert confidence == pytest.approx(0.81, abs=0.04)
    drawn = posterior.draw([0, 1], batch((0,), [NEW] * len(SEEDS)), SEEDS)
    assert np.corrcoef(drawn[0], drawn[1])[0, 1] == pytest.approx(0.9, abs=0.02)
    assert posterior.mutual_information(0, 1) == pytest.approx(-np.log(1 - 0.81) / 2, abs=0.04)


@pytest.mark.parametrize("kind", [Kind.REAL, Kind.ROBUST])
@pytest.mark.parametrize(("origin", "unit"), [(0, 1e-146), (0, 1e300), (1e9, 1e-3)])
def test_units_do_not_matter(kind, origin, unit):
    values, rows = np.random.default_rng(0).normal(size=60) + 50, batch((0,), [NEW])
    plain, scaled = alone(values, kind), alone(origin + values * unit, kind)
    mean = (scaled.predict(0, rows).value - origin) / unit
    assert mean == pytest.approx(plain.predict(0, rows).value, abs=0.01)
    top = (scaled.quantile(0, rows, np.array([0.9])) - origin) / unit
    assert top == pytest.approx(plain.quantile(0, rows, np.array([0.9])), abs=0.01)
    density = scaled.log_density(0, rows, origin + values[:1] * unit) + np.log(unit)
    assert density == pytest.approx(plain.log_density(0, rows, values[:1]), abs=0.01)


def test_wild_evidence_gives_finite_answers():
    rows = batch(
        (0,), [NEW, 1], {REAL: [1e308, -1e308], COUNT: [1e15, -3], ROBUST: [1e308, np.inf]}
    )
    assert np.isfinite(POSTERIOR.predict(OTHER, rows)).all()
    assert np.isfinite(POSTERIOR.log_joint(rows)).all()
    assert np.isfinite(POSTERIOR.log_density(WHOLE, rows, np.array([1e308, 400]))).all()


@pytest.mark.parametrize("kind", [Kind.COUNT, Kind.REAL, Kind.ROBUST])
def test_a_constant_is_certain(kind):
    posterior, rows = alone(np.full(5, 7.0), kind), batch((0,), [NEW, 0])
    assert (posterior.predict(0, rows).value == 7).all()
    assert (posterior.quantile(0, rows, np.array([0.01, 0.99])) == 7).all()
    assert (posterior.draw([0], rows, SEEDS[:2])[0] == 7).all()
    assert posterior.probability(0, rows, np.array([7.0, 8.0])) == pytest.approx([1, 1e-6])


def test_a_heap_of_zeros_keeps_its_probability():
    values = np.append(np.zeros(300), np.random.default_rng(0).exponential(size=100))
    posterior, rows = alone(values), batch((0,), [NEW])
    drawn = posterior.draw([0], repeated(rows, len(SEEDS)), SEEDS)[0]
    zero = posterior.probability(0, rows, np.zeros(1))
    assert drawn.min() == 0
    assert zero == pytest.approx(0.75, abs=0.05)
    assert zero == pytest.approx((drawn == 0).mean(), abs=0.015)
    assert zero == pytest.approx(posterior.cdf(0, rows, np.zeros(1)))
    quantiles = posterior.quantile(0, repeated(rows, 2000), (np.arange(2000) + 0.5) / 2000)
    assert posterior.predict(0, rows).value == pytest.approx(quantiles.mean(), abs=0.005)
